"""Basis sets from the Basis Set Exchange, by name or from a file."""

import os
from dataclasses import replace
from functools import lru_cache
from os import PathLike

from pyqc.errors import InputError
from pyqc.system.basis import BasisSet, ElementBasis, Shell
from pyqc.system.basis_exchange import library_element, library_name
from pyqc.system.basis_files import parse_basis
from pyqc.system.contractions import resegment
from pyqc.system.elements import element_symbol
from pyqc.system.limits import MAX_ANGULAR_MOMENTUM, MAX_BASIS_FILE_BYTES
from pyqc.system.molecule import Molecule
from pyqc.system.text import read_text

BasisLike = str | PathLike[str] | BasisSet


def load_basis(
    molecule: Molecule, basis: BasisLike, *, spherical: bool | None = None, max_l: int = MAX_ANGULAR_MOMENTUM
) -> BasisSet:
    """Place a basis on the molecule. With `spherical=None` each shell is as its source defines it."""
    if isinstance(basis, BasisSet):
        if basis.molecule.symbols != molecule.symbols:
            raise InputError(f"The basis was made for other atoms than those of {molecule.formula}.")
        if spherical is not None:
            basis = replace(basis, atom_shells=tuple(_shaped(own, spherical) for own in basis.atom_shells))
        return basis.on(molecule)
    if not isinstance(basis, str | PathLike):
        raise InputError(f"Give the basis as a name or a file, not as {type(basis).__name__}.")
    numbers = sorted(set(molecule.numbers.tolist()))
    if isinstance(basis, PathLike) or os.path.isfile(os.path.expanduser(basis)):
        name, elements = os.fspath(basis), _read_file(basis)
        shells = {number: _prepared(name, number, elements.get(number), max_l) for number in numbers}
    else:
        name = library_name(basis)
        shells = {number: _named_shells(name, number, max_l) for number in numbers}
    shells = {number: _shaped(own, spherical) for number, own in shells.items()}
    return BasisSet(molecule, name, tuple(shells[number] for number in molecule.numbers.tolist()))


def _read_file(path: str | PathLike[str]) -> dict[int, ElementBasis]:
    text = read_text(path, MAX_BASIS_FILE_BYTES)
    try:
        return parse_basis(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@lru_cache(maxsize=256)
def _named_shells(name: str, number: int, max_l: int) -> tuple[Shell, ...]:
    return _prepared(name, number, library_element(name, number), max_l)


def _prepared(name: str, number: int, element: ElementBasis | None, max_l: int) -> tuple[Shell, ...]:
    symbol = element_symbol(number)
    if element and element.core_potential:
        raise InputError(
            f"The basis {name} needs a core potential for {symbol}, and pyqc treats all electrons; "
            "choose an all-electron basis."
        )
    shells = [shell for shell in element.shells if shell.exponents] if element else []
    if not shells:
        raise InputError(f"The basis {name} has no functions for {symbol}.")
    if (top := max(shell.l for shell in shells)) > max_l:
        raise InputError(f"The basis {name} has a shell of l = {top} on {symbol}, but the limit is {max_l}.")
    return tuple(resegment(sorted(shells, key=lambda shell: shell.l)))


def _shaped(shells: tuple[Shell, ...], spherical: bool | None) -> tuple[Shell, ...]:
    if spherical is None:
        return shells
    return tuple(replace(shell, spherical=spherical and shell.l > 1) for shell in shells)
