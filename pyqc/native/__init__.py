"""The compiled modules, and the choice between their builds for each instruction set."""

import os
from functools import cache
from importlib import import_module
from typing import Any

from pyqc.errors import InputError


def portable(name: str) -> Any:
    """A module that is built once."""
    return import_module(f"pyqc.native.{name}")


def vectorised(name: str) -> Any:
    """A module that is built for each instruction set."""
    return import_module(f"pyqc.native.{instruction_set()}.{name}")


@cache
def instruction_set() -> str:
    """The fastest instruction set of this processor, unless PYQC_ISA names another."""
    usable = portable("machine").instruction_sets()
    chosen = os.environ.get("PYQC_ISA", "").lower() or usable[0]
    if chosen not in usable:
        raise InputError(f"PYQC_ISA is {chosen!r}, but this processor runs only {', '.join(usable)}.")
    return chosen
