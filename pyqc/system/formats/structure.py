"""What a geometry file states, before it is checked as a molecule."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from pyqc.errors import InputError
from pyqc.system.elements import SYMBOLS, atomic_number, element_symbol
from pyqc.system.limits import MAX_ATOMS
from pyqc.system.text import plain_number, quoted

_GHOST = re.compile(r"@(.+)|gh\((.+)\)|(?:ghost|x)[-:](.+)|(.+)-bq", re.IGNORECASE)
_LABEL = re.compile(r"([A-Za-z]{1,20})(?:[0-9_'(#*][\w'()#*]{0,20})?")


@dataclass
class Structure:
    symbols: list[str] = field(default_factory=list)
    coordinates: list[list[str]] = field(default_factory=list)  # as text, so that no digit is lost
    ghosts: set[int] = field(default_factory=set)
    charge: int | None = None
    multiplicity: int | None = None
    fragments: tuple[int, ...] | None = None
    units: str | None = None
    name: str = ""

    def add(self, label: str, coordinates: Sequence[str], line: int) -> None:
        try:
            symbol, ghost = read_label(label)
        except InputError as error:
            raise InputError(f"Line {line}: {error}") from None
        if ghost:
            self.ghosts.add(len(self.symbols))
        self.symbols.append(symbol)
        self.coordinates.append([plain_number(word, line) for word in coordinates])


Frame = Callable[[], Structure]


@lru_cache(maxsize=1024)
def read_label(label: str) -> tuple[str, bool]:
    """The element of a label such as 8, o, C12, D or @O, and whether it marks a ghost."""
    ghost = _GHOST.fullmatch(label[:60])
    name = next(filter(None, ghost.groups())) if ghost else label
    if re.fullmatch(r"[0-9]{1,9}(\.0*)?", name):
        number = int(name.partition(".")[0])
        if not 1 <= number <= len(SYMBOLS):
            raise InputError(f"No element has the atomic number {number}.")
        return element_symbol(number), bool(ghost)
    match = _LABEL.fullmatch(name)
    if not match:
        raise InputError(f"Unknown element {quoted(label)}.")
    isotope = match[1].upper() in ("D", "T")
    return "H" if isotope else element_symbol(atomic_number(match[1])), bool(ghost)


def check_atom_count(count: int) -> None:
    if count > MAX_ATOMS:
        raise InputError(f"The structure has more atoms than the limit of {MAX_ATOMS:,}.")
