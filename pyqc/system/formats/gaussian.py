"""Gaussian input files: a route, a title, charge and multiplicity, then atoms. ASE builds Z-matrices."""

import re
from functools import partial
from itertools import groupby

from pyqc.errors import InputError
from pyqc.system.formats.structure import Frame, Structure, check_atom_count, read_label
from pyqc.system.formats.through_ase import add_atoms
from pyqc.system.text import is_number, plain_number, quoted

_Section = list[tuple[int, str]]

CHARGE_LINE = re.compile(r"\s*+([+-]?\d{1,4})[\s,]++(\d{1,3})(?:[\s,]++[+-]?\d{1,4})*+\s*+", re.ASCII)


def gaussian_frames(lines: list[str]) -> list[Frame]:
    """Only the first job of a file is read: later ones take their atoms from it."""
    numbered = [
        (line, text.partition("!")[0].strip())
        for line, text in enumerate(lines, start=1)
        if not text.lstrip().startswith(("!", "%"))
    ]
    sections = [list(group) for filled, group in groupby(numbered, lambda row: bool(row[1])) if filled]
    for place, section in enumerate(sections[:4]):
        if place and len(section) > 1 and CHARGE_LINE.fullmatch(section[0][1]):
            check_atom_count(len(section) - 1)
            return [partial(_structure, sections[0], section, sections[place + 1 : place + 3])]
    raise InputError(
        "No line of charge and multiplicity, followed by atoms, comes after the route and title."
    )


def _structure(route: _Section, section: _Section, later: list[_Section]) -> Structure:
    charge, multiplicity = map(int, re.findall("[+-]?[0-9]+", section[0][1])[:2])
    keywords = " ".join(text for _, text in route)[:10_000]
    units = re.search(r"\bunits?[\s=(]+([\w,]*)", keywords, re.IGNORECASE)
    options = units[1].lower().split(",") if units else []
    if "rad" in options:
        raise InputError("Angles in radians are not read; give them in degrees.")
    structure = Structure(charge=charge, multiplicity=multiplicity)
    structure.units = "bohr" if {"au", "bohr"} & set(options) else None
    end = next(
        (i for i, row in enumerate(section) if row[1].lower().startswith(("variables", "constants"))), None
    )
    atoms, definitions = section[1:end], section[end:] if end else [row for part in later for row in part]
    rows = [(line, re.sub(r"\([^()]*\)|,", " ", text[:10_000]).split()) for line, text in atoms]
    if not all(words for _, words in rows):
        raise InputError(f"An atom after line {section[0][0]} has no element.")
    values = _variables(definitions)
    rows = [(line, [words[0], *(_substituted(word, values) for word in words[1:])]) for line, words in rows]
    if rows and len(rows[0][1]) == 1:
        _add_z_matrix(structure, rows)
    else:
        _add_cartesian(structure, rows)
        structure.fragments = _fragments(atoms)
    return structure


def _variables(definitions: _Section) -> dict[str, str]:
    pairs = [(line, text.replace("=", " ").split()) for line, text in definitions]
    named = [(line, words) for line, words in pairs if len(words) > 1 and words[0][0].isalpha()]
    return {words[0].lower(): plain_number(words[1], line) for line, words in named if is_number(words[1])}


def _substituted(word: str, values: dict[str, str]) -> str:
    value = values.get(word.lstrip("+-").lower(), word)
    if value is word or not word.startswith("-"):
        return value
    return value[1:] if value.startswith("-") else "-" + value.lstrip("+")


def _add_cartesian(structure: Structure, rows: list[tuple[int, list[str]]]) -> None:
    for line, (label, *words) in rows:
        numbers = words[: next((i for i, word in enumerate(words) if not is_number(word)), len(words))]
        if len(numbers) == 4 and numbers[0] in ("0", "-1"):
            del numbers[0]  # a freeze code
        if len(numbers) != 3:
            raise InputError(
                f"Line {line}: {quoted(' '.join([label, *words]))} does not hold three coordinates."
            )
        # A force-field type may follow the element, as in C-CT.
        structure.add(label if label.lower().endswith("-bq") else label.partition("-")[0], numbers, line)


def _add_z_matrix(structure: Structure, rows: list[tuple[int, list[str]]]) -> None:
    places = {words[0].lower(): str(place) for place, (_, words) in enumerate(rows, start=1)}
    plain = []
    for place, (line, (label, *words)) in enumerate(rows):
        width = 2 * min(place, 3)
        if len(words) < width or words[width:] not in ([], ["0"]):
            raise InputError(
                f"Line {line}: this row of the Z-matrix takes {width} entries after its element."
            )
        entries = [plain_number(w, line) if i % 2 else places.get(w.lower(), w) for i, w in enumerate(words)]
        if not all(re.fullmatch("[0-9]{1,6}", atom) and 0 < int(atom) <= place for atom in entries[:width:2]):
            raise InputError(f"Line {line}: the Z-matrix refers to an atom that is not above it.")
        symbol = "X" if re.fullmatch(r"[xX]\d*", label) else read_label(label)[0]
        plain.append(" ".join([symbol, *entries[:width]]))
    add_atoms(structure, "zmatrix", lambda ase: ase.parse_zmatrix(plain), rows[0][0])


def _fragments(atoms: _Section) -> tuple[int, ...] | None:
    """Atom counts from Fragment=n marks, if each fragment's atoms stand together."""
    marks = [re.search(r"fragment=(\d+)", text, re.IGNORECASE) for _, text in atoms]
    runs = [(name, len(list(run))) for name, run in groupby(mark and mark[1] for mark in marks)]
    return tuple(count for _, count in runs) if runs and all(marks) and len(dict(runs)) == len(runs) else None
