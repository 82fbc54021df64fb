"""The key=value pairs of an XYZ comment line, those of extended XYZ among them."""

import re

from pyqc.errors import InputError, warn
from pyqc.system.formats.structure import Structure
from pyqc.system.text import quoted

_PAIR = re.compile(
    r"""(?<![\w-]) (\w++) \s*+ ([=:]) \s*+ ( "[^"]*+" | \d++ (?:,\ ?\d++)++ | [^\s,;]*+ )""", re.VERBOSE
)
_ALIASES = {
    "total_charge": "charge",
    "mult": "multiplicity",
    "spin_multiplicity": "multiplicity",
    "unit": "units",
}
_WHOLE = re.compile(r"([+-]?\d{1,9})(?:\.0*)?[)\]]?\.?", re.ASCII)


def read_comment(text: str, line: int) -> tuple[Structure, tuple[int, int] | None]:
    """What the comment states, and the columns of the element and of x if it names them."""
    pairs = _pairs(text, line)
    structure = Structure(name=pairs.get("name", ""), units=pairs.get("units"))
    for key in ("charge", "multiplicity"):
        if key in pairs:
            setattr(structure, key, _whole(pairs[key], key, line))
    if "fragments" in pairs:
        counts = pairs["fragments"].replace(",", " ").split()
        structure.fragments = tuple(_whole(count, "size of a fragment", line) for count in counts)
    if "spin" in pairs and "multiplicity" not in pairs:
        warn(f"Line {line}: spin= is not read, as programs define it differently; write multiplicity=.")
    if re.fullmatch(r"\s*+[+-]?\d\s++[1-9]\s*+", text) and text.split() != ["0", "1"]:
        warn(f"Line {line}: {quoted(text.strip())} is only a comment; write charge= and multiplicity=.")
    if "lattice" in pairs and "T" in pairs.get("pbc", "T").upper():
        warn(f"Line {line}: the periodic cell is ignored, and the atoms are taken as one cluster.")
    layout = pairs.get("properties", "")
    return structure, _columns(layout, line) if layout.count(":") > 1 else None


def _pairs(text: str, line: int) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for match in _PAIR.finditer(text[:1_000_000]):
        key, value = match[1].lower(), match[3].strip('"')
        key = _ALIASES.get(key, key)
        if match[2] == ":" and not (key in ("charge", "multiplicity") and _WHOLE.fullmatch(value)):
            continue  # prose
        if pairs.setdefault(key, value) != value and key in ("charge", "multiplicity", "fragments", "units"):
            raise InputError(f"Line {line} states the {key} twice: {quoted(pairs[key])} and {quoted(value)}.")
    return pairs


def _whole(text: str, what: str, line: int) -> int:
    if not (match := _WHOLE.fullmatch(text)):
        raise InputError(f"Line {line}: the {what} must be a whole number, not {quoted(text)}.")
    return int(match[1])


def _columns(layout: str, line: int) -> tuple[int, int]:
    """From extended XYZ's name:type:width triples, such as species:S:1:pos:R:3."""
    fields, starts, column = layout.lower().split(":"), {}, 0
    for name, width in zip(fields[::3], fields[2::3], strict=False):
        starts[name] = column
        column += abs(_whole(width, "width of a property", line))
    label, x = starts.get("species", starts.get("z")), starts.get("pos", starts.get("positions"))
    if label is None or x is None:
        raise InputError(f"Line {line}: Properties must name the columns species and pos.")
    return label, x
