import numpy as np
import pytest
from scipy.spatial import KDTree

from pyqc import InputError, fcc_grid
from pyqc.xalpha.grid import atom_samples, unit_ball
from tests.support import from_ase
from tests.xalpha.shapes import atom, diatomic


def gaussian_error(molecule, points, grid="fcc"):
    positions, weights = fcc_grid(molecule, points, grid=grid)
    centre = molecule.positions.mean(axis=0) + np.array([0.1, 0.2, 0.3])
    return abs(weights @ np.exp(-0.7 * ((positions - centre) ** 2).sum(axis=1)) * (0.7 / np.pi) ** 1.5 - 1)


def test_the_lattice_is_fcc_about_a_tetrahedral_hole():
    ball = unit_ball(2000, "fcc")
    radii = np.linalg.norm(ball[:, :3], axis=1)
    assert np.isclose(radii, radii.min()).sum() == 4
    distances = KDTree(ball[:, :3]).query(ball[radii < 0.5, :3], k=14)[0]
    spacing = np.cbrt(np.sqrt(2) * ball[0, 3])
    assert np.allclose(distances[:, 1:13], spacing)
    assert np.allclose(distances[:, 13], np.sqrt(2) * spacing)


@pytest.mark.parametrize("points", [1, 5, 128, 1000, 18_800])
def test_each_atom_has_the_points_asked_for(points):
    positions, weights = fcc_grid(from_ase("H2O"), points)
    assert positions.shape == (3 * points, 3)
    assert np.isfinite(weights).all() and weights.min() >= 0


@pytest.mark.parametrize(("grid", "bound"), [("fcc", 1e-5), ("product", 1e-5), ("quasi-random", 5e-3)])
def test_a_gaussian_between_the_atoms_has_unit_charge(grid, bound):
    assert gaussian_error(from_ase("H2O"), 37_600, grid) < bound


def test_the_lattice_beats_quasi_random_points():
    molecule = diatomic("Sn", "Te", 2.55)
    assert 20 * gaussian_error(molecule, 37_600) < gaussian_error(molecule, 37_600, "quasi-random")


def test_the_partition_matches_its_formula():
    molecule, count = from_ase("NH3"), 300
    positions, weights = fcc_grid(molecule, count)
    distances = np.linalg.norm(positions[:, None] - molecule.positions, axis=2)
    cells = np.ones_like(distances)
    for i, j in np.argwhere(~np.eye(4, dtype=bool)):
        mu = (distances[:, i] - distances[:, j]) / np.linalg.norm(
            molecule.positions[i] - molecule.positions[j]
        )
        for _ in range(4):
            mu = 1.5 * mu - 0.5 * mu**3
        cells[:, i] *= (1 - mu) / 2
    shares = cells[np.arange(4 * count), np.repeat(np.arange(4), count)] / cells.sum(axis=1)
    whole = np.concatenate([atom_samples(number, count, "fcc")[:, 3] for number in molecule.numbers])
    assert np.allclose(weights / whole, shares, rtol=0, atol=1e-12)


@pytest.mark.parametrize("options", [{"points": 0}, {"points": 1.5}, {"points": 10**9}, {"grid": "bcc"}])
def test_bad_grids_are_refused(options):
    with pytest.raises(InputError):
        fcc_grid(atom("He"), **options)
