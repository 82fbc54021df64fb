from fractions import Fraction

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyqc.parallel.team import ALONE
from pyqc.precise.arithmetic import DOUBLE, QUAD_DOUBLE, Arithmetic
from pyqc.precise.integrals import ReferenceIntegrals
from pyqc.system.basis_library import load_basis
from tests.precise.primitives import PublishedIntegral, primitive_basis
from tests.support import from_ase, pyscf_scale, to_pyscf

FLINT = Arithmetic("flint", 80)


def s_to_h(spherical):
    rng = np.random.default_rng(0)
    return primitive_basis([(l, rng.uniform(0.5, 1.5), rng.normal(size=3)) for l in range(6)], spherical)


@pytest.mark.parametrize("spherical", [True, False])
def test_s_to_h_against_pyscf(spherical):
    basis = s_to_h(spherical)
    ours, peer = ReferenceIntegrals(basis, DOUBLE), to_pyscf(basis)
    scale = pyscf_scale(peer)

    def check(texts, name, component=()):
        assert_allclose(texts.astype(float), peer.intor(name)[component] * np.outer(scale, scale), atol=1e-12)

    check(ours.overlap(), "int1e_ovlp")
    check(ours.kinetic(), "int1e_kin")
    check(ours.nuclear_attraction(), "int1e_nuc")
    peer.set_common_origin([1, -2, 0.5])
    check(ours.multipole((2, 0, 1), (1, -2, Fraction(1, 2))), "int1e_rrr", 2)
    for atom in range(6):
        peer.set_nuc_mod(atom, 3 + atom)
    check(ours.nuclear_attraction([Fraction(3 + atom) for atom in range(6)]), "int1e_nuc")
    scales = np.split(scale, basis.shell_offsets[1:-1])
    for shells in [(0, 1, 2, 3), (5, 4, 3, 2), (5, 5, 1, 0), (2, 4, 2, 4)]:
        factors = np.einsum("a,b,c,d->abcd", *(scales[shell] for shell in shells))
        assert_allclose(
            ours.quartet(*shells).astype(float), peer.intor_by_shell("int2e", shells) * factors, atol=1e-12
        )


def test_coulomb_and_exchange_of_contracted_shells_against_pyscf():
    basis = load_basis(from_ase("H2O"), "6-31G*")
    ours, peer = ReferenceIntegrals(basis, DOUBLE), to_pyscf(basis)
    scale = np.outer(pyscf_scale(peer), pyscf_scale(peer))
    density = np.random.default_rng(1).normal(size=scale.shape)
    density += density.T
    ours.store_repulsion(ALONE)
    expected = np.array(peer.RHF().get_jk(dm=density * scale)) * scale
    assert_allclose(ours.coulomb_exchange(density.astype(str)).astype(float), expected, atol=1e-11)


def test_quad_double_against_flint():
    basis = s_to_h(spherical=True)
    quad, flint = ReferenceIntegrals(basis, QUAD_DOUBLE), ReferenceIntegrals(basis, FLINT)
    for compute in (
        ReferenceIntegrals.overlap,
        ReferenceIntegrals.kinetic,
        lambda integrals: integrals.nuclear_attraction([Fraction(10**9, 3), None] * 3),
        lambda integrals: integrals.quartet(5, 1, 2, 3),
    ):
        pairs = zip(compute(quad).flat, compute(flint).flat, strict=True)
        assert max(abs(Fraction(a) - Fraction(b)) for a, b in pairs) < 1e-60


@pytest.mark.parametrize("arithmetic", [QUAD_DOUBLE, FLINT], ids=str)
@pytest.mark.parametrize("stride", [27, pytest.param(1, marks=pytest.mark.slow)])
def test_published_integrals_to_their_40_digits(data, arithmetic, stride):
    with mpmath.workdps(60):
        for published in PublishedIntegral.read_all(data)[::stride]:
            expected = published.normalised_value()
            if arithmetic == FLINT or abs(expected) > 1e-200:
                block = ReferenceIntegrals(published.basis(), arithmetic).quartet(*published.shell_indices)
                assert abs(mpmath.mpf(block[published.components]) / expected - 1) < 1e-39
