"""Nuclei, charge and spin."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from pyqc.errors import InputError
from pyqc.results import Array
from pyqc.system.elements import atomic_number, element_symbol
from pyqc.units import ANGSTROM_PER_BOHR


@dataclass(frozen=True, eq=False)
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
        self._check_atoms()
        self._check_electrons()

    @classmethod
    def read(cls, path: str | PathLike[str], **options: Any) -> "Molecule":
        from pyqc.system.readers import read_molecule

        return read_molecule(path, **options)

    @classmethod
    def parse(cls, text: str, **options: Any) -> "Molecule":
        from pyqc.system.readers import parse_molecule

        return parse_molecule(text, **options)

    def __len__(self) -> int:
        return len(self.symbols)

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
