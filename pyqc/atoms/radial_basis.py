"""Even-tempered radial functions r^l exp(-z r^2), of unit norm, and their one-electron integrals.

With s = 2 sqrt(z_i z_j) / (z_i + z_j), which depends on i - j alone, each matrix is a scaled Toeplitz one:

    S = s^(l + 3/2),    T = (l + 3/2) sqrt(z_i z_j) s^(l + 5/2),
    <1/r> = sqrt(2) l! / Gamma(l + 3/2) (z_i z_j)^(1/4) s^(l + 1)
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np
from flint import arb, ctx

from pyqc.precise.arithmetic import kernels
from pyqc.precise.matrices import Dense, Toeplitz, exact, to_text
from pyqc.results import Array
from pyqc.system.nuclei import Nucleus


@dataclass(frozen=True)
class RadialBasis:
    """The exponents are z = ratio^n for n = top, top - 1, ..., in `size` terms."""

    l: int
    ratio: Decimal
    top: int
    size: int

    @property
    def spacing(self) -> float:
        return math.log(self.ratio)

    @property
    def bottom(self) -> int:
        return self.top - self.size + 1

    @property
    def lost_digits(self) -> float:
        """A bound on log10 of the overlap's condition number."""
        return min(math.pi**2 / self.spacing, 2 * self.size * math.log(2 + 4 / self.spacing)) / math.log(10)

    def powers(self, exponents: range, divisor: int = 1) -> Array:
        """ratio^(n / divisor) for each n, at the working precision."""
        step = exact(Fraction(self.ratio)).root(divisor)
        return np.fromiter(((step**n).mid() for n in exponents), dtype=object)

    def exponents(self) -> Array:
        return self.powers(range(self.top, self.bottom - 1, -1))

    def overlap_powers(self, power: float) -> Array:
        """s^power for i - j = 0, 1, ..."""
        roots = self.powers(range(self.size), 2)
        return np.array([(2 / (root + 1 / root)) ** power for root in roots])


class OneElectron:
    """The overlap, kinetic energy and nuclear attraction of a radial basis, to apply to orbitals."""

    def __init__(self, basis: RadialBasis, nucleus: Nucleus) -> None:
        l, exponents = basis.l, basis.exponents()
        self.overlap = Toeplitz.symmetric(basis.overlap_powers(l + 1.5))
        self._roots = np.sqrt(exponents)[:, None]
        self._fourth_roots = np.sqrt(self._roots)
        self._kinetic = Toeplitz.symmetric(basis.overlap_powers(l + 2.5) * (l + 1.5))
        strength = -nucleus.number * arb(2).sqrt() * math.factorial(l) / arb(l + 1.5).gamma()
        point = Toeplitz.symmetric(basis.overlap_powers(l + 1) * strength)
        self._attraction: Toeplitz | Dense = point
        if nucleus.model != "point":
            softening = (_gaussian_softening if nucleus.model == "gaussian" else _uniform_softening)(
                l, nucleus
            )
            rows, columns = np.triu_indices(basis.size)
            matrix = point.square().copy()
            matrix[rows, columns] *= softening(exponents[rows] + exponents[columns])
            matrix[columns, rows] = matrix[rows, columns]
            self._attraction = Dense(matrix)

    def kinetic(self, orbitals: Array) -> Array:
        return self._roots * (self._kinetic @ (self._roots * orbitals))

    def attraction(self, orbitals: Array) -> Array:
        return self._fourth_roots * (self._attraction @ (self._fourth_roots * orbitals))


# A softening is a finite nucleus's attraction over a point's, for each sum z of two exponents.


def _gaussian_softening(l: int, nucleus: Nucleus) -> Callable[[Array], Array]:
    """sqrt(w) sum_(j <= l) (2j - 1)!! / (2j)!! (1 - w)^j, with w = x / (x + z) for the charge exp(-x r^2)."""
    x = exact(nucleus.exponent(ctx.dps))

    def softening(z: Array) -> Array:
        w = x / (z + x)
        series = 1
        for j in range(l, 0, -1):
            series = 1 + (1 - w) * series * (arb(2 * j - 1) / (2 * j))
        return np.sqrt(w) * series

    return softening


def _uniform_softening(l: int, nucleus: Nucleus) -> Callable[[Array], Array]:
    """exp(-y) sum_(j <= l) y^j / j! + y^(l + 1) (3 F_(l+1)(y) - F_(l+2)(y)) / l!, with y = z R^2."""
    radius_squared = exact(nucleus.radius_squared(ctx.dps))

    def softening(z: arb) -> arb:
        y = z * radius_squared
        *_, lower, upper = kernels().raw_boys(l + 2, to_text(y), "flint", ctx.prec)
        outside = (-y).exp() * sum(y**j / math.factorial(j) for j in range(l + 1))
        return outside + y ** (l + 1) * (3 * arb(lower) - arb(upper)) / math.factorial(l)

    return np.frompyfunc(softening, 1, 1)
