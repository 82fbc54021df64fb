"""The angular parts of a shell's functions, as polynomials in x, y and z."""

from collections import defaultdict
from functools import cache
from itertools import product
from math import comb, factorial, prod, sqrt

import numpy as np

from pyqc.results import Array


def cartesian_powers(l: int) -> list[tuple[int, ...]]:
    return [(i, j, l - i - j) for i in range(l, -1, -1) for j in range(l - i, -1, -1)]


def cartesian_norm(powers: tuple[int, ...]) -> float:
    """The norm of x^i y^j z^k, up to a factor that the whole shell shares."""
    return prod(prod(range(1, 2 * power, 2)) for power in powers) ** 0.5


@cache
def to_cartesian(l: int, spherical: bool) -> Array:
    """A shell's functions (columns) in its unit-norm Cartesian ones (rows)."""
    powers = cartesian_powers(l)
    if not spherical:
        return np.eye(len(powers))
    harmonics = [solid_harmonic(l, m) for m in range(-l, l + 1)]  # each has the norm of x^l
    rows = [[harmonic.get(own, 0.0) * cartesian_norm(own) for harmonic in harmonics] for own in powers]
    return np.array(rows) / cartesian_norm((l, 0, 0))


def solid_harmonic(l: int, m: int) -> dict[tuple[int, ...], float]:
    """The coefficient of each x^i y^j z^k in sqrt(4 pi / (2l + 1)) r^l Y_lm.

    It is the real (m >= 0) or imaginary part of (x + iy)^|m|, times a polynomial in x^2 + y^2 and z.
    """
    order, terms = abs(m), defaultdict[tuple[int, ...], float](float)
    norm = sqrt((2 if m else 1) * factorial(l + order) * factorial(l - order)) / (2**order * factorial(l))
    for t in range((l - order) // 2 + 1):
        for u, v in product(range(t + 1), range(m < 0, order + 1, 2)):
            size = comb(l, t) * comb(l - t, order + t) * comb(t, u) * comb(order, v) / 4**t
            terms[2 * t + order - 2 * u - v, 2 * u + v, l - 2 * t - order] += (
                (-1) ** (t + v // 2) * norm * size
            )
    return dict(terms)
