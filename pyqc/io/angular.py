"""Basis functions written out as polynomials times Gaussians."""

from functools import cache
from math import comb, pi, prod

import numpy as np

from pyqc.results import Array
from pyqc.scf.cartesian import cartesian_norm, cartesian_powers
from pyqc.system.basis import Shell
from pyqc.system.contractions import primitive_overlap


def unit_contraction(shell: Shell) -> tuple[Array, Array]:
    """The exponents, and the coefficients of unit-norm primitives that give a function of unit norm."""
    z, c = np.array(shell.exponents, dtype=float), np.array(shell.coefficients, dtype=float)
    return z, c / np.sqrt(c @ primitive_overlap(z, shell.l) @ c)


def primitive_norms(exponents: Array, l: int) -> Array:
    """The factors that give exp(-z r^2) x^i y^j z^k / cartesian_norm((i, j, k)) unit norm."""
    return (2 * exponents / pi) ** 0.75 * (4 * exponents) ** (l / 2)


@cache
def to_cartesian(l: int, spherical: bool) -> Array:
    """A shell's functions (columns) in its unit-norm Cartesian ones (rows).

    A real solid harmonic is the real (m >= 0) or imaginary part of (x + iy)^|m|, times a sum over t of
    (-1/4)^t C(l, t) C(l - t, |m| + t) (x^2 + y^2)^t z^(l - 2t - |m|).
    """
    powers = cartesian_powers(l)
    if not spherical:
        return np.eye(len(powers))
    monomials = np.zeros((len(powers), 2 * l + 1))
    for m in range(-l, l + 1):
        a = abs(m)
        for t in range((l - a) // 2 + 1):
            for u in range(t + 1):
                for v in range(m < 0, a + 1, 2):
                    weight = comb(l, t) * comb(l - t, a + t) * comb(t, u) * comb(a, v) / 4**t
                    row = powers.index((2 * t + a - 2 * u - v, 2 * u + v, l - 2 * t - a))
                    monomials[row, m + l] += (-1) ** (t + v // 2) * weight
    overlap = np.array([[prod(map(_moment, np.add(p, q))) for p in powers] for q in powers])
    norms = np.sqrt(np.einsum("pm,pq,qm->m", monomials, overlap, monomials))
    return monomials * np.array([cartesian_norm(p) for p in powers])[:, None] / norms


def _moment(power: int) -> int:
    return 0 if power % 2 else prod(range(1, power, 2))
