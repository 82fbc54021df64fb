"""Each method's energies, gathered into the terms of a binding energy."""

from typing import Any

import numpy as np

from pyqc.binding.cluster import Cluster
from pyqc.binding.job import Job
from pyqc.binding.lp_scf import solve_projected
from pyqc.binding.monomers import solve_monomers
from pyqc.binding.result import BindingEnergy
from pyqc.binding.supermolecule import Supermolecule
from pyqc.binding.transfer import charge_transfer
from pyqc.units import KCAL_MOL_PER_HARTREE

NO_DISPERSION = "Hartree-Fock holds no dispersion, so the true binding is stronger."


def projected_binding(job: Job, method: str, eta: float, mixing: float) -> BindingEnergy:
    with job.watch.stage("monomers"):
        monomers = solve_monomers(job)
    with job.watch.stage("lp_scf"):
        cluster = Cluster(job, [monomer.orbitals for monomer in monomers])
        if method == "lp":
            solution = solve_projected(job, cluster)
        else:
            from pyqc.binding.fast import solve_fast

            solution = solve_fast(job, cluster, mixing)
    with job.watch.stage("charge_transfer"):
        transfer = job.team.decide(
            lambda: charge_transfer(cluster, solution.orbitals, solution.field.focks, eta)
        )
        relaxed = solution.build(transfer.densities).energy
    energies = {
        "monomers": sum(monomer.energy for monomer in monomers),
        "frozen": solution.frozen,
        "lp_scf": solution.energy,
        "ct2": solution.energy + float(transfer.pairs.sum()),
        "ct_infinite": solution.energy + transfer.infinite,
        "ct_relaxed": relaxed,
    }
    terms = {
        "frozen": energies["monomers"] - solution.frozen,
        "polarisation": solution.frozen - solution.energy,
        "charge_transfer": solution.energy - relaxed,
    }
    kept = " and ".join(map(str, transfer.kept)) + " (alpha and beta)" * (cluster.spins - 1)
    notes = (f"Charge transfer goes into {kept} empty orbitals, those with eta >= {eta:.10g}.", NO_DISPERSION)
    extras = {"n_kept": transfer.kept[0]} | ({"n_kept_beta": transfer.kept[1]} if cluster.spins == 2 else {})
    return _result(
        job,
        method,
        terms,
        energies,
        solution.residuals,
        transfer=-transfer.pairs,
        _extras=extras,
        _notes=notes,
    )


def hartree_fock_binding(job: Job, method: str, solved: Supermolecule, counterpoise: bool) -> BindingEnergy:
    energies = {"cluster": solved.cluster.energy, "monomers": sum(own.energy for own in solved.monomers)}
    reference = sum(fragment.energy for fragment in solved.fragments)
    note = "There is no counterpoise correction, so superposition error is counted as binding."
    if counterpoise:
        energies["monomers_counterpoise"] = reference
        error = (energies["monomers"] - reference) * KCAL_MOL_PER_HARTREE
        note = f"Counterpoise has removed {error:z.3f} kcal/mol of superposition error from Hartree-Fock."
    terms = {"hartree_fock": reference - solved.cluster.energy}
    return _result(job, method, terms, energies, solved.cluster.residuals, _notes=(note, NO_DISPERSION))


def _result(
    job: Job, method: str, terms: dict[str, float], energies: dict[str, float], residuals: Any, **more: Any
) -> BindingEnergy:
    return BindingEnergy(
        method=method,
        basis=job.basis,
        fragments=job.fragments,
        terms=terms,
        energies=energies,
        residuals=np.array(residuals),
        **more,
    )
