"""Residual cutting. Tamura, Kikuchi and Takahashi, J. Comput. Phys. 137, 247 (1997)."""

from collections import deque

import numpy as np

from pyqc.results import Array


class ResidualCutting:
    """Steps by phi = a_1 psi + a_2 phi[m-1] + ... + a_L phi[m-L+1], with the a that minimise |r - H phi|.

    psi solves H psi = r roughly, for H near 1: it is r, or with `jacobi` one sweep, (1 - H) phi[m-1] + r.
    """

    def __init__(self, depth: int, jacobi: bool = False) -> None:
        self._jacobi = jacobi
        self._changes: deque[Array] = deque(maxlen=depth - 1)
        self._images: deque[Array] = deque(maxlen=depth - 1)

    def trial(self, residual: Array) -> Array:
        if self._jacobi and self._changes:
            return self._changes[-1] - self._images[-1] + residual
        return residual

    def correction(self, trial: Array, image: Array, residual: Array) -> tuple[Array, Array]:
        images = np.array([image, *self._images])
        lengths = np.linalg.norm(images, axis=1)
        lengths[lengths == 0] = 1
        weights = np.linalg.lstsq(images.T / lengths, residual, rcond=1e-12)[0] / lengths
        change, change_image = weights @ np.array([trial, *self._changes]), weights @ images
        self._changes.append(change)
        self._images.append(change_image)
        return change, change_image
