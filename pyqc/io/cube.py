"""The density or a frontier orbital on a box of points, in Gaussian's cube format."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyqc.errors import InputError
from pyqc.files import FilePath, replacing
from pyqc.results import Array
from pyqc.scf.result import HartreeFock
from pyqc.system.basis import BasisSet
from pyqc.system.harmonics import cartesian_norm, cartesian_powers, to_cartesian
from pyqc.system.molecule import Molecule

Plane = Callable[[float, Array, Array], Array]  # the values at one x, as (y, z)

_MARGIN = 6.0  # bohr
_MOST_POINTS = 8e6


def write_cube(path: FilePath, result: Any, field: str = "density", spacing: float = 0.25) -> None:
    """Write "density", "homo" or "lumo" of a Hartree-Fock or Xalpha result, in atomic units.

    The spacing, in bohr, is widened if the box would hold more than eight million points.
    """
    if field not in ("density", "homo", "lumo"):
        raise InputError(f"A cube holds density, homo or lumo, not {field!r}.")
    if not spacing > 0:
        raise InputError(f"The spacing of a cube must be above 0, not {spacing}.")
    plane = _gaussian_plane(result, field) if isinstance(result, HartreeFock) else _pointwise(result, field)
    positions = result.molecule.positions
    extent = np.ptp(positions, axis=0) + 2 * _MARGIN
    spacing = round(max(spacing, (extent.prod() / _MOST_POINTS) ** (1 / 3)), 6)
    counts = np.ceil(extent / spacing).astype(int) + 1
    origin = np.round((positions.min(axis=0) + positions.max(axis=0) - spacing * (counts - 1)) / 2, 6)
    xs, ys, zs = (start + spacing * np.arange(count) for start, count in zip(origin, counts, strict=True))
    row = "".join("%13.5E" + "\n" * (k % 6 == 5 or k == len(zs) - 1) for k in range(len(zs)))
    with replacing(path) as stream:
        stream.write(_header(result.molecule, field, origin, counts, spacing).encode())
        for x in xs:
            values = plane(x, ys, zs).ravel()
            values = np.where(np.abs(values) < 1e-30, 0.0, values)  # an exponent has two digits
            stream.write((row * len(ys) % tuple(values.tolist())).encode())


def _header(molecule: Molecule, field: str, origin: Array, counts: Array, spacing: float) -> str:
    rows = [(len(molecule), origin), *zip(counts, spacing * np.eye(3), strict=True)]
    for number, charge, position in zip(
        molecule.numbers, molecule.nuclear_charges, molecule.positions, strict=True
    ):
        rows.append((number, [charge, *position]))
    lines = [f"{count:5d}" + "".join(f" {x:11.6f}" for x in values) for count, values in rows]
    title = f"pyqc: {field} of {molecule.formula}, in atomic units"
    return "\n".join([title, "OUTER LOOP: X, MIDDLE LOOP: Y, INNER LOOP: Z", *lines, ""])


def _pointwise(result: Any, field: str) -> Plane:
    def plane(x: float, ys: Array, zs: Array) -> Array:
        points = np.stack(np.broadcast_arrays(x, ys[:, None], zs), axis=-1).reshape(-1, 3)
        return result.density_at(points) if field == "density" else result.orbital_at(field, points)

    return plane


def _gaussian_plane(result: HartreeFock, field: str) -> Plane:
    filled = result.molecule.n_alpha
    if field == "density":
        terms = _Terms(result.basis, result.orbitals[:, :filled] * np.sqrt(result.occupations[:filled]))
        return lambda x, ys, zs: (terms.on_plane(x, ys, zs) ** 2).sum(axis=0)
    index = filled - 1 if field == "homo" else filled
    if not 0 <= index < result.orbitals.shape[1]:
        raise InputError(
            f"{result.molecule.formula} has no {field.upper()} in the basis {result.basis.name}."
        )
    terms = _Terms(result.basis, result.orbitals[:, [index]])
    return lambda x, ys, zs: terms.on_plane(x, ys, zs)[0]


class _Terms:
    """Orbitals as sums of terms X(x) Y(y) Z(z), so that a plane of values is one matrix product."""

    def __init__(self, basis: BasisSet, orbitals: Array) -> None:
        centres, exponents, powers, weights = [], [], [], []
        blocks = np.split(orbitals, basis.shell_offsets[1:-1])
        for shell, atom, block in zip(basis.shells, basis.shell_atoms, blocks, strict=True):
            z, c = shell.unit_contraction()
            c = c * (2 * z / np.pi) ** 0.75 * (4 * z) ** (shell.l / 2)  # of the bare primitives
            cartesian = to_cartesian(shell.l, shell.spherical) @ block
            for own, coefficients in zip(cartesian_powers(shell.l), cartesian, strict=True):
                centres += [basis.molecule.positions[atom]] * len(z)
                powers += [own] * len(z)
                exponents.append(z)
                weights.append(np.outer(c / cartesian_norm(own), coefficients))
        self._centres, self._powers = np.array(centres), np.array(powers)
        self._exponents, self._weights = np.concatenate(exponents), np.vstack(weights)

    def on_plane(self, x: float, ys: Array, zs: Array) -> Array:
        """(orbitals, y, z)."""
        weights = self._weights * self._factors(0, np.array([x]), slice(None))
        near = np.flatnonzero(np.abs(weights).max(axis=1, initial=0.0) > 1e-14)
        along_y, along_z = self._factors(1, ys, near), self._factors(2, zs, near)
        planes = [(along_y * column[:, None]).T @ along_z for column in weights[near].T]
        return np.reshape(planes, (-1, len(ys), len(zs)))

    def _factors(self, axis: int, values: Array, terms: Array | slice) -> Array:
        offsets = values - self._centres[terms, axis, None]
        # The floor keeps products clear of subnormal numbers, which are slow.
        decay = np.exp(np.maximum(-self._exponents[terms, None] * offsets**2, -200))
        return offsets ** self._powers[terms, axis, None] * decay
