"""The methods that have gradients, as functions of the geometry alone."""

import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, get_args

import numpy as np

from pyqc.errors import InputError
from pyqc.system.molecule import Molecule

# Each takes a molecule, a basis and a guess, and gives an object with energy, dipole and gradient().
METHODS = {
    "hf": ("pyqc.scf.hartree_fock", "hartree_fock"),
    "lp": ("pyqc.binding.surface", "lp_energy"),
    "xalpha": ("pyqc.xalpha.driver", "dv_xalpha"),
}
_LONGEST_STEP = 1.7  # bohr; no stepper goes further
_PLAIN_TYPES = {int: Integral, float: Real, bool: bool, str: str, NoneType: NoneType}
_NOT_OPTIONS = {"molecule", "basis", "guess", "checkpoint"}


def default_basis(method: str) -> str:
    return "polarized" if method == "xalpha" else "cc-pVDZ"


class Method:
    """One method with its settings. Each SCF starts from the last one's orbitals."""

    def __init__(self, name: str, basis: Any, options: Mapping[str, Any]) -> None:
        if name not in METHODS:
            raise InputError(f"The method must be one of {', '.join(METHODS)}, not {name!r}.")
        module, function = METHODS[name]
        self._function = getattr(import_module(module), function)
        check_options(self._function, name, options)
        self.basis = basis or default_basis(name)
        self._options = dict(options)
        self._last: tuple[Molecule, Any] | None = None

    def is_default(self, option: str, value: Any) -> bool:
        default = inspect.signature(self._function).parameters[option].default
        return type(value) is type(default) and value == default

    def solve(self, molecule: Molecule) -> Any:
        guess = self._last[1] if self._last and _continues(self._last[0], molecule) else None
        solution = self._function(molecule, basis=self.basis, guess=guess, **self._options)
        self._last = molecule, solution
        return solution


def check_options(function: Callable[..., Any], name: str, options: Mapping[str, Any]) -> None:
    """Options may come from a file, so their names and plain types are held to the function's signature."""
    parameters = inspect.signature(function).parameters
    allowed = set(parameters) - _NOT_OPTIONS
    for key, value in options.items():
        if key not in allowed:
            raise InputError(f"{name} has no option {key!r}; it takes {', '.join(sorted(allowed))}.")
        annotation = parameters[key].annotation
        kinds = get_args(annotation) if isinstance(annotation, UnionType) else (annotation,)
        if set(kinds) <= set(_PLAIN_TYPES) and not any(
            isinstance(value, _PLAIN_TYPES[kind]) for kind in kinds
        ):
            raise InputError(f"The option {key} takes {kinds[0].__name__} values, not {value!r}.")


def _continues(before: Molecule, after: Molecule) -> bool:
    """Whether one is the other, a step further on. The orbitals and fragments of a stranger would mislead."""
    same = all(
        getattr(before, name) == getattr(after, name) for name in ("symbols", "charge", "multiplicity")
    )
    return same and np.abs(after.positions - before.positions).max() < _LONGEST_STEP
