"""Molecules from files and text, in any of the known formats."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pyqc.errors import InputError, warn
from pyqc.system.formats.gaussian import CHARGE_LINE, gaussian_frames
from pyqc.system.formats.molfile import molfile_frames
from pyqc.system.formats.pdb import pdb_frames
from pyqc.system.formats.structure import Frame
from pyqc.system.formats.xyz import xyz_frames
from pyqc.system.limits import MAX_FILE_BYTES
from pyqc.system.molecule import Molecule
from pyqc.system.plausibility import check_distances, check_hydrogens
from pyqc.system.text import quoted, read_text, split_lines
from pyqc.units import EXACT_ANGSTROM_PER_BOHR

LazyMolecule = Callable[[], Molecule]

_READERS = {"xyz": xyz_frames, "pdb": pdb_frames, "mol": molfile_frames, "gaussian": gaussian_frames}
SUFFIXES = {
    ".pdb": "pdb",
    ".ent": "pdb",
    ".mol": "mol",
    ".sdf": "mol",
    ".gjf": "gaussian",
    ".com": "gaussian",
}
_UNITS = {"angstrom": EXACT_ANGSTROM_PER_BOHR, "bohr": Fraction(1)}  # the length of a bohr
_UNIT_SPELLINGS = {"ang": "angstrom", "angstroms": "angstrom", "a": "angstrom", "å": "angstrom", "au": "bohr"}
_MOST_EXACT_ATOMS = 2000  # rationals are slow to make, and no high-precision run comes near this


def read_molecule(path: str | PathLike[str], *, frame: int | None = None, **options: Any) -> Molecule:
    return _chosen(read_frames(path, **options), frame, str(path))


def parse_molecule(text: str, *, frame: int | None = None, **options: Any) -> Molecule:
    if len(text) > MAX_FILE_BYTES:
        raise InputError(f"The text is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
    return _chosen(_frames(text, "", options), frame, "The text")


def read_frames(path: str | PathLike[str], **options: Any) -> list[LazyMolecule]:
    """One function for each frame of a file. It gives that molecule, or raises that frame's own error."""
    return _frames(read_text(path, MAX_FILE_BYTES), str(path), options)


def _frames(text: str, path: str, options: dict[str, Any]) -> list[LazyMolecule]:
    with _naming(path):
        lines = split_lines(text)
        kind = _format(lines, Path(path).suffix.lower())
        return [partial(_molecule, frame, kind, path, **options) for frame in _READERS[kind](lines)]


def _format(lines: list[str], suffix: str) -> str:
    head = [text[:200] for text in lines[:100]]
    if any(re.search(r"\d\s+V[23]000\s*$", text) for text in head[:8]):
        return "mol"
    if any(re.match(r"(ATOM  |HETATM).{24}[ \d-]{4}\.\d{3}", text) for text in lines[:10_000]):
        return "pdb"
    filled = [text.lstrip() for text in head if text.strip() and not text.lstrip().startswith("!")]
    if (
        filled
        and filled[0][0] in "%#"
        and "" in map(str.strip, head)
        and any(map(CHARGE_LINE.fullmatch, head))
    ):
        return "gaussian"
    return SUFFIXES.get(suffix, "xyz")


def _chosen(frames: list[LazyMolecule], frame: int | None, source: str) -> Molecule:
    if frame is None:
        if len(frames) > 1:
            warn(f"{source} holds {len(frames)} frames, and frame 1 is used; choose another with --frame.")
        return frames[0]()
    if not 1 <= abs(frame) <= len(frames):
        raise InputError(f"{source} has no frame {frame}: its frames are numbered from 1 to {len(frames)}.")
    return frames[frame - 1 if frame > 0 else frame]()


def _molecule(
    frame: Frame,
    kind: str,
    path: str,
    *,
    charge: int | None = None,
    multiplicity: int | None = None,
    units: str | None = None,
) -> Molecule:
    with _naming(path):
        stated = frame()
        units = units or stated.units
        bohr = _length_of_bohr(units or "angstrom")
        exact = None
        if len(stated.symbols) <= _MOST_EXACT_ATOMS:
            exact = tuple(tuple(Fraction(x) / bohr for x in row) for row in stated.coordinates)
        molecule = Molecule(
            tuple(stated.symbols),
            np.array(exact, dtype=float)
            if exact
            else np.array(stated.coordinates, dtype=float) / float(bohr),
            _first_given(charge, stated.charge, 0),
            _first_given(multiplicity, stated.multiplicity, 1),
            stated.fragments,
            frozenset(stated.ghosts),
            stated.name,
            exact,
        )
    check_distances(molecule, units)
    if kind != "xyz" or molecule.symbols.count("C") > 2:
        check_hydrogens(molecule)
    return molecule


def _first_given(*values: int | None) -> int:
    return next(value for value in values if value is not None)


def _length_of_bohr(units: str) -> Fraction:
    name = _UNIT_SPELLINGS.get(units.lower(), units.lower())
    if name not in _UNITS:
        raise InputError(f"The units must be angstrom or bohr, not {quoted(units)}.")
    return _UNITS[name]


@contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None
