import numpy as np
import pytest

from pyqc.examples import example_path

WATER = example_path("water")


def test_json_and_table_agree(cli):
    values = cli("scf", WATER, "--basis", "6-31G*", "--gradient", "--json").json
    assert values["n_basis"] == 19 and values["iterations"] == len(values["residuals"])
    assert np.abs(np.sum(values["gradient"], axis=0)).max() < 1e-8
    assert set(values["seconds"]) == {"setup", "scf", "gradient"}
    assert f"{values['energy']:.8f}"[:-1] in cli("scf", WATER, "--basis", "6-31G*", "--solver", "bfgs").out


def test_an_unconverged_scf_prints_no_number(cli):
    run = cli("scf", WATER, "--max-cycles", 2, "--quiet")
    assert (run.status, run.out) == (3, "") and "did not converge" in run.err


def test_precision_gives_the_same_energy_with_more_digits(cli):
    words = ("scf", WATER, "--basis", "STO-3G", "--json")
    precise = cli(*words, "--precision", "quad-double").json
    assert len(precise["energy_text"]) > 50
    assert precise["energy"] == pytest.approx(cli(*words).json["energy"], abs=1e-9)
    assert cli(*words, "--precision", 40, "--gradient").status == 2


def test_a_dry_run_computes_nothing(cli):
    values = cli("scf", WATER, "--dry-run", "--json").json
    assert values["n_basis"] == 24 and "energy" not in values
