"""The electron repulsion of a state and its derivatives, on a radial grid, in doubles or FLINT numbers."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache

import numpy as np

from pyqc.atoms.terms import State
from pyqc.precise.matrices import Toeplitz
from pyqc.results import Array


class Repulsion:
    """`values` has a column for each subshell. `kernel(k)` is as `Grid.kernel`."""

    def __init__(self, state: State, kernel: Callable[[int], Array]) -> None:
        @cache
        def combined(*weights: tuple[int, Fraction]) -> Toeplitz:
            return Toeplitz.symmetric(
                np.sum([kernel(k) * w.numerator / w.denominator for k, w in weights], 0)
            )

        self._occupations = np.array([shell.electrons for shell in state.configuration])
        self._monopole = combined((0, Fraction(1)))
        self._interactions = {
            key: combined(*sorted(by_k.items())) for key, by_k in state.interactions.items()
        }

    def derivative(self, values: Array) -> Array:
        """Half the derivative of the energy by each value. The energy is half its product with the values."""
        weighted = values * self._occupations
        result = weighted * (self._monopole @ (weighted * values).sum(axis=1))[:, None]
        for (a, b, c, d), kernel in self._interactions.items():
            potential = kernel @ (values[:, c] * values[:, d])
            if (a, b) == (c, d):
                result[:, a] += potential * values[:, b]
                result[:, b] += potential * values[:, a]
            else:  # a = b and c = d
                result[:, a] += potential * values[:, a]
                result[:, c] += (kernel @ values[:, a] ** 2) * values[:, c]
        return result

    def second_derivative(self, values: Array, shell: int) -> Array:
        """Half the second derivative by one subshell's values, as a matrix of doubles."""
        own, count = values[:, shell], self._occupations[shell]
        local = count * (self._monopole @ (values**2 @ self._occupations))
        matrix = np.outer(2 * count**2 * own, own) * self._monopole.square()
        for (a, b, c, d), kernel in self._interactions.items():
            if a == b == c == d == shell:
                local += 2 * (kernel @ own**2)
                matrix += np.outer(4 * own, own) * kernel.square()
            elif shell in (a, d):
                other = values[:, a + d - shell]
                if a == b:
                    local += kernel @ other**2
                else:
                    matrix += np.outer(other, other) * kernel.square()
        matrix[np.diag_indices_from(matrix)] += local
        return matrix
