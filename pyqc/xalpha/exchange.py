"""Slater's exchange. Slater, Phys. Rev. 81, 385 (1951)."""

import numpy as np

from pyqc.results import Array


def slater_exchange(density: Array, alpha: float | Array) -> tuple[Array, Array]:
    """The energy per volume, 3/4 rho v, and the potential v = -3 alpha (3 rho / 8 pi)^(1/3).

    For one spin, pass twice its density and halve the energy.
    """
    potential = -3 * alpha * np.cbrt(3 / (8 * np.pi) * np.maximum(density, 0))
    return 0.75 * density * potential, potential
