"""One method by name, for the interfaces to other programs."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pyqc.correlation.driver import local_mp2, mp2
from pyqc.errors import InputError
from pyqc.geometry.methods import METHODS, Method, check_options
from pyqc.system.molecule import Molecule

_CORRELATED = {"mp2": mp2, "lmp2": local_mp2}
_SPELLINGS = {"scf": "hf", "rhf": "hf", "rohf": "hf", "local-mp2": "lmp2", "dv-xalpha": "xalpha"}
_SHARED_OPTIONS = ("memory", "comm")


@dataclass(frozen=True)
class Solution:
    scf: Any  # has energy, dipole and gradient()
    correlated: Any = None

    @property
    def energy(self) -> float:
        return (self.correlated or self.scf).energy


class Calculation:
    """Its settings are checked when it is made, before any work."""

    def __init__(self, method: str, basis: Any, options: Mapping[str, Any]) -> None:
        self.name = _SPELLINGS.get(str(method).lower(), str(method).lower())
        if self.name not in (*METHODS, *_CORRELATED):
            raise InputError(
                f"The method must be one of {', '.join([*METHODS, *_CORRELATED])}, not {method!r}."
            )
        self._correlate: Any = _CORRELATED.get(self.name)
        own = list(inspect.signature(self._correlate).parameters)[1:] if self._correlate else []
        self._options = {key: value for key, value in options.items() if key in own}
        if self._correlate:
            check_options(self._correlate, self.name, self._options)
        rest = {key: value for key, value in options.items() if key not in own or key in _SHARED_OPTIONS}
        self.scf = Method("hf" if self._correlate else self.name, basis, rest)

    @property
    def has_gradient(self) -> bool:
        return self._correlate is None

    def solve(self, molecule: Molecule) -> Solution:
        scf = self.scf.solve(molecule)
        return Solution(scf, self._correlate(scf, **self._options) if self._correlate else None)
