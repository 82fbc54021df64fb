"""Molecules from files and text."""

from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pyqc.system.molecule import Molecule
from pyqc.units import EXACT_ANGSTROM_PER_BOHR


def read_molecule(path: str | PathLike[str], **options: Any) -> Molecule:
    return parse_molecule(Path(path).read_text(), **options)


def parse_molecule(text: str, *, charge: int | None = None, multiplicity: int | None = None) -> Molecule:
    _, comment, *lines = text.strip().splitlines()
    stated = dict(word.split("=", 1) for word in comment.split() if "=" in word)
    rows = [line.split() for line in lines]
    exact = tuple(tuple(Fraction(x) / EXACT_ANGSTROM_PER_BOHR for x in row[1:4]) for row in rows)
    return Molecule(
        tuple(row[0] for row in rows),
        np.array(exact, dtype=float),
        int(stated.get("charge", 0)) if charge is None else charge,
        int(stated.get("multiplicity", 1)) if multiplicity is None else multiplicity,
        tuple(map(int, stated["fragments"].split(","))) if "fragments" in stated else None,
        name=stated.get("name", ""),
        _stated_positions=exact,
    )
