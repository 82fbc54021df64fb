"""Basis functions written out as polynomials times Gaussians."""

from functools import cache
from math import pi

import numpy as np

from pyqc.results import Array
from pyqc.scf.cartesian import cartesian_norm, cartesian_powers
from pyqc.system.basis import Shell
from pyqc.system.contractions import primitive_overlap
from pyqc.system.harmonics import solid_harmonic


def unit_contraction(shell: Shell) -> tuple[Array, Array]:
    """The exponents, and the coefficients of unit-norm primitives that give a function of unit norm."""
    z, c = np.array(shell.exponents, dtype=float), np.array(shell.coefficients, dtype=float)
    return z, c / np.sqrt(c @ primitive_overlap(z, shell.l) @ c)


def primitive_norms(exponents: Array, l: int) -> Array:
    """The factors that give exp(-z r^2) x^i y^j z^k / cartesian_norm((i, j, k)) unit norm."""
    return (2 * exponents / pi) ** 0.75 * (4 * exponents) ** (l / 2)


@cache
def to_cartesian(l: int, spherical: bool) -> Array:
    """A shell's functions (columns) in its unit-norm Cartesian ones (rows)."""
    powers = cartesian_powers(l)
    if not spherical:
        return np.eye(len(powers))
    harmonics = [solid_harmonic(l, m) for m in range(-l, l + 1)]  # each has the norm of x^l
    rows = [[harmonic.get(own, 0.0) * cartesian_norm(own) for harmonic in harmonics] for own in powers]
    return np.array(rows) / cartesian_norm((l, 0, 0))
