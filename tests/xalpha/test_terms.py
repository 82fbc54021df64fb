"""Each term of the energy against a slow or an independent evaluation."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import lebedev_rule

from pyqc import native
from pyqc.xalpha.fitting import coulomb_gradient, coulomb_integrals, fit_basis
from pyqc.xalpha.grid import grid_sites
from pyqc.xalpha.model import MolecularBasis
from pyqc.xalpha.neutral_atoms import neutral_atom_energy
from pyqc.xalpha.occupations import fill
from pyqc.xalpha.radial import RADII, WEIGHTS
from tests.xalpha.shapes import GENERAL, atom, diatomic


@pytest.mark.parametrize("memory", [0, 1e9])
def test_blocked_sums_match_plain_ones(memory):
    molecule = diatomic("Cl", "H", 1.3)
    basis, random = MolecularBasis.of(molecule, 0.7, "polarized"), np.random.default_rng(0)
    grid = native.vectorised("quadrature").Grid(grid_sites(molecule, 1000, "fcc"), basis.atoms, 0, 1, memory)
    weights, _, positions = grid.describe()
    values = basis.values(np.eye(basis.size), positions)
    field, matrix = random.normal(size=len(weights)), random.normal(size=(basis.size, basis.size))
    matrix += matrix.T
    assert np.allclose(grid.matrix(field), (values * weights * field) @ values.T, rtol=0, atol=1e-12)
    assert np.allclose(grid.density(matrix), np.einsum("ip,ip->p", values, matrix @ values), rtol=1e-10)


@pytest.mark.parametrize("symbol", ["He", "Ca", "Pd"])
def test_an_atom_s_functions_are_orthonormal(symbol):
    directions, areas = lebedev_rule(7)
    positions = (RADII[::2, None, None] * directions.T).reshape(-1, 3)
    weights = np.outer(2 * (WEIGHTS * RADII**2)[::2], areas).ravel()
    basis = MolecularBasis.of(atom(symbol), 0.7, "polarized")
    values = basis.values(np.eye(basis.size), positions)
    assert np.allclose((values * weights) @ values.T, np.eye(basis.size), rtol=0, atol=1e-5)  # tails are cut


def test_the_kinetic_energy_is_that_of_the_values():
    molecule, step = atom("O", multiplicity=3), 0.02
    basis, points = MolecularBasis.of(molecule, 0.7, "polarized"), np.outer([0.7, 1.5, 3.0], GENERAL)

    def values(shift):
        return basis.values(np.eye(basis.size), points + shift)

    laplacian = sum(values(d) + values(-d) - 2 * values(0) for d in step * np.eye(3)) / step**2
    applied = SimpleNamespace(**vars(basis.atoms[0]) | {"radial": basis.atoms[0].kinetic})
    assert np.allclose(
        MolecularBasis(molecule, (applied,)).values(np.eye(basis.size), points), -laplacian / 2, atol=1e-2
    )


def test_neutral_hydrogen_atoms():
    # The Coulomb integral of Heitler and London's H2, for exact 1s clouds.
    class Hydrogen:
        number, ranges, density = 1, (30.0,), np.exp(-2 * RADII) / np.pi

    def exact(r):
        return np.exp(-2 * r) * (1 / r + 5 / 8 - 3 * r / 4 - r * r / 6)

    energy, gradient = neutral_atom_energy([Hydrogen()] * 2, np.outer([0, 1.4], GENERAL))
    assert energy == pytest.approx(exact(1.4), abs=1e-9)
    assert gradient[1] == pytest.approx(GENERAL * exact(1.4 + 1e-20j).imag / 1e-20, abs=1e-9)


def test_fit_integrals_match_pyscf():
    from pyscf import gto

    basis, axis = fit_basis(8), 2.1 * GENERAL
    momenta = np.sqrt(basis.lm).astype(int)
    shells = [
        [l, [basis.exponents[k], 1]]
        for l, k in dict.fromkeys(zip(momenta.tolist(), basis.exponent_index, strict=True))
    ]
    peer = gto.M(atom=[("O", axis), ("O", (0, 0, 0))], unit="bohr", basis={"O": shells})
    theirs, count = peer.intor("int2c2e"), len(momenta)
    theirs = theirs[:count, count:] / np.sqrt(np.outer(theirs.diagonal()[:count], theirs.diagonal()[:count]))
    norms = np.sqrt(coulomb_integrals(basis, basis, np.zeros(3)).diagonal())
    ours = coulomb_integrals(basis, basis, axis) / np.outer(norms, norms)
    assert np.allclose(
        np.sort(ours, axis=None), np.sort(theirs, axis=None), rtol=0, atol=1e-10
    )  # the orders differ


def test_fit_gradient_matches_finite_differences():
    first, second, axis = fit_basis(8), fit_basis(1), 2.1 * GENERAL
    left, right = np.cos(np.arange(len(first.lm))) / 100, np.sin(np.arange(len(second.lm)))
    differences = [
        left
        @ (coulomb_integrals(first, second, axis + d) - coulomb_integrals(first, second, axis - d))
        @ right
        / 2e-5
        for d in 1e-5 * np.eye(3)
    ]
    assert coulomb_gradient(first, second, axis, left, right) == pytest.approx(differences, rel=1e-6)


def test_degenerate_levels_share_their_electrons():
    levels = np.array([-1.0, -0.30001, -0.3, -0.29999, 0.1])
    assert fill(levels, 2, 0) == pytest.approx([1, 1 / 3, 1 / 3, 1 / 3, 0])
    assert fill(levels, 4, 0) == pytest.approx([1, 1, 1, 1, 0])
    assert fill(levels, 2, 0.05).sum() == pytest.approx(2, abs=1e-12)
    assert fill(levels, 0, 0.05).sum() == 0
