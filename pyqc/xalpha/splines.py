"""Tables of radial functions for the kernels: uniform cubic B-splines in r^(1/4)."""

import numpy as np
from scipy.linalg import solve_banded

from pyqc import native
from pyqc.results import Array
from pyqc.xalpha.radial import RADII, STEP


def knot_radii(reach: float) -> Array:
    """The radius at which each row of a table is centred, out to a little past `reach`."""
    spacing = native.vectorised("quadrature").KNOT_SPACING
    return (spacing * np.arange(-1, reach**0.25 / spacing + 5)) ** 4


def spline_coefficients(values: Array) -> Array:
    """The table (knots, functions) that passes through values at the knots."""
    bands = np.repeat([[1 / 6], [2 / 3], [1 / 6]], len(values), axis=1)
    bands[1, [0, -1]] = 5 / 6
    return solve_banded((1, 1), bands, values, check_finite=False)


def interpolate(functions: Array, radii: Array) -> Array:
    """Functions (..., RADII) at other radii, by the polynomial through six points. Constant past the ends."""
    position = np.log(np.clip(radii, RADII[2], RADII[-4]) / RADII[0]) / STEP
    first = np.maximum(position.astype(int) - 2, 0)
    offsets = [position - first - node for node in range(6)]
    result = np.zeros(functions.shape[:-1] + radii.shape)
    for node, denominator in enumerate((-120, 24, -12, 12, -24, 120)):
        result += (
            functions[..., first + node] * np.prod(offsets[:node] + offsets[node + 1 :], axis=0) / denominator
        )
    return result


def tabulate(functions: Array, ranges: Array) -> Array:
    """The table of functions (count, RADII), each of which is exactly zero past its range."""
    radii = knot_radii(ranges.max())
    multiple = native.vectorised("quadrature").COLUMN_MULTIPLE
    table = np.zeros((len(radii), -(-len(functions) // multiple) * multiple))
    inside = np.append(radii[2:], [np.inf, np.inf])[:, None] <= ranges  # a B-spline ends two knots on
    table[:, : len(functions)] = inside * spline_coefficients(interpolate(functions, radii).T)
    return table
