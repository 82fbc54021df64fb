"""Linear algebra on NumPy arrays of FLINT numbers.

FLINT's `arb` is a ball. Here it serves as a floating-point number: radii are dropped on the way into each
product, because in a nearly dependent basis they grow far beyond the true error.
"""

from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb_mat, arb, arb_mat, arb_poly, ctx, fmpq

from pyqc.results import Array

to_arb: Any = np.frompyfunc(arb, 1, 1)  # from doubles, integers or decimal strings
to_text: Any = np.frompyfunc(lambda x: arb(x).mid().str(ctx.dps + 3, radius=False, more=True), 1, 1)
midpoints: Any = np.frompyfunc(arb.mid, 1, 1)


def exact(value: Fraction | int) -> arb:
    return arb(fmpq(value.numerator, value.denominator)).mid()


def to_decimal(value: arb, digits: int) -> Decimal:
    """Rounded to that many significant digits."""
    return Context(prec=digits).create_decimal(value.mid().str(digits + 10, radius=False, more=True))


class Dense:
    """A matrix that is kept in FLINT's form, for many products with arrays on either side."""

    __array_ufunc__ = None  # makes NumPy leave `array @ self` to this class

    def __init__(self, entries: Array) -> None:
        self._matrix = _to_flint(entries)

    def __matmul__(self, other: Array) -> Array:
        return _to_array(self._matrix * _to_flint(other))

    def __rmatmul__(self, other: Array) -> Array:
        return _to_array(_to_flint(other) * self._matrix)


class Toeplitz:
    """The matrix A[i, j] = diagonals[i - j + columns - 1], of doubles or FLINT numbers.

    A product with it is a product of polynomials, which FLINT forms in nearly linear time.
    """

    def __init__(self, diagonals: Array) -> None:
        self.diagonals = diagonals
        self._polynomial = arb_poly(midpoints(diagonals).tolist()) if diagonals.dtype == object else None

    @staticmethod
    def symmetric(first_row: Array) -> "Toeplitz":
        return Toeplitz(np.concatenate([first_row[:0:-1], first_row]))

    def __matmul__(self, other: Array) -> Array:
        if other.ndim == 2:
            return np.column_stack([self @ column for column in other.T])
        if self._polynomial is None:
            return np.convolve(self.diagonals, other, "valid")
        product = self._polynomial * arb_poly(midpoints(other).tolist())
        return np.fromiter((product[i] for i in range(len(other) - 1, len(self.diagonals))), dtype=object)

    def square(self) -> Array:
        """The whole matrix, if it is square, as a view."""
        return np.lib.stride_tricks.sliding_window_view(self.diagonals, len(self.diagonals) // 2 + 1)[:, ::-1]


def inverse_cholesky(metric: Array, least_pivot: Any = 0) -> Array:
    """The upper triangular X with X' M X = 1, for doubles or FLINT numbers: Gram-Schmidt in the metric M."""
    precise = metric.dtype == object
    result = to_arb(np.zeros(metric.shape)) if precise else np.zeros(metric.shape)
    for j in range(len(metric)):
        done = result[:j, :j]
        projections = metric[j, :j] @ done
        pivot = metric[j, j] - projections @ projections
        if not pivot > least_pivot:
            raise np.linalg.LinAlgError(j)
        column = np.append(-(done @ projections), 1) / pivot**0.5
        result[: j + 1, j] = midpoints(column) if precise else column
    return result


def eigenvectors(matrix: Array) -> tuple[Array, Array]:
    """The rising eigenvalues and the vectors of a small symmetric matrix without degeneracy."""
    values, vectors = acb_mat(_to_flint(matrix)).eig(right=True, algorithm="approx")
    order = sorted(range(len(values)), key=lambda k: values[k].real.mid())
    columns = []
    for column in np.array(vectors.tolist(), dtype=object).T[order]:
        largest = max(column, key=lambda entry: abs(entry).mid())
        real = np.array([(entry / largest).real for entry in column])
        columns.append(real / (real @ real).sqrt())
    return np.array([values[k].real for k in order]), midpoints(np.column_stack(columns))


def _to_flint(array: Array) -> arb_mat:
    return arb_mat(array.shape[0], array.shape[1], array.ravel().tolist()).mid()


def _to_array(matrix: arb_mat) -> Array:
    return np.fromiter(matrix.mid().entries(), dtype=object).reshape(matrix.nrows(), matrix.ncols())
