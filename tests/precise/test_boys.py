import csv
import random
from decimal import Context, Decimal, localcontext
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import pyqc
from pyqc.precise.arithmetic import kernels


def by_mpmath(order, t, digits):
    with mpmath.workdps(digits + 30):
        value = mpmath.hyp1f1(order + 0.5, order + 1.5, -mpmath.mpf(t)) / (2 * order + 1)
        return Context(prec=digits).create_decimal(mpmath.nstr(value, digits + 25))


def around(points, seed):
    """Arguments on both sides of each point, near and far."""
    rng = random.Random(seed)
    return [
        f"{p * (1 + side * rng.random() * r):.17e}" for p in points for side in (-1, 1) for r in (1e-12, 0.1)
    ]


@pytest.mark.parametrize("kernel", ["auto", "flint"])
def test_every_published_digit(data, kernel):
    with open(data / "boys" / "boys.csv") as stream:
        for row in csv.DictReader(stream):
            assert pyqc.boys(int(row["m"]), row["t"], digits=40, kernel=kernel) == Decimal(row["value"])


@pytest.mark.parametrize("order", [0, 1, 16, 57, 100])
@pytest.mark.parametrize(("digits", "bits"), [(1, 128), (17, 192), (60, 320), (139, 576)])
def test_is_correctly_rounded_on_both_sides_of_each_switch(order, digits, bits):
    switches = [order + 1, 1e-150, 1e150, 1 / 16, 37 + 1 / 16, 746, 10 ** (240 / (order + 1.6))]
    switches += [point for b in (212, bits) for point in (0.7 * b, 0.8 * b + 8 * order)]
    arguments = ["0", *around(switches, order)]
    expected = [by_mpmath(order, t, digits) for t in arguments]
    for kernel in ("auto", "flint"):
        assert pyqc.boys(order, arguments, digits=digits, kernel=kernel).tolist() == expected


def test_quad_double_and_flint_round_alike():
    rng = random.Random(1)
    arguments = [f"{rng.uniform(0, 170):.30f}" for _ in range(300)]
    quick, slow = (pyqc.boys(40, arguments, all_orders=True, kernel=kernel) for kernel in ("auto", "flint"))
    assert (quick == slow).all()


@pytest.mark.parametrize(("kind", "bound"), [("double", "1e-14"), ("quad-double", "4e-63")])
def test_unrounded_error_is_within_what_the_rounding_assumes(kind, bound):
    rng = random.Random(2)
    for t in [rng.uniform(0, 170) for _ in range(200)] + [float(t) for t in around([37.1, 148.4], 3)]:
        order, text = rng.randint(0, 40), str(Decimal(t))
        values, references = (kernels().raw_boys(order, text, name, 320) for name in (kind, "flint"))
        for value, reference in zip(values, references, strict=True):
            assert abs(Fraction(value) / Fraction(reference) - 1) < Fraction(bound)


@pytest.mark.parametrize("t", ["1e-40", "0.75", "33.3", "180", "2500"])
def test_recursion(t):
    with localcontext(prec=220):
        values = [pyqc.boys(m, t, digits=200) for m in range(101)]
        for m in range(100):
            assert (
                abs((2 * Decimal(t) * values[m + 1] + (-Decimal(t)).exp()) / values[m] / (2 * m + 1) - 1)
                < 2e-199
            )


def test_far_outside_the_range_of_a_double():
    for t in ("1e-5000", "7e400"):
        assert pyqc.boys(100, t) == by_mpmath(100, t, 60)
    assert pyqc.boys(1, "7e100400").as_tuple().digits == by_mpmath(1, "7e400", 60).as_tuple().digits
    assert pyqc.boys(3, "41.5", digits=1000) == by_mpmath(3, "41.5", 1000)


def test_shapes_and_kinds_of_argument():
    value = pyqc.boys(4, "12.5")
    assert isinstance(value, Decimal)
    assert (
        value
        == pyqc.boys(4, 12.5)
        == pyqc.boys(np.int64(4), Fraction(25, 2))
        == pyqc.boys(4, np.float32(12.5))
    )
    assert pyqc.boys(4, "0.1") != pyqc.boys(4, 0.1)
    table = pyqc.boys(4, np.full((2, 3), 12.5), all_orders=True)
    assert table.shape == (2, 3, 5)
    assert table[1, 2, 4] == value
    assert pyqc.boys(4, []).shape == (0,)


@pytest.mark.parametrize(
    ("order", "t", "options"),
    [
        (-1, 1, {}),
        (101, 1, {}),
        (1.5, 1, {}),
        *[(0, t, {}) for t in ("-1e-9", "nan", np.inf, "one", None, 1j, "1e9999999999")],
        *[(0, 1, {"digits": digits}) for digits in (0, 1001, 2.5)],
        (0, 1, {"kernel": "double"}),
    ],
)
def test_bad_input(order, t, options):
    with pytest.raises(pyqc.InputError):
        pyqc.boys(order, t, **options)
