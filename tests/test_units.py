import pytest
from scipy import constants

from pyqc import units


def test_constants_agree_with_scipy():
    value = constants.value
    pairs = [
        (units.ANGSTROM_PER_BOHR, value("Bohr radius") * 1e10),
        (units.EV_PER_HARTREE, value("Hartree energy in eV")),
        (units.KJ_MOL_PER_HARTREE, value("Hartree energy") * constants.N_A / 1000),
        (units.DEBYE_PER_AU, value("atomic unit of electric dipole mom.") * constants.c * 1e21),
        (units.FINE_STRUCTURE, constants.alpha),
    ]
    for ours, theirs in pairs:
        assert ours == pytest.approx(theirs, rel=1e-9)
