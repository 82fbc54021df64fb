"""The reference integrals of a basis, in any arithmetic. Results are arrays of decimal strings."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from pyqc.parallel.team import Team
from pyqc.precise.arithmetic import Arithmetic, kernels
from pyqc.results import Array
from pyqc.system.basis import BasisSet

Exact = Fraction | int


class ReferenceIntegrals:
    def __init__(self, basis: BasisSet, arithmetic: Arithmetic) -> None:
        self._basis, self._text = basis, arithmetic.text
        centres = [self._texts(position) for position in basis.molecule.exact_positions]
        shells = [
            (s.l, s.spherical, centres[atom], self._texts(s.exponents), self._texts(s.coefficients))
            for s, atom in zip(basis.shells, basis.shell_atoms, strict=True)
        ]
        self._kernel = kernels().BasisIntegrals(shells, arithmetic.kind, arithmetic.bits)

    def overlap(self) -> Array:
        return self.multipole((0, 0, 0), (0, 0, 0))

    def multipole(self, powers: Sequence[int], origin: Sequence[Exact]) -> Array:
        """The matrix of x^i y^j z^k about the origin."""
        return self._square(self._kernel.multipole(powers, self._texts(origin)))

    def kinetic(self) -> Array:
        return self._square(self._kernel.kinetic())

    def nuclear_attraction(self, exponents: Sequence[Fraction | None] | None = None) -> Array:
        """With the zeta of each nucleus's charge exp(-zeta r^2), or None for a point."""
        molecule = self._basis.molecule
        nuclei = zip(
            molecule.nuclear_charges,
            molecule.exact_positions,
            exponents or [None] * len(molecule),
            strict=True,
        )
        charges = [
            (str(charge), self._texts(position), "0" if zeta is None else self._text(1 / zeta))
            for charge, position, zeta in nuclei
            if charge
        ]
        return self._square(self._kernel.potential(charges))

    def quartet(self, *shells: int) -> Array:
        """(ab|cd) over the functions of four shells."""
        shape = [self._basis.shells[shell].size for shell in shells]
        return np.array(self._kernel.quartet(shells), dtype=object).reshape(shape)

    def store_repulsion(self, team: Team) -> None:
        """Compute and keep this rank's share of all (ab|cd)."""
        self._kernel.store_repulsion(team.rank, team.size)

    def coulomb_exchange(self, density: Array) -> Array:
        """The stored share's part of J and K, (2, n, n), for a symmetric density of decimal strings."""
        return np.stack(
            [self._square(part) for part in self._kernel.coulomb_exchange(density.ravel().tolist())]
        )

    def _texts(self, values: Sequence[Exact]) -> list[str]:
        return [self._text(value) for value in values]

    def _square(self, texts: list[str]) -> Array:
        return np.array(texts, dtype=object).reshape(self._basis.size, -1)
