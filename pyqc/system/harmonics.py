"""Real solid harmonics as polynomials."""

from collections import defaultdict
from itertools import product
from math import comb, factorial, sqrt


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
