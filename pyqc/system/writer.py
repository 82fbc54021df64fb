"""A molecule as XYZ text that reads back as the same molecule."""

from pyqc.system.molecule import Molecule


def xyz_text(molecule: Molecule, **notes: str) -> str:
    """The `notes` are further key=value pairs for the comment line."""
    pairs = {"charge": str(molecule.charge), "multiplicity": str(molecule.multiplicity)}
    if molecule.fragments:
        pairs["fragments"] = ",".join(map(str, molecule.fragments))
    if molecule.name:
        pairs["name"] = molecule.name
    comment = " ".join(f"{key}={_value(text)}" for key, text in (pairs | notes).items())
    rows = [
        f"{'@' * (atom in molecule.ghosts) + symbol:3}{x:z17.10f} {y:z16.10f} {z:z16.10f}"
        for atom, (symbol, (x, y, z)) in enumerate(zip(molecule.symbols, molecule.coordinates, strict=True))
    ]
    return "\n".join([str(len(molecule)), comment, *rows, ""])


def _value(text: str) -> str:
    words = text.replace('"', "'").split()
    return f'"{" ".join(words)}"' if len(words) != 1 else words[0]
