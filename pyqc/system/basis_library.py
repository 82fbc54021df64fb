"""Basis sets from the Basis Set Exchange, by name or from a file."""

from fractions import Fraction
from os import PathLike

from pyqc.system.basis import BasisSet, Shell
from pyqc.system.molecule import Molecule

BasisLike = str | PathLike[str] | BasisSet


def load_basis(molecule: Molecule, basis: BasisLike, *, spherical: bool | None = None) -> BasisSet:
    """Place a basis on the molecule. With `spherical=None` each shell is as its source defines it."""
    if isinstance(basis, BasisSet):
        return basis.on(molecule)
    import basis_set_exchange as bse

    data = bse.get_basis(str(basis), elements=sorted(set(molecule.numbers.tolist())), uncontract_spdf=True)
    by_element = {}
    for number, element in data["elements"].items():
        shells = []
        for entry in element["electron_shells"]:
            l = entry["angular_momentum"][0]
            pure = l > 1 and (entry["function_type"] != "gto_cartesian" if spherical is None else spherical)
            exponents = [Fraction(text) for text in entry["exponents"]]
            rows = [[Fraction(text) for text in row] for row in entry["coefficients"]]
            for row in _resegment(exponents, rows):
                terms = sorted(((z, c) for z, c in zip(exponents, row, strict=True) if c), reverse=True)
                shells.append(Shell(l, pure, *zip(*terms, strict=True)))
        by_element[int(number)] = tuple(sorted(shells, key=lambda shell: shell.l))
    return BasisSet(molecule, data["name"], tuple(by_element[number] for number in molecule.numbers))


def _resegment(exponents: list[Fraction], rows: list[list[Fraction]]) -> list[list[Fraction]]:
    """General contractions recombined, exactly, into ones with fewer primitives and the same span."""
    for free in [row for row in rows if sum(map(bool, row)) == 1]:
        for row in rows:
            if sum(map(bool, row)) > 1:
                row[next(index for index, c in enumerate(free) if c)] = Fraction(0)
    return rows
