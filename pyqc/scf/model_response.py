"""A cheap model of how the Fock matrix answers a change of the density, which shortens the SCF by a third.

A plain step diagonalises F as if it stayed fixed, and so moves charge too far and mixes orbitals too little.
In Lowdin's basis, with zero differential overlap between functions that repel as clouds by gamma,

    M[P]_ab = 2 j delta_ab sum_c gamma_ac P_cc - k gamma_ab P_ab

holds most of that answer. DIIS extrapolates F - M[P], and the step solves the SCF of that plus M. The model
cancels at the solution, so it changes the path and never the result.
"""

from functools import partial

import numpy as np

from pyqc.parallel.team import ALONE, Team
from pyqc.results import Array
from pyqc.scf.orthogonal import completed
from pyqc.system.basis import BasisSet, Shell
from pyqc.system.neighbours import distance_matrix

_COULOMB, _EXCHANGE = 0.7, 0.75  # j and k: the optimum is flat, and alike in small and diffuse bases
_STEPS = 6
_LEAST_GAP = 0.1
_LARGEST_ANGLE = 0.5


class ModelResponse:
    """For a closed shell with `count` occupied orbitals. P is the density of one spin."""

    def __init__(self, basis: BasisSet, count: int, team: Team = ALONE) -> None:
        distinct = {id(shell): shell for shell in basis.shells}
        of_shell = {key: _mean_square_radius(shell) for key, shell in distinct.items()}
        sizes = np.repeat([of_shell[id(shell)] for shell in basis.shells], np.diff(basis.shell_offsets))
        apart = distance_matrix(basis.molecule.positions)[np.ix_(basis.function_atoms, basis.function_atoms)]
        self._gamma = (apart**2 + np.pi / 6 * (sizes[:, None] + sizes)) ** -0.5  # exact at 0 and far away
        self._count, self._team = count, team

    def __call__(self, density: Array, exchange: float = _EXCHANGE) -> Array:
        return np.diag(2 * _COULOMB * self._gamma @ density.diagonal()) - exchange * self._gamma * density

    def step(self, fock: Array, density: Array, exchange: float = _EXCHANGE) -> Array:
        """The orbitals of density P that diagonalise fock + M[P - density], to first order in M."""
        decide, product = self._team.decide, self._team.product
        levels, orbitals = decide(lambda: np.linalg.eigh(fock))
        occupied, empty = orbitals[:, : self._count], orbitals[:, self._count :]
        gaps = np.maximum(levels[self._count :, None] - levels[: self._count], _LEAST_GAP)

        def coupling(change: Array) -> Array:
            return product(occupied.T, self(change, exchange), empty).T

        # Conjugate gradients, which stop where the model leaves too little curvature to be trusted.
        residual = -coupling(product(occupied, occupied.T) - density)
        angles, direction, size = np.zeros_like(gaps), residual / gaps, np.vdot(residual, residual / gaps)
        for _ in range(_STEPS):
            change = product(empty, direction, occupied.T)
            image = gaps * direction + coupling(change + change.T)
            curvature = np.vdot(direction, image)
            if decide(partial(bool, curvature <= 0.1 * np.vdot(direction, gaps * direction))):
                break
            angles += size / curvature * direction
            residual = residual - size / curvature * image
            size, before = np.vdot(residual, residual / gaps), size
            direction = residual / gaps + size / before * direction
        angles *= _LARGEST_ANGLE / np.abs(angles).max(initial=_LARGEST_ANGLE)
        turned = occupied + product(empty, angles)
        return decide(lambda: completed(turned))


def _mean_square_radius(shell: Shell) -> float:
    exponents, coefficients = np.array([shell.exponents, shell.coefficients], dtype=float)
    sums = exponents[:, None] + exponents
    overlaps = (2 * np.sqrt(np.outer(exponents, exponents)) / sums) ** (shell.l + 1.5)
    weights = np.outer(coefficients, coefficients) * overlaps
    return (shell.l + 1.5) * float((weights / sums).sum() / weights.sum())
