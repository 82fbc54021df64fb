import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyqc.examples import example_path

WATER = [example_path("water"), "--basis", "STO-3G"]


def test_json_and_table_agree(cli):
    record = cli("nmr", *WATER, "--json", "--solver", "pople", "--tolerance", "1e-9").json
    assert_allclose(np.trace(record["tensors"], axis1=1, axis2=2) / 3, record["isotropic"])
    assert_allclose(np.add(record["diamagnetic"], record["paramagnetic"]), record["tensors"])
    assert record["residuals"][-1] <= 1e-9
    assert record["settings"]["solver"] == "pople"
    assert f"{record['anisotropy'][1]:.4f}" in cli("nmr", *WATER).out


def test_shifts_of_chosen_atoms_against_a_file(cli, tmp_path):
    (tmp_path / "h2.xyz").write_text("2\n\nH 0 0 0\nH 0 0 0.74\n")
    standard = cli("nmr", tmp_path / "h2.xyz", *WATER[1:], "--json").json["isotropic"][0]
    record = cli("nmr", *WATER, "--reference", tmp_path / "h2.xyz", "--atoms", "1,3", "--json").json
    assert (record["atoms"], record["symbols"]) == ([1, 3], ["O", "H"])
    assert record["shifts"] == [None, pytest.approx(standard - record["isotropic"][1])]


def test_a_checkpoint_holds_the_scf_and_the_response(cli, tmp_path):
    words = ["nmr", *WATER, "--json", "--checkpoint", tmp_path / "state"]
    first, again = cli(*words).json, cli(*words).json
    assert len(again["residuals"]) < len(first["residuals"])
    assert_allclose(again["tensors"], first["tensors"], atol=1e-3)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--multiplicity", "3"], "closed shell"),
        (["--atoms", "4"], "from 1 to 3"),
        (["--depth", "0"], "depth"),
        (["--reference", "absent.xyz"], "reference"),
        (["--memory", "1MB"], "memory"),
    ],
)
def test_refusals_come_before_the_scf(cli, flags, cause):
    run = cli("nmr", *WATER, *flags)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert cause in run.err


def test_too_few_steps_and_a_dry_run(cli):
    assert cli("nmr", *WATER, "--max-steps", "1").status == 3
    assert cli("nmr", *WATER, "--dry-run", "--json").json["n_basis"] == 7
