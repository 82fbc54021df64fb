"""The Coulomb energy of the change of density d, by a variational fit.

    E = max_c (c.b - c.J.c / 2),    b_k = sum_p w_p d_p phi_k(p),    J_kl = (f_k|f_l)

phi_k is the potential of the fit function f_k. The error of E is quadratic in that of the fit.
"""

from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from pyqc import native
from pyqc.parallel.team import Team
from pyqc.results import Array
from pyqc.system.basis import consecutive
from pyqc.system.molecule import Molecule
from pyqc.system.neighbours import distance_matrix
from pyqc.xalpha.fitting import coulomb_gradient, coulomb_integrals, fit_basis
from pyqc.xalpha.splines import knot_radii, spline_coefficients

_RIDGE = 1e-8  # added to J, relative to its diagonal, against near linear dependence


class CoulombFit:
    def __init__(self, molecule: Molecule, reach: float, grid: Any, team: Team) -> None:
        """`reach` is how far from an atom the density may extend."""
        self._grid, self._team, self._positions = grid, team, molecule.positions
        self._bases = [fit_basis(int(number)) for number in molecule.numbers]
        self._slices = consecutive(len(basis.lm) for basis in self._bases)
        radii = knot_radii(distance_matrix(self._positions).max() + reach)
        self._shape = (len(molecule), len(radii), native.vectorised("quadrature").MULTIPOLE_COLUMNS)
        self._potentials = {basis: spline_coefficients(basis.potentials(radii)) for basis in set(self._bases)}

        metric = np.zeros((self._slices[-1].stop,) * 2)
        pairs = list(combinations_with_replacement(range(len(molecule)), 2))
        for a, b in pairs[team.rank :: team.size]:
            metric[self._slices[a], self._slices[b]] = coulomb_integrals(*self._pair(a, b))
        metric = team.sum(metric)
        metric[np.diag_indices_from(metric)] *= 1 + _RIDGE
        self._factor = cho_factor(metric.T, lower=True, overwrite_a=True, check_finite=False)

    def solve(self, change: Array) -> tuple[float, Array, Array]:
        """The energy, the coefficients c, and their potential at this rank's points."""
        tables = self._grid.project(change, *self._shape[:2])
        parts = [
            np.einsum("rk,rk->k", self._potentials[basis], table[:, basis.lm])
            for basis, table in zip(self._bases, tables, strict=True)
        ]
        projections = self._team.sum(np.concatenate(parts))
        coefficients = cho_solve(self._factor, projections, check_finite=False)
        return coefficients @ projections / 2, coefficients, self._grid.expand(self._tables(coefficients))

    def gradient(self, change: Array, coefficients: Array) -> Array:
        """This rank's part of dE/dR through the fit functions, at fixed density and weights."""
        gradient = self._grid.expansion_gradient(change, self._tables(coefficients))
        for a, b in list(combinations(range(len(self._bases)), 2))[self._team.rank :: self._team.size]:
            pull = coulomb_gradient(
                *self._pair(a, b), coefficients[self._slices[a]], coefficients[self._slices[b]]
            )
            gradient[a] -= pull
            gradient[b] += pull
        return gradient

    def _pair(self, a: int, b: int) -> tuple[Any, Any, Array]:
        return self._bases[a], self._bases[b], self._positions[a] - self._positions[b]

    def _tables(self, coefficients: Array) -> Array:
        tables, columns = np.empty(self._shape), np.eye(self._shape[2])
        for table, basis, own in zip(tables, self._bases, self._slices, strict=True):
            table[:] = self._potentials[basis] @ (coefficients[own, None] * columns[basis.lm])
        return tables
