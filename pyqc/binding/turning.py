"""Orbitals carried along by a rotation or reflection of their molecule."""

from functools import cache
from math import factorial

import numpy as np

from pyqc.results import Array
from pyqc.scf.cartesian import cartesian_norm, cartesian_powers
from pyqc.system.basis import BasisSet


def turned(basis: BasisSet, orbitals: Array, rotation: Array) -> Array:
    """The coefficients of the orbitals after each position r has gone to `rotation @ r`."""
    matrices = {}
    for kind in {(shell.l, shell.spherical) for shell in basis.shells}:
        directions, fit = _samples(*kind)
        matrices[kind] = fit @ _angular_values(*kind, directions @ rotation)
    parts = np.split(orbitals, basis.shell_offsets[1:-1])
    return np.vstack([matrices[s.l, s.spherical] @ part for s, part in zip(basis.shells, parts, strict=True)])


@cache
def _samples(l: int, spherical: bool) -> tuple[Array, Array]:
    """Directions on a spiral, and the matrix that fits a shell's functions to values there."""
    steps = np.arange(2 * (l + 2) ** 2) + 0.5
    z, azimuth = 1 - 2 * steps / len(steps), np.pi * (1 + 5**0.5) * steps
    radius = np.sqrt(1 - z**2)
    directions = np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), z])
    return directions, np.linalg.pinv(_angular_values(l, spherical, directions))


def _angular_values(l: int, spherical: bool, directions: Array) -> Array:
    """(direction, function), for functions of equal norm."""
    x, y, z = directions.T
    columns = []
    if spherical:
        legendre = np.polynomial.Legendre.basis(l)
        for m in range(-l, l + 1):
            wave = (x + 1j * y) ** abs(m)
            norm = ((2 if m else 1) * factorial(l - abs(m)) / factorial(l + abs(m))) ** 0.5
            columns.append(norm * legendre.deriv(abs(m))(z) * (wave.imag if m < 0 else wave.real))
    else:
        for i, j, k in cartesian_powers(l):
            columns.append(x**i * y**j * z**k / cartesian_norm((i, j, k)))
    return np.column_stack(columns)
