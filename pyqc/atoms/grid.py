"""A logarithmic radial grid, on which the repulsion needs no two-electron integrals.

In x = ln r, with v = r^(5/4) R(r) for a radial function R, a Slater integral is a convolution:

    R^k(ab, cd) = integral of v_a v_b (x) exp(-(k + 1/2) |x - y|) v_c v_d (y) dx dy

Gaussians are analytic for |Im x| < pi / 4, so with the kernel cut off at the frequency pi / h, a sum of
step h has the error exp(-pi^2 / 2h). The step divides that of the exponents, which makes the values of a
basis on the grid a Toeplitz matrix too.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import acb, arb, ctx

from pyqc.atoms.radial_basis import RadialBasis
from pyqc.precise.matrices import Toeplitz, exact
from pyqc.results import Array


class Grid:
    """The points r = ratio^(n / (2 stride)), for n in `points`, that give the repulsion to `digits`."""

    def __init__(self, bases: Sequence[RadialBasis], charge: int, digits: float, inner_digits: float) -> None:
        """The grid starts at 10^-inner_digits of the size of the innermost orbital."""
        self._basis = bases[0]
        spacing, decades = self._basis.spacing, math.log(10)
        power = 2 * max(basis.l for basis in bases) + 3

        def log_error(step: float) -> float:
            return power * math.log(1 + math.pi / step) - math.lgamma(power) - math.pi**2 / (2 * step)

        self.stride = 2
        while log_error(spacing / (2 * self.stride)) > -decades * digits:
            self.stride += 1
        step = spacing / (2 * self.stride)
        log_least = spacing * min(basis.bottom for basis in bases)
        log_scale = max(math.log(charge), spacing * max(basis.bottom for basis in bases) / 2 + 2)
        reach = decades * (digits + max(basis.lost_digits for basis in bases)) / 2 + 5 * power
        self.points = range(
            math.floor(-(decades * inner_digits + log_scale) / step),
            math.ceil((math.log(reach) - log_least) / (2 * step)),
        )
        self._kernels: dict[int, Array] = {}

    @cached_property
    def step(self) -> arb:
        return exact(Fraction(self._basis.ratio)).log() / (2 * self.stride)

    def radii(self, root: int = 1) -> Array:
        """r^(1 / root)."""
        return self._basis.powers(self.points, 2 * self.stride * root)

    def profile(self, basis: RadialBasis, power: float) -> Array:
        """y^power exp(-y) times the norm of r^(3/2) R, for each y = z r^2 that occurs, in rising order.

        Function i at the grid's point p has the entry p + stride (size - 1 - i).
        """
        start, stop = (
            self.points.start + self.stride * basis.bottom,
            self.points.stop + self.stride * basis.top,
        )
        norm = (2 * arb(2) ** (basis.l + 1.5) / arb(basis.l + 1.5).gamma()).sqrt()
        negligible, zero, exponent = ctx.prec + 50, arb(0), arb(power)
        ys = basis.powers(range(start, stop), self.stride)
        return np.fromiter(
            (norm * y**exponent * (-y).exp() if y < negligible else zero for y in ys), dtype=object
        )

    def kernel(self, k: int) -> Array:
        """The weight in R^k of two points that are 0, 1, 2, ... steps apart."""
        if k not in self._kernels:
            # The transform of exp(-a |x|) is 2a / (w^2 + a^2). Summing it over a discrete set of frequencies
            # gives the kernel with its periodic images, which are known and are taken off.
            count = len(self.points)
            period = 1 << count.bit_length()
            a, unit = self.step * (k + 0.5), 2 * arb.pi() / period
            half = [2 * a / ((unit * j) ** 2 + a**2) for j in range(period // 2 + 1)]
            periodic = acb.dft(half + half[-2:0:-1], inverse=True)
            images = 2 / (a * period).expm1()
            weights = (periodic[n].real - images * (a * n).cosh() for n in range(count))
            self._kernels[k] = np.fromiter(weights, dtype=object) * self.step**2
        return self._kernels[k]


class Sampling:
    """The matrix of the values v of a basis on a grid, to multiply on either side."""

    __array_ufunc__ = None

    def __init__(self, grid: Grid, basis: RadialBasis) -> None:
        profile = grid.profile(basis, basis.l / 2 + 0.75)
        self._forward, self._backward = Toeplitz(profile), Toeplitz(profile[::-1])
        self._stride, self._scale = grid.stride, 1 / grid.radii(4)[:, None]

    def __matmul__(self, orbitals: Array) -> Array:
        spread = np.full((self._stride * (len(orbitals) - 1) + 1, orbitals.shape[1]), arb(0))
        spread[:: self._stride] = orbitals
        return self._scale * (self._forward @ spread)

    def __rmatmul__(self, rows: Array) -> Array:
        return (self._backward @ (self._scale * rows.T))[:: self._stride].T
