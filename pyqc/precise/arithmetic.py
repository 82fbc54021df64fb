"""The number types of the reference kernels."""

import math
from dataclasses import dataclass
from decimal import Context
from fractions import Fraction
from functools import cache
from numbers import Integral
from typing import Any

from pyqc import native
from pyqc.errors import InputError

MAX_DIGITS = 1000
_GUARD_DIGITS = 6


@dataclass(frozen=True)
class Arithmetic:
    kind: str  # "double", "quad-double" or "flint"
    digits: int

    @staticmethod
    def named(precision: str | int) -> "Arithmetic":
        """From a user's "quad-double" or number of digits."""
        if precision == QUAD_DOUBLE.kind:
            return QUAD_DOUBLE
        text = str(precision)
        if not (text.isascii() and text.isdigit() and len(text) < 10):
            raise InputError(
                f"The precision is double, quad-double or a number of digits, not {precision!r}."
            )
        return Arithmetic("flint", checked_digits(int(text), least=10))

    @property
    def held_digits(self) -> int:
        return self.digits + _GUARD_DIGITS * (self.kind == "flint")

    @property
    def bits(self) -> int:
        return bits_for(self.held_digits)

    def text(self, value: Fraction | int) -> str:
        """A rational number as a decimal, to more digits than the type holds."""
        return str(Context(prec=self.digits + 30).divide(value.numerator, value.denominator))

    def __str__(self) -> str:
        return f"{self.digits} digits" if self.kind == "flint" else self.kind


DOUBLE = Arithmetic("double", 15)
QUAD_DOUBLE = Arithmetic("quad-double", 62)


def bits_for(digits: float) -> int:
    return math.ceil(digits * math.log2(10))


def checked_digits(digits: Any, least: int = 1) -> int:
    if isinstance(digits, bool) or not isinstance(digits, Integral) or not least <= int(digits) <= MAX_DIGITS:
        raise InputError(f"The digits must be a whole number from {least} to {MAX_DIGITS}, not {digits!r}.")
    return int(digits)


@cache
def kernels() -> Any:
    """The compiled module, joined to the FLINT library that python-flint has loaded."""
    import flint.types.arb

    module = native.portable("reference")
    module.load_flint(flint.types.arb.__file__)
    return module
