import pytest

from pyqc import dv_xalpha
from tests.support import from_ase


@pytest.fixture(scope="package")
def water():
    return dv_xalpha(from_ase("H2O"), points=10_000)
