"""The methods that have gradients, as functions of the geometry alone."""

import inspect
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from pyqc.errors import InputError
from pyqc.parallel.team import Team
from pyqc.progress import silenced
from pyqc.scf.hartree_fock import memory_estimate
from pyqc.system.basis_library import load_basis
from pyqc.system.molecule import Molecule

# Each takes a molecule, a basis and a guess, and gives an object with energy, dipole and gradient().
METHODS = {
    "hf": ("pyqc.scf.hartree_fock", "hartree_fock"),
    "lp": ("pyqc.binding.surface", "lp_energy"),
    "xalpha": ("pyqc.xalpha.driver", "dv_xalpha"),
}
_NOT_OPTIONS = {"molecule", "basis", "guess", "checkpoint"}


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
        self.name = name
        self.basis = basis or ("polarized" if name == "xalpha" else "cc-pVDZ")
        self._options = dict(options)
        self._last: Any = None

    def estimate(self, molecule: Molecule) -> tuple[int, dict[str, int]]:
        """The bytes that one point needs, and the sizes behind them."""
        spherical = self._options.get("spherical")
        basis = Team.of(self._options.get("comm")).decide(
            lambda: load_basis(molecule, self.basis, spherical=spherical)
        )
        return memory_estimate(basis), {"n_basis": basis.size}

    def solve(self, molecule: Molecule) -> Any:
        with silenced():
            self._last = self._function(molecule, basis=self.basis, guess=self._last, **self._options)
        return self._last
