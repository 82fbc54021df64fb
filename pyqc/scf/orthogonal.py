"""Orthonormal combinations of functions that overlap."""

import numpy as np

from pyqc.results import Array

DEPENDENCE = 1e-7  # combinations with a smaller eigenvalue of the overlap are dropped


def orthonormal_basis(overlap: Array, dependence: float = DEPENDENCE) -> tuple[Array, float]:
    """X with X'SX = 1, and the least eigenvalue kept. If none is dropped, X is Lowdin's S^-1/2."""
    values, vectors = np.linalg.eigh(overlap)
    kept = values > dependence
    basis = vectors[:, kept] / np.sqrt(values[kept])
    return basis @ vectors.T if kept.all() else basis, float(values[kept].min(initial=1.0))


def completed(columns: Array) -> Array:
    """An orthogonal matrix whose first k columns span the first k given ones, for every k."""
    return np.linalg.qr(columns, mode="complete").Q
