from pathlib import Path

import pytest
from matplotlib import rc_context

from pyqc.system.writer import xyz_text
from tests.support import from_ase


@pytest.mark.parametrize(
    ("words", "label"),
    [
        ("scf water.xyz --basis STO-3G", "residual"),
        ("optimize water.xyz --basis STO-3G", "largest force"),
        ("nmr water.xyz --basis STO-3G", "O shielding (ppm)"),
        ("xalpha water.xyz --points 2000 --basis minimal --charge 1 --multiplicity 2", "spin down"),
        ("bind a$^$.xyz --basis STO-3G", "total"),
        ("bind a$^$.xyz water.xyz --basis STO-3G", "a$^$.xyz"),
    ],
)
def test_each_command_draws_its_result(cli, water_file, words, label):
    Path("a$^$.xyz").write_text(xyz_text(from_ase("Water_dimer")))
    with rc_context({"svg.fonttype": "none"}):
        cli(*words.split(), "--plot", "picture.svg")
    assert f">{label}" in Path("picture.svg").read_text()
