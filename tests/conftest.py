import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=50, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public geometries and values."""
    folder = os.environ.get("PYQC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("PYQC_DATA does not name the reference data")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Runs a pyqc command in this process, and gives its status, out, err and json."""
    from pyqc.cli.main import main

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        parsed = json.loads(out) if "--json" in words and out else None
        return SimpleNamespace(status=status, out=out, err=err, json=parsed)

    return run


@pytest.fixture
def water_file(tmp_path, monkeypatch):
    """Moves to an empty folder, and writes water.xyz there."""
    from pyqc.system.writer import xyz_text
    from tests.support import from_ase

    monkeypatch.chdir(tmp_path)
    Path("water.xyz").write_text(xyz_text(from_ase("H2O")))
    return "water.xyz"
