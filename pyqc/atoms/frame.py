"""Well-conditioned combinations of an even-tempered basis, in which doubles are enough to choose a step.

The functions are made orthogonal in the kinetic energy, from the tightest outwards. That matrix is Toeplitz,
so Levinson's recursion does it in N^2 operations, and carries their values on the grid along. Each is then
scaled to <T> + <1> = 1, which keeps all matrix elements moderate, however wide the range of the exponents.
"""

from dataclasses import dataclass

import numpy as np
from flint import arb

from pyqc.atoms.grid import Grid
from pyqc.atoms.radial_basis import RadialBasis
from pyqc.precise.matrices import Dense, midpoints
from pyqc.results import Array


@dataclass(frozen=True)
class Frame:
    coefficients: Dense  # (basis functions, frame functions), at the working precision
    values: Array  # r^(3/2) R on the grid, (points, frame functions)
    kinetic: Array  # the diagonal


def make_frame(basis: RadialBasis, grid: Grid) -> Frame:
    size, stride, radii = basis.size, grid.stride, grid.radii().astype(float)
    kinetic_row = midpoints(basis.overlap_powers(basis.l + 2.5))
    unit_kinetic = 1 / np.sqrt(basis.exponents() * (basis.l + 1.5))
    # `backward` is the newest function with the earlier ones projected out; `forward` is the first function
    # with the later ones projected out. Their coefficients are each other's mirror image. Values are over r.
    forward = backward = grid.profile(basis, basis.l / 2 + 0.25) / arb(basis.l + 1.5).sqrt()
    mixture, square = np.array([arb(1)]), arb(1)
    coefficients = np.full((size, size), arb(0))
    values, kinetic = np.empty((len(radii), size)), np.empty(size)
    for j in range(size):
        if j > 0:
            reflection = (mixture @ kinetic_row[1 : j + 1] / square).mid()
            shifted = np.concatenate([[arb(0)], mixture])
            mixture = midpoints(shifted - shifted[::-1] * reflection)
            square = (square * (1 - reflection**2)).mid()
            forward, backward = forward[stride:], backward[:-stride]
            forward, backward = forward - backward * reflection, backward - forward * reflection
        norm = square.rsqrt()
        column = backward[-len(radii) :].astype(float) * float(norm) * radii
        kinetic[j] = 1 / (1 + float(grid.step) * column @ column)
        values[:, j] = column * kinetic[j] ** 0.5
        coefficients[: j + 1, j] = mixture * unit_kinetic[: j + 1] * (norm * kinetic[j] ** 0.5)
    return Frame(Dense(coefficients), values, kinetic)
