"""Fock matrices of large clusters at a nearly linear cost: multipoles afar, and exchange only nearby."""

import numpy as np

from pyqc import native
from pyqc.integrals.engine import Integrals, describe
from pyqc.results import Array


class ClusterIntegrals:
    """`cutoff` drops small primitive products; `accuracy` sets where multipoles take over from them."""

    def __init__(self, integrals: Integrals, cutoff: float, accuracy: float) -> None:
        self._integrals, self._team = integrals, integrals.team
        self._charges = native.vectorised("clusters").Charges(describe(integrals.basis), cutoff, accuracy)
        self._starts = np.searchsorted(integrals.basis.function_atoms, np.arange(len(integrals.nuclei)))

    def core_hamiltonian(self) -> Array:
        """The nuclei pass through the same multipoles as the electrons, so the two errors cancel."""
        share = self._charges.attraction(self._integrals.nuclei, 0.0, self._team.rank, self._team.size)
        return self._team.sum(share) + self._integrals.kinetic()

    def two_electron(self, densities: Array, importance: Array, coulomb: float, exchange: float) -> Array:
        """J - K for each spin, with a threshold for each. `importance` weighs K's block of each two atoms."""
        total, team = densities[0] + densities[-1], self._team
        return team.sum(
            self._charges.two_electron(total, densities, importance, coulomb, exchange, team.rank, team.size)
        )

    def atom_maxima(self, matrices: Array) -> Array:
        """The largest magnitude in the block of each two atoms, over a stack of symmetric matrices."""
        rows = np.array(
            [np.abs(own).max(axis=(0, 1)) for own in np.split(matrices, self._starts[1:], axis=1)]
        )
        return np.maximum.reduceat(rows, self._starts, axis=1)
