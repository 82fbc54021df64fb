"""Binding energies of water clusters in 6-31G**."""

import math

import pytest

import pyqc
from bench.molecules import load
from bench.processes import run_pyqc, write_xyz
from pyqc.binding.partition import partition
from pyqc.system.basis_library import load_basis
from tests.support import to_pyscf

BASIS = "6-31G**"
GHOST_RUNS = 2
PEER_CYCLES = 1  # a whole ghost run takes PySCF minutes

pytestmark = pytest.mark.filterwarnings("ignore:The eta of")


def bind(cluster, method, folder):
    return run_pyqc("bind", write_xyz(cluster, folder), "--basis", BASIS, "--method", method)


def test_lp_against_counterpoise(versus, benchmark, tmp_path):
    """The ratio is a lower bound: PySCF's time is scaled from the first cycles of a few ghost runs."""
    from pyscf import scf

    cluster = load("water_016")
    basis, fragments = load_basis(cluster, BASIS), partition(cluster)
    ghosted = [own.basis(basis, keep_ghosts=True) for own in fragments[:: len(fragments) // GHOST_RUNS]]
    lp, peers = versus(
        lambda: bind(cluster, "lp", tmp_path),
        lambda: [scf.RHF(to_pyscf(own)).run(max_memory=18000, max_cycle=PEER_CYCLES) for own in ghosted],
        peer=f"{GHOST_RUNS} of PySCF's {len(fragments)} ghost runs",
    )
    benchmark.extra_info["scaled_ratio"] = benchmark.extra_info["ratio"] * len(fragments) / GHOST_RUNS
    converged = pyqc.hartree_fock(ghosted[0].molecule, ghosted[0], tolerance=1e-4).energy
    assert 0 < peers[0].e_tot - converged < 0.5  # the same problem, on its way down
    assert lp.energies["frozen"] > lp.energies["lp_scf"] > lp.energies["ct_relaxed"]


def test_fast_against_lp(versus, benchmark, tmp_path):
    cluster = load("water_047")
    fast, exact = versus(
        lambda: bind(cluster, "lp-fast", tmp_path), lambda: bind(cluster, "lp", tmp_path), peer="lp"
    )
    error = (fast.binding_kcal_mol - exact.binding_kcal_mol) / len(fast.fragments)
    benchmark.extra_info["kcal_mol_per_molecule"] = error
    assert abs(error) < 0.01


def test_growth_of_fast(versus, benchmark, tmp_path):
    large, small = versus(
        lambda: bind(load("water_139"), "lp-fast", tmp_path),
        lambda: bind(load("water_032"), "lp-fast", tmp_path),
        peer="32 waters",
        peer_rounds=2,
    )
    # Start-up is left out: it would flatter the exponent.
    growth = sum(large.seconds.values()) / sum(small.seconds.values())
    benchmark.extra_info.update(exponent=math.log(growth, 139 / 32), megabytes=large.megabytes)
    assert large.megabytes < 4000
    assert large.binding_kcal_mol / 139 > small.binding_kcal_mol / 32 > 0  # less of it is surface
