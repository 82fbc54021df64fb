from functools import cache

import pytest

import pyqc
from tests.support import from_ase


@pytest.fixture(scope="session")
def scf():
    """A tightly converged SCF of one of ASE's molecules, computed once."""

    @cache
    def solve(name, basis):
        return pyqc.hartree_fock(from_ase(name), basis, tolerance=1e-9)

    return solve
