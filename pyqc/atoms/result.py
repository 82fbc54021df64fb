"""What the atomic solver gives."""

from dataclasses import dataclass
from decimal import Decimal
from os import PathLike
from typing import Any

from pyqc.results import Result, Table
from pyqc.system.configuration import LETTERS


@dataclass(frozen=True)
class Orbital:
    """A subshell's radial function. The coefficients multiply Gaussians of unit norm."""

    name: str
    l: int
    electrons: int
    energy: Decimal
    top: int
    exponents: tuple[Decimal, ...]
    coefficients: tuple[Decimal, ...]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Atom(Result):
    """In atomic units. Each Decimal holds only digits that are known."""

    symbol: str
    configuration: str
    term: str
    energy: Decimal
    error_estimate: Decimal | None  # of the energy, against the Hartree-Fock limit; None in one's own basis
    virial_ratio: Decimal  # -V / T
    density_at_nucleus: Decimal
    orbitals: tuple[Orbital, ...]
    ratio: Decimal
    iterations: int

    @property
    def top(self) -> int:
        """Of the lowest l."""
        return min(self.orbitals, key=lambda orbital: orbital.l).top

    @property
    def orbital_energies(self) -> dict[str, Decimal]:
        return {orbital.name: orbital.energy for orbital in self.orbitals}

    def basis_text(self) -> str:
        """The orbitals as a contracted basis set, in NWChem's format."""
        lines = [f"# {self._title()}", f"# energy {self.energy:f}", 'BASIS "ao basis" SPHERICAL PRINT']
        for orbital in sorted(self.orbitals, key=lambda orbital: orbital.l):
            lines.append(f"{self.symbol}    {LETTERS[orbital.l].upper()}")
            lines += [
                f"  {z:E}  {c: E}" for z, c in zip(orbital.exponents, orbital.coefficients, strict=True)
            ]
        return "\n".join([*lines, "END", ""])

    def write_basis(self, path: str | PathLike[str]) -> None:
        from pyqc.files import write_text

        write_text(path, self.basis_text())

    def _title(self) -> str:
        term = "configuration average" if self.term == "average" else self.term
        charge, mass = self.settings["charge"], self.settings["mass_number"]
        return (
            f"Restricted Hartree-Fock of {self.symbol}{f', charge {charge:+d}' if charge else ''}: "
            f"{self.configuration}, {term}; {self.settings['nucleus']} nucleus"
            f"{f' of mass number {mass}' if mass else ''}"
        )

    def _bases(self) -> dict[str, dict[str, int]]:
        return {LETTERS[o.l]: {"top": o.top, "size": len(o.exponents)} for o in self.orbitals}

    def _values(self) -> dict[str, Any]:
        numbers = ("energy", "virial_ratio", "density_at_nucleus", "ratio")
        return {name: f"{getattr(self, name):f}" for name in numbers} | {
            "error_estimate": None if self.error_estimate is None else f"{self.error_estimate:e}",
            "orbital_energies": {name: f"{energy:f}" for name, energy in self.orbital_energies.items()},
            "symbol": self.symbol,
            "configuration": self.configuration,
            "term": self.term,
            "top": self.top,
            "bases": self._bases(),
            "iterations": self.iterations,
        }

    def _sections(self) -> list[Table | str]:
        rows = [("energy", f"{self.energy:f}", "hartree")]
        if self.error_estimate is not None:
            rows.append(("estimated error", f"{self.error_estimate:e}", "hartree"))
        rows.append(("virial ratio -V/T", f"{self.virial_ratio:f}", ""))
        rows.append(("density at the nucleus", f"{self.density_at_nucleus:f}", "/bohr^3"))
        levels = [(o.name, str(o.electrons), f"{o.energy:f}") for o in self.orbitals]
        bases = [(letter, str(b["top"]), str(b["size"])) for letter, b in self._bases().items()]
        return [
            Table(self._title(), (), rows),
            Table("Orbitals", ("subshell", "electrons", "energy, hartree"), levels),
            Table(f"Even-tempered basis of ratio {self.ratio}", ("l", "top", "size"), bases),
        ]
