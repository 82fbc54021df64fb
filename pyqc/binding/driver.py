"""The binding energy of a cluster."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pyqc.binding.job import Job, layered_basis
from pyqc.binding.memory import check_memory
from pyqc.binding.methods import hartree_fock_binding, projected_binding
from pyqc.binding.partition import partition
from pyqc.binding.result import BindingEnergy
from pyqc.binding.supermolecule import solve_supermolecule
from pyqc.binding.transfer import ETA
from pyqc.errors import InputError
from pyqc.files import FilePath
from pyqc.parallel.memory import memory_budget
from pyqc.parallel.team import Team
from pyqc.scf.converge import MAX_CYCLES, check_options
from pyqc.scf.hartree_fock import basis_label
from pyqc.system.basis_library import BasisLike
from pyqc.system.molecule import Molecule

METHODS = ("lp", "lp-fast", "hf", "mp2", "lmp2")
_TOLERANCES = {"lp": 1e-6, "lp-fast": 1e-4}


def binding_energy(
    molecule: Molecule,
    basis: BasisLike,
    *,
    method: str = "lp",
    spherical: bool | None = None,
    fragments: Sequence[int] | None = None,
    fragment_charges: Sequence[int] | None = None,
    fragment_multiplicities: Sequence[int] | None = None,
    fragment_basis: Mapping[int, BasisLike] | None = None,
    eta: float = ETA,
    mixing: float = 1.0,
    counterpoise: bool = True,
    nucleus: str = "point",
    tolerance: float | None = None,
    max_cycles: int = MAX_CYCLES,
    checkpoint: FilePath | None = None,
    memory: str | int | None = None,
    comm: Any = None,
) -> BindingEnergy:
    """How strongly a cluster is bound, against its fragments at the geometry that they have in it.

    `fragments` are the atom counts of consecutive molecules; by default the file's, or found from the bonds.
    `fragment_basis` maps a fragment's index, from 0, to a basis of its own. `eta` selects the orbitals that
    take part in charge transfer, and `mixing` scales the steps of "lp-fast".
    """
    if method not in METHODS:
        raise InputError(f"The method must be one of {', '.join(METHODS)}, not {method!r}.")
    if not 0 <= eta <= 1:
        raise InputError(f"eta must be from 0 to 1, not {eta}.")
    if not 0 < mixing <= 2:
        raise InputError(f"The mixing parameter must be above 0 and at most 2, not {mixing}.")
    tolerance = _TOLERANCES.get(method, 1e-7) if tolerance is None else tolerance
    check_options(tolerance, max_cycles)
    team, layers = Team.of(comm), fragment_basis or {}
    parts = partition(molecule, fragments, fragment_charges, fragment_multiplicities)
    settings: dict[str, Any] = {
        "method": method,
        "basis": basis_label(basis),
        "fragment_basis": {index + 1: basis_label(own) for index, own in layers.items()},
        "spherical": spherical,
        "charge": molecule.charge,
        "multiplicity": molecule.multiplicity,
        "nucleus": nucleus,
        "tolerance": tolerance,
    }
    settings |= {"lp": {"eta": eta}, "lp-fast": {"eta": eta, "mixing": mixing}}.get(
        method, {"counterpoise": counterpoise}
    )
    team.require_same(molecule, parts, settings, max_cycles)
    placed = team.decide(lambda: layered_basis(molecule, parts, basis, layers, spherical))
    job = Job(placed, parts, team, memory_budget(memory), nucleus, tolerance, max_cycles, checkpoint)
    check_memory(job, method)
    if method.startswith("lp"):
        result = projected_binding(job, method, eta, mixing)
    else:
        result = hartree_fock_binding(job, method, solve_supermolecule(job, counterpoise), counterpoise)
    return replace(result, settings=settings, seconds=job.watch.seconds)
