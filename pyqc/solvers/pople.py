"""Pople's subspace method. Pople et al., Int. J. Quantum Chem. Symp. 13, 225 (1979)."""

import numpy as np

from pyqc.results import Array


class PopleSubspace:
    """Keeps every trial vector v, and makes the residual orthogonal to them all: (v' H v) a = v' r.

    The residual is parallel to Pople's next vector, the part of (1 - H) v[m] outside the subspace. It is
    orthogonalised twice and scaled to unit length, which keeps the vectors independent to rounding.
    """

    def __init__(self) -> None:
        self._vectors: list[Array] = []
        self._images: list[Array] = []
        self._projected = np.zeros((0, 0))

    def trial(self, residual: Array) -> Array:
        outside = residual.copy()
        for vector in 2 * self._vectors:
            outside -= (vector @ outside) * vector
        if np.linalg.norm(outside) > 1e-8 * np.linalg.norm(residual):
            return outside
        self._vectors, self._images, self._projected = [], [], np.zeros((0, 0))  # exhausted: start anew
        return residual

    def correction(self, trial: Array, image: Array, residual: Array) -> tuple[Array, Array]:
        self._vectors.append(trial)
        self._images.append(image)
        self._projected = np.pad(self._projected, (0, 1))
        self._projected[-1] = [trial @ old for old in self._images]
        self._projected[:, -1] = [old @ image for old in self._vectors]
        weights = np.linalg.lstsq(self._projected, [vector @ residual for vector in self._vectors])[0]
        return weights @ np.array(self._vectors), weights @ np.array(self._images)
