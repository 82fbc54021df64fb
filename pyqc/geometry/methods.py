"""The methods that have gradients, as functions of the geometry alone."""

import inspect
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from pyqc.errors import InputError
from pyqc.progress import silenced
from pyqc.system.molecule import Molecule

# Each takes a molecule, a basis and a guess, and gives an object with energy, dipole and gradient().
METHODS = {
    "hf": ("pyqc.scf.hartree_fock", "hartree_fock"),
    "lp": ("pyqc.binding.surface", "lp_energy"),
    "xalpha": ("pyqc.xalpha.driver", "dv_xalpha"),
}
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
        allowed = set(inspect.signature(self._function).parameters) - _NOT_OPTIONS
        if unknown := sorted(set(options) - allowed):
            raise InputError(f"{name} has no option {unknown[0]!r}; it takes {', '.join(sorted(allowed))}.")
        self.basis = default_basis(name) if basis is None else basis
        self._options = dict(options)
        self._last: Any = None

    def solve(self, molecule: Molecule) -> Any:
        with silenced():
            self._last = self._function(molecule, basis=self.basis, guess=self._last, **self._options)
        return self._last
