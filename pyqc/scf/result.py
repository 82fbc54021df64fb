"""What an SCF gives, when it converges and when it does not."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyqc.integrals.engine import Integrals
from pyqc.parallel.team import ALONE, Team
from pyqc.results import Array, Result, Table
from pyqc.system.basis import BasisSet
from pyqc.system.molecule import Molecule
from pyqc.system.nuclei import nuclear_exponents
from pyqc.units import DEBYE_PER_AU, EV_PER_HARTREE


@dataclass(frozen=True, eq=False, repr=False)
class ScfState:
    """Where an unfinished SCF stands. It serves as a `guess`, and as nothing else."""

    basis: BasisSet
    orbitals: Array  # closed, then open, then any empty ones
    energy: float = np.nan
    residual: float = np.inf


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HartreeFock(Result):
    """A converged determinant, in atomic units. Orbitals are columns: closed, then open, then empty."""

    basis: BasisSet
    energy: float
    orbitals: Array
    orbital_energies: Array
    occupations: Array
    spin_densities: Array  # (1, n, n) for a closed shell, or alpha and beta
    spin_focks: Array
    dipole: Array  # about the origin of the coordinates
    charges: Array  # Mulliken's
    residuals: Array  # of each cycle
    _team: Team = ALONE
    _gradient: Array | None = None

    @property
    def molecule(self) -> Molecule:
        return self.basis.molecule

    @property
    def iterations(self) -> int:
        return len(self.residuals)

    @property
    def density(self) -> Array:
        """Of both spins together."""
        return self.spin_densities[0] + self.spin_densities[-1]

    @property
    def fock(self) -> Array:
        """The mean over the spins."""
        return (self.spin_focks[0] + self.spin_focks[-1]) / 2

    @property
    def n_dropped(self) -> int:
        """How many nearly dependent combinations of basis functions were left out."""
        return self.basis.size - self.orbitals.shape[1]

    def gradient(self) -> Array:
        """dE/dR for each atom, in hartree/bohr. Every rank of the SCF must call it."""
        if self._gradient is not None:
            return self._gradient
        exponents = nuclear_exponents(self.molecule, self.settings["nucleus"])
        integrals = Integrals(self.basis, nuclear_exponents=exponents, team=self._team)
        return determinant_gradient(integrals, self.spin_densities, self.spin_focks)

    def _values(self) -> dict[str, Any]:
        values = {
            "energy": self.energy,
            "nuclear_repulsion": self.molecule.nuclear_repulsion,
            "n_basis": self.basis.size,
            "n_dropped": self.n_dropped,
            "iterations": self.iterations,
            "residuals": self.residuals,
            "orbital_energies": self.orbital_energies,
            "occupations": self.occupations,
            "dipole": self.dipole,
            "charges": self.charges,
        }
        return values if self._gradient is None else values | {"gradient": self._gradient}

    def _sections(self) -> list[Table | str]:
        molecule, levels = self.molecule, self.orbital_energies * EV_PER_HARTREE
        rows = [("energy", f"{self.energy:.10f}", "hartree"), ("basis functions", str(self.basis.size), "")]
        if self.n_dropped:
            rows.append(("dropped as nearly dependent", str(self.n_dropped), ""))
        rows.append(("iterations", str(self.iterations), ""))
        for name, index in (("HOMO", molecule.n_alpha - 1), ("LUMO", molecule.n_alpha)):
            if 0 <= index < len(levels):
                rows.append((name, f"{levels[index]:.3f}", "eV"))
        rows.append(("dipole moment", f"{np.linalg.norm(self.dipole) * DEBYE_PER_AU:.4f}", "debye"))
        sections: list[Table | str] = [Table(scf_title(self.basis), (), rows)]
        if self._gradient is not None:
            sections.append(gradient_table(molecule, self._gradient))
        return sections


def scf_title(basis: BasisSet) -> str:
    molecule = basis.molecule
    return (
        f"{'RHF' if molecule.multiplicity == 1 else 'ROHF'}/{basis.name} of {molecule.formula}, "
        f"charge {molecule.charge}, multiplicity {molecule.multiplicity}"
    )


def determinant_gradient(integrals: Integrals, densities: Array, focks: Array) -> Array:
    """The gradient of a stationary determinant, with W = P F P for each spin."""
    from pyqc.integrals.derivatives import energy_gradient

    weighted = 2 * (densities @ focks @ densities).mean(axis=0)
    return energy_gradient(integrals, densities[0], densities[-1], weighted)


def gradient_table(molecule: Molecule, gradient: Array) -> Table:
    rows = [
        (f"{atom + 1} {symbol}", *(f"{value:z.8f}" for value in gradient[atom]))
        for atom, symbol in enumerate(molecule.symbols)
    ]
    return Table("Gradient, hartree/bohr", ("atom", "x", "y", "z"), rows)
