"""The LP SCF gradient for small overlaps, as products of fragment-sized blocks over neighbours.

The exact gradient of fragment X is the block [(1 - S P) F T (T'ST)^-1]_XX. With s = T'ST - 1, the inverse is
nearly w = 1 - s. In the blocks a_XY = S_XY T_Y, b_XY = F_XY T_Y and f_XY = T_X' b_XY,

    g_X = sum_Y b_XY w_YX - sum_UZY a_XU w_UZ f_ZY w_YX

The terms with U = Z are (1 - P) F (1 - P_notX) T_X for P = sum_Z T_Z T_Z'. Among them, Y = Z gives
+ a_XZ f_ZZ s_ZX, the neighbour's own levels. The terms with U != Z are of the same order as that, and with
them the gradient does not depend on the zero of energy. What is left out is of third order in the overlap.
"""

from collections.abc import Sequence

import numpy as np

from pyqc import native
from pyqc.binding.cluster import BlockDiagonal
from pyqc.results import Array

_NEIGHBOUR_OVERLAP = 0.01  # of any two basis functions


class SmallOverlap:
    def __init__(self, overlap: Array, slices: Sequence[slice], least: float = _NEIGHBOUR_OVERLAP) -> None:
        self._overlap, self._functions = overlap, _starts(slices)
        largest = [
            np.maximum.reduceat(np.abs(overlap[own]).max(axis=0), self._functions[:-1]) for own in slices
        ]
        near = np.array(largest) >= least
        x, y = np.nonzero(near)
        pair, z = np.nonzero(near[x] & near[y])
        # The triples of blocks in M T, in T' M, in a product of two neighbour matrices, and in its diagonal.
        self._right, self._left = np.column_stack([x, y, y]), np.column_stack([x, x, y])
        self._triangles, self._diagonal = np.column_stack([x[pair], y[pair], z]), np.column_stack([x, y, x])

    def gradients(self, fock: Array, own_changes: Sequence[Array], occupied: Sequence[Array]) -> list[Array]:
        """g_X for one spin, (function, occupied orbital). F is `fock` with its diagonal blocks changed."""
        blocks = BlockDiagonal(occupied)
        places = list(zip(blocks.rows, blocks.columns, strict=True))
        n, o = self._functions, _starts(blocks.columns)
        t, transposed = np.zeros((n[-1], o[-1])), np.zeros((o[-1], n[-1]))
        for (rows, columns), block in zip(places, occupied, strict=True):
            t[rows, columns], transposed[columns, rows] = block, block.T
        a, b = (_product(matrix, t, (n, n, o), self._right) for matrix in (self._overlap, fock))
        for place, change, block in zip(places, own_changes, occupied, strict=True):
            b[place] += change @ block
        w = _product(transposed, a, (o, n, o), self._left, -1.0)
        w[np.diag_indices(len(w))] += 2
        fw = _product(_product(transposed, b, (o, n, o), self._left), w, (o, o, o), self._triangles)
        direct = _product(b, w, (n, o, o), self._diagonal)
        projected = _product(a, _product(w, fw, (o, o, o), self._triangles), (n, o, o), self._diagonal)
        return [direct[place] - projected[place] for place in places]


def _starts(slices: Sequence[slice]) -> Array:
    return np.array([0, *(own.stop for own in slices)])


def _product(
    left: Array, right: Array, starts: tuple[Array, ...], triples: Array, scale: float = 1.0
) -> Array:
    out = np.zeros((left.shape[0], right.shape[1]))
    native.portable("blocks").add_block_products(out, left, right, *starts, triples, scale)
    return out
