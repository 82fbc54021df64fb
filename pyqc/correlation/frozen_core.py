"""Which occupied orbitals stay uncorrelated."""

import numpy as np

from pyqc.results import Array
from pyqc.system.basis import BasisSet
from pyqc.system.molecule import Molecule

# (last atomic number, core orbitals). From K on, the metals keep their outer s and p shells active.
_CORES = ((2, 0), (10, 1), (30, 5), (36, 9), (48, 14), (54, 18), (80, 23), (118, 34))


def atomic_cores(molecule: Molecule) -> Array:
    """The core orbitals of each atom. They depend on the element alone, and a ghost has none."""
    return np.array([next(n for last, n in _CORES if z <= last) for z in molecule.nuclear_charges])


def core_mask(basis: BasisSet, occupied: Array, overlap: Array) -> Array:
    """Which of the canonical occupied orbitals, in order of energy, are the atoms' cores.

    The lowest ones may not be: beside Na+, the 2s of neon lies below the 2p of sodium. So an orbital
    counts only if most of it is on atoms whose cores are not yet complete.
    """
    missing = atomic_cores(basis.molecule).astype(float)
    count = min(int(missing.sum()), occupied.shape[1])
    populations = np.zeros((len(basis.molecule), occupied.shape[1]))
    np.add.at(populations, basis.function_atoms, occupied * (overlap @ occupied))
    frozen = np.zeros(occupied.shape[1], bool)
    for orbital, population in enumerate(populations.T):
        if frozen.sum() < count and np.minimum(population, missing).clip(0).sum() > 0.5:
            frozen[orbital] = True
            missing -= population
    frozen[np.flatnonzero(~frozen)[: count - frozen.sum()]] = True
    return frozen
