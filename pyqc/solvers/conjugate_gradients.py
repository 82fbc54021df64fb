"""Conjugate gradients for A x = b, with A symmetric and near a positive diagonal D."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pyqc.results import Array


class Iterate(NamedTuple):
    solution: Array
    residual: Array  # b - A x
    stiffness: float  # d.A.d / d.D.d along the step d that led here; not positive if A is not


def conjugate_gradients(
    apply: Callable[[Array], Array], rhs: Array, diagonal: Array, dot: Callable[[Array, Array], Any] = np.vdot
) -> Iterator[Iterate]:
    """The iterates from x = 0, until the caller stops taking them or their stiffness is 0."""
    solution, residual, direction, before = np.zeros_like(rhs), rhs, np.zeros_like(rhs), 1.0
    while True:
        scaled = residual / diagonal
        size = dot(residual, scaled)
        direction = scaled + size / before * direction
        image = apply(direction)
        curvature, before = dot(direction, image), size
        length = size / curvature if curvature else 0.0
        solution, residual = solution + length * direction, residual - length * image
        yield Iterate(
            solution, residual, curvature / dot(direction, diagonal * direction) if curvature else 0.0
        )
