"""Protein Data Bank files. ASE reads the coordinates; it keeps neither charges nor alternate locations."""

import re
from functools import partial
from io import StringIO

from pyqc.errors import InputError, warn
from pyqc.system.elements import SYMBOLS
from pyqc.system.formats.structure import Frame, Structure, check_atom_count, read_label
from pyqc.system.formats.through_ase import add_atoms
from pyqc.system.text import plain_number


def pdb_frames(lines: list[str]) -> list[Frame]:
    models: list[list[tuple[int, str]]] = [[]]
    for line, text in enumerate(lines, start=1):
        if text.startswith(("ATOM", "HETATM")):
            models[-1].append((line, text[:80].ljust(80)))
            check_atom_count(len(models[-1]))
        elif text.startswith(("END", "MODEL")) and models[-1]:
            models.append([])
    if not models[0]:
        raise InputError("There are no ATOM or HETATM records.")
    return [partial(_structure, records) for records in models if records]


def _structure(records: list[tuple[int, str]]) -> Structure:
    first_locations: dict[str, str] = {}  # of each residue
    kept = [
        (line, text)
        for line, text in records
        if text[16] == " " or first_locations.setdefault(text[21:27], text[16]) == text[16]
    ]
    if len(kept) < len(records):
        warn(f"{len(records) - len(kept)} atoms are left out, as only the first alternate location is used.")
    structure, plain = Structure(), []
    for line, text in kept:
        for start in (30, 38, 46):
            plain_number(text[start : start + 8].strip(), line)
        plain.append(f"{'ATOM':30}{text[30:54]}{_element(text, line):>24}\n")
        if charge := re.fullmatch(r"([0-9])([+-])|([+-])([0-9])", text[78:80]):
            structure.charge = (structure.charge or 0) + int(charge.expand(r"\2\3\1\4"))
    add_atoms(
        structure,
        "proteindatabank",
        lambda ase: ase.read_proteindatabank(StringIO("".join(plain))),
        kept[0][0],
    )
    return structure


def _element(text: str, line: int) -> str:
    """From its own columns, or else from the atom's name, where CA is a carbon unless its residue is CA."""
    symbol = text[76:78].strip()
    if not symbol.isalpha():
        name = re.sub("[^A-Za-z]", "", text[12:16])
        two_letters = text[12].isalpha() and name[:2].capitalize() in SYMBOLS
        in_polymer = text.startswith("ATOM") and name[:2].upper() not in ("CL", "BR")
        organic = name[:1] == "H" or (in_polymer and name[:1] in "CNOSP" and name[1:2].isupper())
        ion = name.capitalize() in SYMBOLS and name.upper() == text[17:20].strip().upper()
        symbol = name[:2] if ion or (two_letters and not organic) else name[:1]
    try:
        return read_label(symbol)[0]
    except InputError as error:
        raise InputError(f"Line {line}: {error}") from None
