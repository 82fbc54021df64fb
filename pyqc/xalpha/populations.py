"""Mulliken's analysis. J. Chem. Phys. 23, 1833 (1955)."""

import numpy as np

from pyqc.results import Array
from pyqc.xalpha.model import MolecularBasis


def pair_populations(basis: MolecularBasis, density: Array, overlap: Array) -> Array:
    """The sum of D_ij S_ij over the functions of each pair of atoms. A row sums to the gross population."""
    starts = [own.start for own in basis.slices]
    return np.add.reduceat(np.add.reduceat(density * overlap, starts, axis=0), starts, axis=1)


def compositions(basis: MolecularBasis, orbitals: Array, overlap: Array) -> tuple[tuple[str, ...], Array]:
    """The atomic shells' names, such as "O1 2p", and their shares (levels, shells) of the orbitals."""
    names = [
        f"{basis.molecule.label(index)} {label}"
        for index, atom in enumerate(basis.atoms)
        for label, l in zip(atom.labels, atom.momenta, strict=True)
        for _ in range(2 * l + 1)
    ]
    columns = {name: column for column, name in enumerate(dict.fromkeys(names))}
    shares = np.zeros((len(columns), orbitals.shape[1]))
    np.add.at(shares, [columns[name] for name in names], orbitals * (overlap @ orbitals))
    return tuple(columns), shares.T
