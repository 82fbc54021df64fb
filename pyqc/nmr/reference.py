"""The compound that chemical shifts are measured from."""

from os import PathLike

import numpy as np

from pyqc.errors import InputError, warn
from pyqc.nmr.result import Shieldings
from pyqc.system.molecule import Molecule
from pyqc.units import ANGSTROM_PER_BOHR

Reference = str | PathLike[str] | Molecule

_EQUIVALENT = 0.05  # of a shielding: a wider spread among one element's nuclei is worth a warning


def reference_molecule(reference: Reference) -> Molecule:
    if isinstance(reference, Molecule):
        return reference
    if not isinstance(reference, str | PathLike):
        raise InputError(
            f"Give the reference as 'tms', a file or a Molecule, not {type(reference).__name__}."
        )
    return tetramethylsilane() if str(reference).lower() == "tms" else Molecule.read(reference)


def tetramethylsilane(si_c: float = 1.8938, c_h: float = 1.08743, si_c_h: float = 111.46) -> Molecule:
    """Staggered, of symmetry Td. The defaults, in angstrom and degrees, are the RHF/6-31G* minimum."""
    corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)
    angle = np.radians(si_c_h)
    positions = [np.zeros(3)]
    for index, bond in enumerate(corners):
        away = -(np.delete(corners, index, axis=0) + bond / 3) * np.sqrt(9 / 8)  # from each other carbon
        positions += [si_c * bond, *(si_c * bond + c_h * (np.sin(angle) * away - np.cos(angle) * bond))]
    return Molecule(("Si", *"CHHH" * 4), np.array(positions) / ANGSTROM_PER_BOHR, name="TMS")


def mean_by_element(shieldings: Shieldings) -> dict[str, float]:
    """What a spectrum shows if each element's nuclei are equivalent, or exchange quickly."""
    means = {}
    for symbol in dict.fromkeys(shieldings.symbols):
        own = shieldings.isotropic[np.array(shieldings.symbols) == symbol]
        means[symbol] = float(own.mean())
        if np.ptp(own) > max(1, _EQUIVALENT * abs(own.mean())):
            warn(
                f"The reference's {symbol} shieldings span {np.ptp(own):.1f} ppm; shifts are from their mean."
            )
    return means
