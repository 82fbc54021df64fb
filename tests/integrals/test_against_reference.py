"""The vector engine against the one-quartet reference, and both against published single integrals."""

from fractions import Fraction
from itertools import combinations_with_replacement

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyqc.integrals.engine import Integrals
from pyqc.precise.arithmetic import DOUBLE
from pyqc.precise.integrals import ReferenceIntegrals
from tests.precise.primitives import PublishedIntegral, primitive_basis

PAIRS = [(high, low) for low, high in combinations_with_replacement(range(6), 2)]


def scattered(momenta, spherical):
    """One primitive shell on each centre."""
    rng = np.random.default_rng(momenta)
    return primitive_basis([(l, rng.uniform(0.4, 1.6), rng.uniform(-1, 1, 3)) for l in momenta], spherical)


def assert_close(found, expected):
    assert_allclose(found, expected, rtol=0, atol=2e-12 * abs(expected).max())


@pytest.mark.parametrize("spherical", [True, False], ids=["spherical", "cartesian"])
def test_one_electron_integrals_of_every_pair_class(spherical):
    basis, origin = scattered([*range(6)] * 2, spherical), (0.5, -1.25, 2.0)
    reference, engine = ReferenceIntegrals(basis, DOUBLE), Integrals(basis)
    assert_close(engine.overlap(), reference.overlap().astype(float))
    assert_close(engine.kinetic(), reference.kinetic().astype(float))
    assert_close(engine.nuclear_attraction(), reference.nuclear_attraction().astype(float))
    exponents = [None if atom % 3 == 0 else Fraction(3**atom) for atom in range(12)]
    finite = Integrals(basis, nuclear_exponents=np.array([zeta or np.inf for zeta in exponents], dtype=float))
    assert_close(finite.nuclear_attraction(), reference.nuclear_attraction(exponents).astype(float))
    multipoles = engine.multipoles(2, origin)
    for index, powers in ((2, (0, 1, 0)), (6, (1, 0, 1)), (9, (0, 0, 2))):
        assert_close(multipoles[index], reference.multipole(powers, [*map(Fraction, origin)]).astype(float))


@pytest.mark.parametrize(
    ("bra", "spherical"),
    [pytest.param(bra, True, id=f"{bra}-spherical") for bra in PAIRS]
    + [
        pytest.param(bra, False, id=f"{bra}-cartesian", marks=[pytest.mark.slow] * (bra[0] > 3))
        for bra in PAIRS
    ],
)
def test_repulsion_of_every_angular_class(bra, spherical):
    """A density on one pair of shells picks one quartet out of J, or out of K."""
    rng = np.random.default_rng(0)
    for ket in (pair for pair in PAIRS if pair <= bra):
        basis = scattered([*bra, *ket], spherical)
        quartet = ReferenceIntegrals(basis, DOUBLE).quartet(0, 1, 2, 3).astype(float)
        a, b, c, d = map(slice, basis.shell_offsets[:-1], basis.shell_offsets[1:])
        densities = np.zeros((2, basis.size, basis.size))
        densities[0, c, d] = rng.normal(size=quartet.shape[2:])
        densities[1, b, d] = rng.normal(size=quartet.shape[1::2])
        engine, symmetric = Integrals(basis), densities + densities.swapaxes(1, 2)
        coulomb, exchange = engine.jk(symmetric, threshold=1e-30)
        assert_close(coulomb[0, a, b], 2 * np.einsum("abcd,cd->ab", quartet, densities[0, c, d]))
        swapped = ReferenceIntegrals(basis, DOUBLE).quartet(0, 3, 2, 1).astype(float).swapaxes(1, 3)
        assert_close(exchange[1, a, c], np.einsum("abcd,bd->ac", quartet + swapped, densities[1, b, d]))


def by_reference(published, basis):
    return float(ReferenceIntegrals(basis, DOUBLE).quartet(*published.shell_indices)[published.components])


def by_engine(published, basis):
    functions = basis.shell_offsets[published.shell_indices] + published.components
    return Integrals(basis).electron_repulsion()[tuple(functions)]


def condition_number(published):
    """The sum over the inputs x of |d ln integral / d ln x|."""
    value, step = by_reference(published, published.basis()), 1e-8
    inputs = {text for _, exponent, centre in published.shells for text in (exponent, *centre)}
    moved = (published.basis(lambda text, x=x: float(text) * (1 + step * (text == x))) for x in inputs)
    return sum(abs(by_reference(published, basis) / value - 1) for basis in moved) / step


@pytest.mark.parametrize("compute", [by_reference, by_engine])
def test_published_integrals_to_1e_13_wherever_a_double_can(data, compute):
    """A double cannot where rounding the inputs to doubles may alone move the integral by more than that."""
    excused = 0
    for published in PublishedIntegral.read_all(data):
        with mpmath.workdps(30):
            error = abs(compute(published, published.basis(float)) / published.normalised_value() - 1)
        if not error < 1e-13:
            assert error < condition_number(published) * 2**-53, published.shells
            excused += 1
    assert excused <= 8
