"""The derivative of a Hartree-Fock energy with respect to the atoms' positions."""

import numpy as np

from pyqc.integrals.engine import THRESHOLD, Integrals
from pyqc.results import Array


def energy_gradient(
    integrals: Integrals, alpha: Array, beta: Array, weighted_density: Array, *, threshold: float = THRESHOLD
) -> Array:
    """The gradient, (atoms, 3), of a stationary determinant with the given density of each spin.

    With P = alpha + beta and W the energy-weighted density of both spins, it is the derivative, at fixed
    matrices, of

        E_nuclei + tr P h - tr W S + (ab|cd) (P_ab P_cd - alpha_ac alpha_bd - beta_ac beta_bd) / 2
    """
    spins = np.array([alpha] if np.array_equal(alpha, beta) else [alpha, beta])
    team = integrals.team
    share = integrals.pairs.gradient(
        integrals.nuclei, spins, np.array([alpha + beta, weighted_density]), threshold, team.deal()
    )
    return team.sum(share) + integrals.basis.molecule.nuclear_repulsion_gradient()
