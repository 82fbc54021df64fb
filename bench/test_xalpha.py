"""Xalpha: SbI3 against PySCF, and three molecules of heavy atoms optimised from distorted starts."""

from itertools import combinations

import numpy as np
import pytest

import pyqc
from pyqc.system.fragments import find_bonds
from pyqc.units import ANGSTROM_PER_BOHR
from pyqc.xalpha import basis, grid, model
from tests.xalpha.shapes import antimony_triiodide, diatomic, selenium_ring

# The molecule, its points an atom, and its bond length and angle from PySCF in Sapporo-TZP-2012.
MINIMA = {
    "SnTe": (diatomic("Sn", "Te", 2.7), 37_600, 2.5485, None),
    "Se6": (selenium_ring(2.4, 104), 18_800, 2.342, 101.5),
    "SbI3": (antimony_triiodide(2.8, 103), 37_600, 2.734, 99.6),
}


def test_energy_and_forces_of_antimony_triiodide(versus):
    import basis_set_exchange
    from pyscf import gto

    molecule = antimony_triiodide(2.8, 102)
    text = basis_set_exchange.get_basis("Sapporo-TZP-2012", elements=["Sb", "I"], fmt="nwchem")
    shells = {symbol: gto.parse(text, symbol) for symbol in ("Sb", "I")}
    atoms = list(zip(molecule.symbols, molecule.positions.tolist(), strict=True))

    def theirs():
        peer = gto.M(atom=atoms, unit="bohr", basis=shells, max_memory=18000, verbose=0)
        method = peer.RKS(xc="1.05*LDA,").density_fit().run(chkfile=None)
        return method.e_tot, method.nuc_grad_method().kernel()

    def ours():
        for cached in (basis.atom_basis, grid._samples, model._core_correction):
            cached.cache_clear()
        return pyqc.dv_xalpha(molecule)

    found, (energy, gradient) = versus(ours, theirs, rounds=2)
    print("energy", found.energy - energy, "gradient", np.abs(found.gradient() - gradient).max())
    assert 0 < energy - found.energy < 1  # Gaussians fall short in the cores
    assert np.abs(found.gradient() - gradient).max() < 2e-3


@pytest.mark.parametrize("stepper", ["trust-region", "mciver-komornicki"])
@pytest.mark.parametrize("name", MINIMA)
def test_optimisation(benchmark, name, stepper):
    molecule, points, length, angle = MINIMA[name]
    noise = np.random.default_rng(0).normal(scale=0.06 / ANGSTROM_PER_BOHR, size=molecule.positions.shape)
    start = molecule.moved_to(molecule.positions + noise)
    options = {"method": "xalpha", "points": points, "stepper": stepper}
    result = benchmark.pedantic(pyqc.optimize_geometry, (start,), options, rounds=1)

    lengths, angles = bonds_and_angles(result.molecule)
    benchmark.extra_info.update(lengths=lengths, angles=angles, steps=result.steps)
    print(name, stepper, result.steps, np.round(lengths, 4), np.round(angles, 2))
    assert lengths == pytest.approx([length] * len(find_bonds(molecule)), abs=0.02)
    assert np.ptp(lengths) < 0.005
    assert angles == pytest.approx([angle] * len(angles), abs=1)


def bonds_and_angles(molecule):
    bonds = find_bonds(molecule).tolist()
    arms = [
        (a, molecule.coordinates[b] - molecule.coordinates[a]) for a, b in bonds + [b[::-1] for b in bonds]
    ]
    cosines = [u @ v / np.sqrt((u @ u) * (v @ v)) for (a, u), (b, v) in combinations(arms, 2) if a == b]
    return [float(np.linalg.norm(arm)) for _, arm in arms[: len(bonds)]], np.degrees(
        np.arccos(cosines)
    ).tolist()
