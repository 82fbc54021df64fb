import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyqc.integrals.engine import Integrals
from pyqc.integrals.fitting import FittingIntegrals, ProductIntegrals
from pyqc.system.basis_library import load_basis
from tests.support import from_ase, pyscf_scale, to_pyscf


def tilted(name):
    molecule = from_ase(name)
    rotation = np.linalg.qr(np.random.default_rng(1).standard_normal((3, 3)))[0]
    return molecule.moved_to(molecule.positions @ rotation)


@pytest.mark.parametrize(
    ("name", "basis", "auxiliary"),
    [
        ("CH3OH", "6-31G**", "cc-pVDZ-RIFIT"),
        ("HCl", "cc-pVTZ", "def2-universal-JKFIT"),  # contracted auxiliary functions
        ("HF", "STO-3G", "cc-pV5Z-RIFIT"),  # up to i shells
    ],
)
def test_integrals_match_pyscf(name, basis, auxiliary):
    from pyscf.df.incore import aux_e2

    molecule = tilted(name)
    basis = load_basis(molecule, basis, spherical=True)
    auxiliary = load_basis(molecule, auxiliary, spherical=True, max_l=7)
    integrals = FittingIntegrals(basis, auxiliary)
    peer, peer_auxiliary = to_pyscf(basis), to_pyscf(auxiliary)
    assert_allclose(pyscf_scale(peer_auxiliary), 1)
    assert_allclose(integrals.metric(), peer_auxiliary.intor("int2c2e"), atol=1e-10)

    random = np.random.default_rng(2)
    orbitals = random.standard_normal((basis.size, 3))
    rows = [np.arange(auxiliary.size), np.flatnonzero(random.random(auxiliary.size) < 0.1), np.arange(0)]
    columns = [np.arange(basis.size), np.flatnonzero(random.random(basis.size) < 0.5), np.arange(2)]
    expected = np.einsum("mnp,ni->ipm", aux_e2(peer, peer_auxiliary), orbitals)
    for i, block in enumerate(integrals.half_transformed(orbitals, rows, columns)):
        assert_allclose(block, expected[i][np.ix_(rows[i], columns[i])], atol=2e-9)


@pytest.mark.parametrize("name", ["6-31G*", "cc-pVDZ"])
def test_products_give_the_four_centre_integrals(name):
    basis = load_basis(tilted("H2O"), name)
    orbitals = np.random.default_rng(3).standard_normal((basis.size, 2))
    integrals = ProductIntegrals(basis)
    found = [block[integrals.rows] for block in integrals.half_transformed(orbitals)]
    assert_allclose(found, np.moveaxis(Integrals(basis).electron_repulsion() @ orbitals, 3, 0), atol=1e-11)
