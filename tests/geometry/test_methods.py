"""Optimisation on pyqc's own surfaces, and its command."""

import numpy as np
import pytest

from pyqc import Molecule, dv_xalpha, hartree_fock, optimize_geometry
from tests.support import from_ase


@pytest.mark.parametrize("stepper", ["trust-region", "mciver-komornicki"])
def test_water_reaches_the_published_minimum(cli, water_file, stepper):
    # RHF/STO-3G in NIST's CCCBDB: -74.965901 hartree, 0.989 angstrom, 100.0 degrees.
    run = cli(
        "optimize", water_file, "--basis", "STO-3G", "--stepper", stepper, "--output", "end.xyz", "--json"
    )
    assert run.json["energy"] == pytest.approx(-74.965901, abs=1e-6)
    oxygen, *hydrogens = np.array(run.json["coordinates"])
    first, second = hydrogens - oxygen
    assert np.linalg.norm(first) == pytest.approx(0.989, abs=1e-3)
    assert np.degrees(np.arccos(first @ second / (first @ first))) == pytest.approx(100.0, abs=0.1)
    for name, frame in (("end.xyz", 1), ("end_trajectory.xyz", run.json["steps"])):
        np.testing.assert_allclose(
            Molecule.read(name, frame=frame).coordinates, run.json["coordinates"], atol=1e-9
        )


def test_the_table_gives_bonds_and_angles(cli, water_file):
    run = cli("optimize", water_file, "--basis", "STO-3G", "--freeze", "1")
    assert "O1-H2   0.989" in run.out
    assert "H2-O1-H3   100.0" in run.out
    assert "step   2   energy" in run.err


def test_the_step_limit_keeps_the_geometry(cli, water_file):
    run = cli("optimize", water_file, "--basis", "STO-3G", "--max-steps", 2, "--output", "end.xyz", "--json")
    assert (run.status, run.out) == (3, "")
    assert (
        hartree_fock(Molecule.read("end.xyz"), "STO-3G").energy
        < hartree_fock(from_ase("H2O"), "STO-3G").energy - 1e-3
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--output water.xyz", "overwrite the input"),
        ("--output missing/end.xyz", "folder does not exist"),
        ("--output end.pdb", "written as XYZ"),
        ("--points 5000", "does not apply"),
        ("--freeze 4", "from 1 to 3"),
        ("--fragments 2,1", "does not apply"),
    ],
)
def test_refusals_come_before_the_work(cli, water_file, words, cause):
    run = cli("optimize", water_file, *words.split())
    assert run.status == 2
    assert cause in run.err
    assert "step" not in run.err


def test_a_linear_radical_ends_with_no_force():
    result = optimize_geometry(from_ase("CCH", multiplicity=2), "hf", "STO-3G")
    assert np.abs(hartree_fock(result.molecule, "STO-3G").gradient()).max() < 4.5e-4
    assert np.abs(result.coordinates[:, :2]).max() < 1e-6


def test_without_superposition_error_a_dimer_is_longer():
    ends = [optimize_geometry(from_ase("Water_dimer"), name, "STO-3G").coordinates for name in ("hf", "lp")]
    plain, projected = (np.linalg.norm(end[0] - end[3]) for end in ends)
    assert plain == pytest.approx(2.74, abs=0.02)
    assert projected > plain + 0.1


def test_xalpha_takes_its_own_flags(cli, water_file):
    words = ("optimize", water_file, "--method", "xalpha", "--basis", "minimal", "--points", 4000, "--json")
    assert cli(*words, "--dry-run").json["n_points"] == 12000
    end = cli(*words, "--output", "end.xyz").json
    again = dv_xalpha(Molecule.read("end.xyz"), basis="minimal", points=4000)
    assert again.energy == pytest.approx(end["energy"], abs=1e-6)
    assert end["energy"] < end["energies"][0] - 1e-3
    assert np.abs(again.gradient()).max() < 1e-3
