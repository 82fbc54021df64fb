"""MOL and SDF files. ASE reads V2000 coordinates; it keeps neither charges nor radicals, nor reads V3000."""

import re
from functools import partial
from io import StringIO

from pyqc.errors import InputError, warn
from pyqc.system.formats.structure import Frame, Structure, check_atom_count
from pyqc.system.formats.through_ase import add_atoms

_CHARGE_CODES = {"1": 3, "2": 2, "3": 1, "5": -1, "6": -2, "7": -3}
_DOUBLET_CODE = "4"
_UNPAIRED = {2: 1, 3: 2}  # RAD is 1 for a singlet, 2 for a doublet, 3 for a triplet


def molfile_frames(lines: list[str]) -> list[Frame]:
    ends = [index for index, text in enumerate(lines) if text.startswith("$$$$")]
    spans = zip([0] + [end + 1 for end in ends], [*ends, len(lines)], strict=True)
    frames: list[Frame] = [
        partial(_structure, lines[a:b], a + 1) for a, b in spans if any(map(str.strip, lines[a:b]))
    ]
    if not frames:
        raise InputError("There are no atoms.")
    return frames


def _structure(lines: list[str], first_line: int) -> Structure:
    counts = next((index for index, text in enumerate(lines[:8]) if re.search(r"V[23]000\s*$", text[:80])), 3)
    if counts >= len(lines) or not re.fullmatch("[0-9]+", lines[counts][:3].strip()):
        raise InputError(f"Line {first_line + counts} is not the counts line of a MOL file.")
    structure = Structure(name=lines[0].strip() if counts == 3 else "")
    read = _read_v3000 if "V3000" in lines[counts] else _read_v2000
    charges, radicals = read(structure, lines[counts:], first_line + counts)
    structure.charge = sum(charges)
    if radicals:
        structure.multiplicity = 1 + sum(_UNPAIRED.get(code, 0) for code in radicals)
    if counts >= 2 and lines[counts - 2][20:22] == "2D" and len(structure.symbols) > 3:
        warn("The MOL file is marked as a 2D drawing, so its coordinates are probably no real geometry.")
    return structure


def _read_v2000(structure: Structure, lines: list[str], first_line: int) -> tuple[list[int], list[int]]:
    count = int(lines[0][:3].strip())
    # Wide coordinates touch, since the columns are fixed.
    rows = [re.sub(r"(\.\d{4})(?=-|\d+\.)", r"\1 ", text[:100]).split() for text in lines[1 : count + 1]]
    complete = next(
        (index for index, row in enumerate(rows) if len(row) < 4 or not row[3].isalpha()), len(rows)
    )
    if complete < count:
        raise InputError(f"Line {first_line} states {count} atoms, but {complete} atom rows follow.")
    if re.match(r"\s*-?\d+\.\d", "".join(lines[count + 1 : count + 2])):
        raise InputError(f"Line {first_line} states {count} atoms, but more atom rows follow.")
    atoms = "".join(f"{x} {y} {z} {'H' if s in 'DT' else s.capitalize()}\n" for x, y, z, s, *_ in rows)
    add_atoms(
        structure, "sdf", lambda ase: ase.read_sdf(StringIO(f"\n\n\n{count:3}\n{atoms}")), first_line + 1
    )
    stated: dict[str, list[int]] = {"CHG": [], "RAD": []}
    for offset, text in enumerate(lines):
        words = text[:100].split()
        if words[:2] == ["M", "END"]:
            break
        if words[:1] == ["M"] and words[1:2] in (["CHG"], ["RAD"]):
            if not all(re.fullmatch("[+-]?[0-9]+", word) for word in words[2:]):
                raise InputError(f"Line {first_line + offset}: M  {words[1]} takes whole numbers.")
            stated[words[1]] += map(int, words[4::2])
    if any(stated.values()):  # these lines supersede the atom rows
        return stated["CHG"], stated["RAD"]
    codes = [row[5] for row in rows if len(row) > 5]
    return [_CHARGE_CODES.get(code, 0) for code in codes], [2] * codes.count(_DOUBLET_CODE)


def _read_v3000(structure: Structure, lines: list[str], first_line: int) -> tuple[list[int], list[int]]:
    rows: list[tuple[int, str]] = []
    inside = False
    for line, text in enumerate(lines, start=first_line):
        body = text[7:].rstrip()
        if body in ("BEGIN ATOM", "END ATOM"):
            inside = body == "BEGIN ATOM"
        elif inside and rows and rows[-1][1].endswith("-"):  # a continued line
            rows[-1] = (rows[-1][0], (rows[-1][1][:-1] + body)[:1000])
        elif inside and body:
            rows.append((line, body))
            check_atom_count(len(rows))
    if inside:
        raise InputError("The atom block has no END ATOM line, so the file is cut short.")
    for line, body in rows:
        if len(words := body.split(maxsplit=5)) < 5:
            raise InputError(f"Line {line} is not an index, an element and three coordinates.")
        structure.add(words[1], words[2:5], line)
    block = " ".join(body for _, body in rows)
    charges, radicals = (re.findall(rf"\b{key}=([+-]?[0-9]{{1,3}})", block) for key in ("CHG", "RAD"))
    return list(map(int, charges)), list(map(int, radicals))
