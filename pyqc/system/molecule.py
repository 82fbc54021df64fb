"""Nuclei, charge and spin."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import fsum
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np

from pyqc.errors import InputError
from pyqc.results import Array
from pyqc.system.elements import atomic_number, element_symbol
from pyqc.system.limits import MAX_ATOMS, MAX_COORDINATE
from pyqc.system.neighbours import pair_closer_than
from pyqc.units import ANGSTROM_PER_BOHR

_COINCIDENT = 0.05  # bohr


@dataclass(frozen=True, eq=False, repr=False)
class Molecule:
    """Atoms at `positions` (bohr). A ghost atom has basis functions, but no nucleus and no electrons."""

    symbols: tuple[str, ...]
    positions: Array
    charge: int = 0
    multiplicity: int = 1
    fragments: tuple[int, ...] | None = None  # atom counts of consecutive molecules, where stated
    ghosts: frozenset[int] = frozenset()  # atom indices, from 0
    name: str = ""
    _stated_positions: tuple[tuple[Fraction, ...], ...] | None = None  # bohr, with every digit of the file

    def __post_init__(self) -> None:
        positions = np.array(self.positions, dtype=float)
        positions.flags.writeable = False
        object.__setattr__(self, "positions", positions)
        object.__setattr__(self, "symbols", tuple(element_symbol(atomic_number(s)) for s in self.symbols))
        object.__setattr__(self, "ghosts", frozenset(self.ghosts))
        for name in ("charge", "multiplicity"):
            object.__setattr__(self, name, _whole_number(getattr(self, name), name))
        self._check_atoms()
        self._check_fragments()
        self._check_electrons()

    @classmethod
    def read(cls, path: str | PathLike[str], **options: Any) -> "Molecule":
        """From an XYZ, PDB, MOL, SDF or Gaussian file. Options: charge, multiplicity, units, frame."""
        from pyqc.system.readers import read_molecule

        return read_molecule(path, **options)

    @classmethod
    def parse(cls, text: str, **options: Any) -> "Molecule":
        """From the text of such a file, with the same options."""
        from pyqc.system.readers import parse_molecule

        return parse_molecule(text, **options)

    def __len__(self) -> int:
        return len(self.symbols)

    def __repr__(self) -> str:
        return f"<Molecule {self.formula}, charge {self.charge}, multiplicity {self.multiplicity}>"

    @cached_property
    def numbers(self) -> Array:
        """Atomic numbers, of ghosts too."""
        return np.array([atomic_number(symbol) for symbol in self.symbols])

    @cached_property
    def nuclear_charges(self) -> Array:
        return np.array([0 if atom in self.ghosts else number for atom, number in enumerate(self.numbers)])

    @property
    def coordinates(self) -> Array:
        """The positions in angstrom."""
        return self.positions * ANGSTROM_PER_BOHR

    @property
    def exact_positions(self) -> tuple[tuple[Fraction, ...], ...]:
        """The positions as rational numbers: the file's decimals, or else the doubles' own values."""
        return self._stated_positions or tuple(tuple(map(Fraction, row)) for row in self.positions.tolist())

    @property
    def n_electrons(self) -> int:
        return int(self.nuclear_charges.sum()) - self.charge

    @property
    def n_alpha(self) -> int:
        return (self.n_electrons + self.multiplicity - 1) // 2

    @property
    def n_beta(self) -> int:
        return self.n_electrons - self.n_alpha

    @property
    def formula(self) -> str:
        counts = Counter(symbol for atom, symbol in enumerate(self.symbols) if atom not in self.ghosts)
        order = sorted(counts, key=lambda s: ("C" in counts and s not in ("C", "H"), s))
        return "".join(symbol + (str(counts[symbol]) if counts[symbol] > 1 else "") for symbol in order)

    @cached_property
    def nuclear_repulsion(self) -> float:
        """The sum of Z_A Z_B / R_AB over pairs of nuclei, in hartree."""
        real = np.flatnonzero(self.nuclear_charges)
        charges, positions = self.nuclear_charges[real], self.positions[real]
        return fsum(
            charges[atom] * charges[:atom] @ (1 / np.linalg.norm(positions[:atom] - positions[atom], axis=1))
            for atom in range(1, len(real))
        )

    def nuclear_repulsion_gradient(self) -> Array:
        """(atoms, 3), in hartree/bohr."""
        real = np.flatnonzero(self.nuclear_charges)
        gradient = np.zeros((len(self), 3))
        for atom in real:
            others = real[real != atom]
            apart = self.positions[others] - self.positions[atom]
            strengths = self.nuclear_charges[others] / np.linalg.norm(apart, axis=1) ** 3
            gradient[atom] = self.nuclear_charges[atom] * strengths @ apart
        return gradient

    def label(self, atom: int) -> str:
        """An atom's name for people, such as O1: they count from 1."""
        return f"{self.symbols[atom]}{atom + 1}"

    def moved_to(self, positions: Array) -> "Molecule":
        return replace(self, positions=positions, _stated_positions=None)

    def part(
        self, atoms: Iterable[int], *, charge: int = 0, multiplicity: int = 1, keep_ghosts: bool = False
    ) -> "Molecule":
        """The given atoms as a molecule of their own. With `keep_ghosts` the others stay, as ghosts."""
        chosen = list(atoms)
        real = set(chosen) - self.ghosts
        kept: Sequence[int] = range(len(self)) if keep_ghosts else chosen
        stated = self._stated_positions
        return Molecule(
            tuple(self.symbols[atom] for atom in kept),
            self.positions[list(kept)],
            charge,
            multiplicity,
            ghosts=frozenset(index for index, atom in enumerate(kept) if atom not in real),
            _stated_positions=stated and tuple(stated[atom] for atom in kept),
        )

    def _check_atoms(self) -> None:
        if not self.symbols:
            raise InputError("The molecule has no atoms.")
        if self.positions.shape != (len(self), 3) or not np.isfinite(self.positions).all():
            raise InputError(f"Each of the {len(self)} atoms needs three finite coordinates.")
        if len(self) > MAX_ATOMS:
            raise InputError(f"The molecule has {len(self):,} atoms, but the limit is {MAX_ATOMS:,}.")
        if (distances := np.abs(self.positions).max(axis=1)).max() > MAX_COORDINATE:
            label = self.label(int(distances.argmax()))
            raise InputError(f"Atom {label} is more than {MAX_COORDINATE:.0e} bohr from the origin.")
        if not self.ghosts <= set(range(len(self))):
            raise InputError(f"Ghost atoms are indices from 0 to {len(self) - 1}, not {sorted(self.ghosts)}.")
        real = np.flatnonzero(self.nuclear_charges)
        if pair := pair_closer_than(self.positions[real], _COINCIDENT):
            first, second = map(self.label, sorted(real[list(pair)]))
            raise InputError(f"Atoms {first} and {second} are at the same place.")

    def _check_fragments(self) -> None:
        if self.fragments is None:
            return
        counts = tuple(_whole_number(count, "size of a fragment") for count in self.fragments)
        object.__setattr__(self, "fragments", counts)
        if min(counts, default=0) < 1:
            raise InputError("Each fragment needs at least one atom.")
        if sum(counts) != len(self):
            raise InputError(f"The fragments hold {sum(counts)} atoms, but the molecule has {len(self)}.")

    def _check_electrons(self) -> None:
        count, unpaired = self.n_electrons, self.multiplicity - 1
        if count < 0:
            raise InputError(f"A charge of {self.charge:+d} takes more electrons than {self.formula} has.")
        if not 0 <= unpaired <= count:
            raise InputError(f"Multiplicity {self.multiplicity} is impossible with {count} electrons.")
        if (count - unpaired) % 2:
            raise InputError(
                f"{self.formula} with charge {self.charge} has {count} electrons, which cannot give "
                f"multiplicity {self.multiplicity}; check the charge and the multiplicity."
            )


def _whole_number(value: Any, name: str) -> int:
    if not isinstance(value, Real) or value % 1 != 0:
        raise InputError(f"The {name} must be a whole number, not {value!r}.")
    return int(value)  # type: ignore[call-overload]
