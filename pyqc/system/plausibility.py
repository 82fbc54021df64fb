"""Warnings for geometries that can be computed, but are probably not what was meant."""

import numpy as np

from pyqc.errors import warn
from pyqc.system.elements import NOBLE_GASES, covalent_radius
from pyqc.system.molecule import Molecule
from pyqc.system.neighbours import nearest_neighbours
from pyqc.units import ANGSTROM_PER_BOHR


def check_distances(molecule: Molecule, units: str | None) -> None:
    """Compare each atom's nearest neighbour with their covalent radii. `units` is None if none was stated."""
    real = np.flatnonzero(molecule.nuclear_charges)
    if len(real) < 2:
        return
    radii = np.array([covalent_radius(number) for number in molecule.numbers[real].tolist()])
    distances, partners = (column[:, 0] for column in nearest_neighbours(molecule.positions[real], 1))
    ratios = distances / (radii + radii[partners])
    bonding = ratios[~np.isin(molecule.numbers[real], list(NOBLE_GASES))]
    if ratios.min() < 0.58:
        atom = ratios.argmin()
        first, second = map(molecule.label, sorted(real[[atom, partners[atom]]]))
        apart = distances[atom] * ANGSTROM_PER_BOHR
        warn(f"Atoms {first} and {second} are only {apart:.2f} angstrom apart; check the elements and units.")
    elif (
        units is None
        and len(bonding) > 1
        and bonding.min() > 1.4
        and np.sort(bonding)[len(bonding) // 2] < 2.4
    ):
        warn("No two atoms are bonded and the distances look like bohr; if they are, give --units bohr.")


def check_hydrogens(molecule: Molecule) -> None:
    """Crystal structures and drawings often leave them out."""
    if "H" not in molecule.symbols and not {"C", "N", "O"}.isdisjoint(molecule.symbols):
        warn(f"The structure {molecule.formula} has no hydrogens; if the molecule has any, add them first.")
