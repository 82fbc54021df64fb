"""The LP SCF energy as a function of the geometry, for optimisers and dynamics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pyqc.binding.cluster import Cluster
from pyqc.binding.job import Job, layered_basis
from pyqc.binding.lp_scf import ProjectedSolution, solve_projected
from pyqc.binding.memory import check_memory
from pyqc.binding.monomers import solve_monomers
from pyqc.binding.partition import partition
from pyqc.errors import InputError
from pyqc.parallel.memory import memory_budget
from pyqc.parallel.team import Team
from pyqc.results import Array
from pyqc.scf.converge import MAX_CYCLES, TOLERANCE, check_options
from pyqc.scf.hartree_fock import basis_label
from pyqc.system.basis import BasisSet
from pyqc.system.basis_library import BasisLike
from pyqc.system.molecule import Molecule


@dataclass(frozen=True, eq=False, repr=False)
class SurfacePoint:
    energy: float
    basis: BasisSet
    _job: Job
    _solution: ProjectedSolution

    @property
    def dipole(self) -> Array:
        return self._solution.dipole

    def gradient(self) -> Array:
        return self._solution.gradient()


def lp_energy(
    molecule: Molecule,
    basis: BasisLike,
    *,
    spherical: bool | None = None,
    fragments: Sequence[int] | None = None,
    fragment_charges: Sequence[int] | None = None,
    fragment_multiplicities: Sequence[int] | None = None,
    fragment_basis: Mapping[int, BasisLike] | None = None,
    guess: SurfacePoint | None = None,
    tolerance: float = TOLERANCE,
    max_cycles: int = MAX_CYCLES,
    memory: str | int | None = None,
    comm: Any = None,
) -> SurfacePoint:
    """The LP SCF without charge transfer. A `guess` also fixes the fragments and the basis."""
    check_options(tolerance, max_cycles)
    team = Team.of(comm)
    team.require_same(molecule, basis_label(basis), spherical, fragments, fragment_charges, tolerance)
    if guess is None:
        parts = partition(molecule, fragments, fragment_charges, fragment_multiplicities)
        placed = team.decide(lambda: layered_basis(molecule, parts, basis, fragment_basis or {}, spherical))
    elif _identity(guess.basis.molecule) == _identity(molecule):
        parts, placed = guess._job.fragments, guess.basis.on(molecule)
    else:
        raise InputError("The guess belongs to other atoms, or to another charge or multiplicity.")
    job = Job(placed, parts, team, memory_budget(memory), tolerance=tolerance, max_cycles=max_cycles)
    check_memory(job, "lp")
    if guess is None:
        orbitals = [monomer.orbitals for monomer in solve_monomers(job)]
    else:
        orbitals = guess._solution.cluster.coefficients(guess._solution.orbitals)
    solution = solve_projected(job, Cluster(job, orbitals), reorient=guess is None)
    return SurfacePoint(team.decide(lambda: solution.energy), placed, job, solution)


def _identity(molecule: Molecule) -> tuple[object, ...]:
    return molecule.symbols, molecule.charge, molecule.multiplicity
