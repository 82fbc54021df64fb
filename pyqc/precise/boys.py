"""The Boys function, correctly rounded to any number of digits."""

from decimal import MAX_PREC, MIN_EMIN, Context, Decimal, InvalidOperation
from fractions import Fraction
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from pyqc.errors import InputError
from pyqc.precise.arithmetic import checked_digits, kernels

MAX_ORDER = 100
_QUAD_DOUBLE_DIGITS = 60
_MAX_EXPONENT = 10**9
_EXACT = Context(prec=MAX_PREC, Emin=MIN_EMIN)


def boys(order: int, t: Any, *, digits: int = 60, all_orders: bool = False, kernel: str = "auto") -> Any:
    """F_m(t), the integral from 0 to 1 of u^2m exp(-t u^2) du, as a Decimal of `digits` significant digits.

    `t` is a decimal string, an integer, a Fraction, a Decimal or a float (at its exact binary value), or an
    array of these, which gives an array. `all_orders` adds a last axis for m = 0 ... order. The kernel
    "auto" is quad-double wherever that is sure of the rounding, and else FLINT; "flint" is always FLINT.

    >>> boys(4, "12.5", digits=20)
    Decimal('0.000067177975324077206840')
    """
    if isinstance(order, bool) or not isinstance(order, Integral) or not 0 <= order <= MAX_ORDER:
        raise InputError(f"The Boys function's order is a whole number from 0 to {MAX_ORDER}, not {order!r}.")
    if kernel not in ("auto", "flint"):
        raise InputError(f"The kernel is auto or flint, not {kernel!r}.")
    digits = checked_digits(digits)
    arguments = np.asarray(t, dtype=object)
    first = 0 if all_orders else order
    texts = [_argument_text(value, digits) for value in arguments.flat]
    quad_double = kernel == "auto" and digits <= _QUAD_DOUBLE_DIGITS
    rows = kernels().rounded_boys(first, order, texts, digits, quad_double)
    values = np.fromiter(map(_EXACT.create_decimal, chain.from_iterable(rows)), dtype=object)
    return values.reshape((*arguments.shape, order + 1) if all_orders else arguments.shape)[()]


def _argument_text(value: Any, digits: int) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    try:
        if isinstance(value, Fraction):
            value = Context(prec=digits + 30).divide(value.numerator, value.denominator)
        number = Decimal(value)
    except (InvalidOperation, TypeError, ValueError):
        raise InputError(f"The Boys function's argument must be a real number, not {value!r}.") from None
    if not number.is_finite() or number < 0:
        raise InputError(f"The Boys function's argument must be finite and not negative, but it is {number}.")
    if number and abs(number.adjusted()) > _MAX_EXPONENT:
        raise InputError(f"The Boys function's argument must have an exponent within {_MAX_EXPONENT:.0e}.")
    return str(number) if number else "0"
