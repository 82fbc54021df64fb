"""Simple damping: the fixed-point iteration u <- b + (1 - H) u, mixed with the old u."""

from dataclasses import dataclass

import numpy as np

from pyqc.results import Array


@dataclass(frozen=True)
class Damping:
    """Steps by `weight` times the residual. It converges if H's eigenvalues lie in (0, 2 / weight)."""

    weight: float = 0.8

    def trial(self, residual: Array) -> Array:
        return residual

    def correction(self, trial: Array, image: Array, residual: Array) -> tuple[Array, Array]:
        length = self.weight * np.linalg.norm(residual)
        return length * trial, length * image
