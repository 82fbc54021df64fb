"""The closed-shell density's response to a magnetic field, as a linear system H u = b.

With F1, S1 and P1 the derivatives by the field, each divided by i,

    P1 = -P S1 P / 2 + 2 sum_ai U_ai (c_a c_i' - c_i c_a'),    (e_a - e_i) U_ai = -c_a' (F1 - e_i S1) c_i,

where F1 holds -K[P1] / 2. Both sides are scaled by W / sqrt(e_a - e_i), which makes H symmetric and near 1.
W = 1 + M / 2 is the inverse root of 1 - M to first order, for a cheap model M of the exchange term. It saves
a third of the steps, and does not change the solution.
"""

import numpy as np

from pyqc.integrals.engine import Integrals
from pyqc.integrals.magnetic import fock_derivative, overlap_derivative, shielding_parts
from pyqc.parallel.team import Team
from pyqc.results import Array
from pyqc.scf.model_response import ModelResponse
from pyqc.scf.result import HartreeFock
from pyqc.system.nuclei import nuclear_exponents

_SMALLEST_GAP = 0.05  # hartree; for the scaling only
_MODEL_EXCHANGE = 1.3  # the optimum is flat
SCREENING = 1e-3  # the threshold of one term, over the error allowed in their sum
_LOOSEST, _TIGHTEST = 3e-5, 1e-15


class MagneticResponse:
    """Vectors have one row for each direction of the field."""

    def __init__(self, hf: HartreeFock, team: Team) -> None:
        molecule = hf.molecule
        centred = molecule.moved_to(molecule.positions - molecule.positions.mean(axis=0))
        exponents = nuclear_exponents(molecule, hf.settings["nucleus"])
        self._integrals = Integrals(hf.basis.on(centred), nuclear_exponents=exponents, team=team)
        self._density = hf.density
        self._occupied, self._empty = np.hsplit(hf.orbitals, [molecule.n_alpha])
        self._levels, empty_levels = np.split(hf.orbital_energies, [molecule.n_alpha])
        self._gaps = empty_levels[:, None] - self._levels
        self._scale = np.maximum(self._gaps, _SMALLEST_GAP) ** -0.5
        self._model = ModelResponse(hf.basis, molecule.n_alpha)
        overlap = self._integrals.overlap()
        self._lowdin = np.hsplit(team.decide(lambda: _square_root(overlap) @ hf.orbitals), [molecule.n_alpha])

    def right_hand_side(self, error: float) -> Array:
        overlap = overlap_derivative(self._integrals) @ self._occupied
        fock = fock_derivative(self._integrals, self._density, _threshold(error))
        fock -= self._exchange(self._renormalisation(overlap), error) / 2
        coupling = self._empty.T @ (fock @ self._occupied - overlap * self._levels)
        return -self._balanced(self._scale * coupling).reshape(3, self._gaps.size)

    def apply(self, vectors: Array, error: float) -> Array:
        rotations = self._rotations(vectors)
        exchange = self._exchange(self._rotated_density(rotations), error)
        images = self._gaps * rotations - self._empty.T @ (exchange @ self._occupied) / 2
        return self._balanced(self._scale * images).reshape(vectors.shape)

    def shieldings(self, vectors: Array, atoms: list[int]) -> Array:
        """The diamagnetic and the paramagnetic tensors, in ppm."""
        response = self._renormalisation(overlap_derivative(self._integrals) @ self._occupied)
        response += self._rotated_density(self._rotations(vectors))
        points = self._integrals.basis.molecule.positions[atoms]
        return 1e6 * shielding_parts(self._integrals, self._density, response, points)

    def as_matrices(self, vectors: Array) -> Array:
        """The vectors between Lowdin's functions, where they do not depend on the orbitals' signs."""
        occupied, empty = self._lowdin
        return empty @ vectors.reshape(3, *self._gaps.shape) @ occupied.T

    def as_vectors(self, matrices: Array) -> Array:
        occupied, empty = self._lowdin
        return (empty.T @ matrices @ occupied).reshape(3, self._gaps.size)

    def _balanced(self, blocks: Array) -> Array:
        """W times each (empty, occupied) block."""
        occupied, empty = self._lowdin
        result = blocks.copy()
        for block in result:
            half = empty @ (self._scale * block) @ occupied.T
            block -= self._scale * (empty.T @ (self._model(half - half.T, _MODEL_EXCHANGE) @ occupied)) / 2
        return result

    def _rotations(self, vectors: Array) -> Array:
        return self._scale * self._balanced(vectors.reshape(len(vectors), *self._gaps.shape))

    def _rotated_density(self, rotations: Array) -> Array:
        half = 2 * (self._empty @ rotations) @ self._occupied.T
        return half - half.mT

    def _renormalisation(self, overlap_on_occupied: Array) -> Array:
        """-P S1 P / 2, which keeps the occupied orbitals orthonormal."""
        return -2 * self._occupied @ (self._occupied.T @ overlap_on_occupied) @ self._occupied.T

    def _exchange(self, densities: Array, error: float) -> Array:
        return self._integrals.jk(densities, antisymmetric=True, coulomb=False, threshold=_threshold(error))[
            1
        ]


def _square_root(overlap: Array) -> Array:
    values, vectors = np.linalg.eigh(overlap)
    return vectors * np.sqrt(values.clip(0)) @ vectors.T


def _threshold(error: float) -> float:
    return min(max(SCREENING * error, _TIGHTEST), _LOOSEST)
