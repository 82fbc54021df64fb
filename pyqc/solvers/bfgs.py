"""The BFGS inverse Hessian, kept as two vectors and two scalars a step.

With x a step, d the change of the gradient and c = H d:

    H <- H + P x x' + Q (x c' + c x'),    Q = -1 / x.d,    P = (1 + c.d / x.d) / x.d

Vectors are NumPy arrays of doubles, or of objects such as FLINT numbers.
"""

from typing import Any

from pyqc.results import Array


class InverseHessian:
    def __init__(self, diagonal: Array) -> None:
        self._diagonal = diagonal
        self._updates: list[tuple[Array, Array, Any, Any]] = []

    def apply(self, vector: Array) -> Array:
        result = self._diagonal * vector
        for x, c, p, q in self._updates:
            along_x = x.dot(vector)
            result = result + x * (p * along_x + q * c.dot(vector)) + c * (q * along_x)
        return result

    def update(self, step: Array, gradient_change: Array) -> None:
        """Learn from a step, unless x.d <= 0, which would make H indefinite."""
        curvature = step.dot(gradient_change)
        if curvature > 0:
            c = self.apply(gradient_change)
            self._updates.append(
                (step, c, (1 + c.dot(gradient_change) / curvature) / curvature, -1 / curvature)
            )
