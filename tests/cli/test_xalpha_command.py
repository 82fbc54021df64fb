import pytest

from pyqc.examples import example_path

QUICK = ("--points", 4000, "--basis", "minimal")


def test_json(cli):
    result = cli("xalpha", example_path("water"), *QUICK, "--alpha", "schwarz", "--gradient", "--json").json
    assert -76.5 < result["energy"] < -76
    assert len(result["gradient"]) == len(result["charges"]) == 3
    assert len(result["orbital_energies"]) == result["n_basis"] == 7
    assert result["compositions"][0]["O1 1s"] == pytest.approx(1, abs=0.01)
    assert result["settings"]["alpha"] == "schwarz"


def test_the_table_says_what_is_left_out_for_heavy_atoms(cli, tmp_path):
    (tmp_path / "hi.xyz").write_text("2\n\nH 0 0 0\nI 0 0 1.62\n")
    out = cli("xalpha", tmp_path / "hi.xyz", *QUICK, "--gradient").out
    for words in ("non-relativistic", "electron count", "I2 5p", "H1-I2", "Gradient"):
        assert words in out


@pytest.mark.parametrize(
    ("flags", "status"), [(("--points", 20), 2), (("--alpha", "x"), 2), ((*QUICK, "--max-cycles", 1), 3)]
)
def test_failures(cli, flags, status):
    run = cli("xalpha", example_path("water"), "--quiet", *flags)
    assert (run.status, run.out, run.err.count("\n")) == (status, "", 1)


def test_dry_run(cli):
    assert cli("xalpha", example_path("water"), *QUICK, "--dry-run", "--json").json["n_points"] == 12_000
