import csv
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from bench import molecules
from pyqc import InputError, Molecule
from pyqc.system.fragments import find_bonds, find_fragments
from pyqc.system.nuclei import Nucleus, default_mass_number, nuclear_exponents
from tests.support import from_ase


def test_nuclear_repulsion_matches_dalton():
    # Dalton's test geoopt_prop.
    y, z = 1.4225656180, 0.9797335611
    water = Molecule(("O", "H", "H"), [[0, 0, -0.0879638432], [0, y, z], [0, -y, z]])
    assert water.nuclear_repulsion == pytest.approx(9.346957743637, abs=1e-9)


def test_repulsion_gradient_is_its_derivative_and_skips_ghosts():
    pair = from_ase("Water_dimer").part([0, 1, 2, 3], keep_ghosts=True)
    shift = 1e-5 * np.random.default_rng(0).normal(size=(6, 3))
    up, down = (pair.moved_to(pair.positions + sign * shift).nuclear_repulsion for sign in (1, -1))
    assert np.vdot(pair.nuclear_repulsion_gradient(), shift) == pytest.approx((up - down) / 2, rel=1e-7)
    assert pair.nuclear_repulsion == pytest.approx(pair.part([0, 1, 2, 3]).nuclear_repulsion)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"multiplicity": 2}, "10 electrons"),
        ({"charge": 0.5}, "whole number"),
        ({"charge": 11}, "more electrons"),
        ({"fragments": (2, 2)}, "hold 4 atoms"),
        ({"ghosts": {3}}, "Ghost"),
        ({"symbols": ("O", "H", "Hh")}, "did you mean"),
        ({"positions": [[0, 0, 0], [0, 0, 2], [0, 1e-3, 2 - 1e-9]]}, "H2 and H3 are at the same place"),
    ],
)
def test_bad_molecules_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        replace(from_ase("H2O"), **options)


def test_a_heap_of_coincident_atoms_is_refused():
    with pytest.raises(InputError, match="same place"):
        Molecule(("He",) * 50_000, np.zeros((50_000, 3)))


def test_fragments_need_not_be_consecutive():
    shuffled = from_ase("Water_dimer").part([0, 3, 1, 4, 2, 5])
    assert find_fragments(shuffled) == ((0, 2, 4), (1, 3, 5))


@pytest.mark.parametrize(("rest", "charge", "first"), [("", 1, (0,)), ("Cl 0 0 -2.4", 0, (0, 4))])
def test_a_solvated_metal_is_not_bonded_to_its_solvent(rest, charge, first):
    cluster = Molecule.parse(f"Na 0 0 0\nO 0 0 2.2\nH 0 .76 2.8\nH 0 -.76 2.8\n{rest}", charge=charge)
    assert find_fragments(cluster) == (first, (1, 2, 3))


@pytest.mark.parametrize(
    ("name", "formula", "pieces"),
    [
        ("water_400", "H800O400", 400),
        ("alkane_c12", "C12H26", 1),
        ("adenine_thymine", "C10H11N7O2", 2),
        ("gly5", "C10H17N5O6", 1),
        ("taxol", "C30H47N15O16", 1),
    ],
)
def test_generated_molecules_have_the_right_bonds(monkeypatch, name, formula, pieces):
    monkeypatch.delenv("PYQC_DATA", raising=False)
    molecule = replace(molecules.load(name), fragments=None)
    assert molecule.formula == formula
    assert len(find_fragments(molecule)) == pieces
    rings = 3 * (name == "adenine_thymine")
    assert len(find_bonds(molecule)) == len(molecule) - pieces + rings


def test_bonds_give_the_stated_fragments_of_public_clusters(data):
    clusters = [m for m in map(Molecule.read, data.glob("molecules/*/*.xyz")) if m.fragments]
    assert len(clusters) > 100
    for cluster in clusters:
        assert find_fragments(replace(cluster, fragments=None)) == find_fragments(cluster), cluster.name


def test_nuclear_radius_is_exact_for_a_cube_and_good_to_its_digits():
    assert Nucleus.of(13, "uniform").rms_radius() == Fraction("3.078") / Fraction("52917.7249")
    root = (
        Nucleus.of(10, "gaussian").rms_radius(120) * Fraction("52917.7249") - Fraction("0.57")
    ) / Fraction("0.836")
    assert abs(root**3 - 20) < Fraction(1, 10**120)
    assert np.isinf(nuclear_exponents(from_ase("H2O"), "point")).all()


def test_nuclei_match_visscher_and_dyall(data):
    for row in csv.DictReader((data / "atoms/nuclei.csv").read_text().splitlines()):
        assert default_mass_number(int(row["z"])) == int(row["mass_number"])
        exponent = float(Nucleus.of(int(row["z"]), "gaussian").exponent())
        assert exponent == pytest.approx(float(row["gaussian_exponent_per_bohr2"]), rel=1e-9)
