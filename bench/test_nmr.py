"""Shieldings in 6-31G*, SCF included, against pyscf-properties."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyqc
from bench.molecules import load
from pyqc.system.basis_library import load_basis
from tests.support import to_pyscf


@pytest.mark.parametrize(("name", "rounds"), [("04_formamide_dimer", 3), ("adenine_thymine", 1)])
@pytest.mark.filterwarnings("ignore:Module .* is under testing")
def test_shieldings(versus, name, rounds):
    from pyscf import scf
    from pyscf.prop import nmr

    molecule = load(name)
    peer = to_pyscf(load_basis(molecule, "6-31G*"))
    peer.max_memory = 18000

    def theirs():
        return nmr.RHF(scf.RHF(peer).run(conv_tol=1e-11, chkfile=None)).kernel()

    def ours():
        return pyqc.nmr_shielding(pyqc.hartree_fock(molecule, "6-31G*"))

    found, tensors = versus(
        ours, theirs, peer="pyscf-properties", rounds=rounds, peer_rounds=(rounds + 1) // 2
    )
    assert_allclose(found.isotropic, np.trace(tensors, axis1=1, axis2=2) / 3, atol=1e-3)
