"""The memory that a job may use."""

import re

from pyqc.errors import InputError, ResourceError
from pyqc.parallel.runtime import node

_POWERS = {"K": 1, "M": 2, "G": 3, "T": 4}


class _Budget(int):
    """Bytes that are one rank's already, so that passing them on as `memory=` does not divide them again."""


def memory_budget(memory: str | int | None = None) -> int:
    """This rank's bytes, from a public function's `memory=`, which is what a node's ranks may use together.

    That is "4GB", a number of bytes, or None for most of the machine's. Call `Team.of` first.
    """
    return memory if isinstance(memory, _Budget) else _Budget(max(1, _node_budget(memory) // node().ranks))


def _node_budget(memory: str | int | None) -> int:
    if memory is None:
        return int(0.8 * node().memory)
    if isinstance(memory, int) and memory > 0:
        return memory
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([KMGT])(I?)B?\s*", str(memory).upper())
    if not match or float(match[1]) == 0:
        raise InputError(f"Give the memory as an amount with a unit, such as 4GB or 500MB, not {memory!r}.")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** _POWERS[match[2]])


def require_memory(needed: float, budget: int, job: str) -> None:
    if needed > budget:
        each = f" on each of a node's {node().ranks} ranks" if node().ranks > 1 else ""
        raise ResourceError(
            f"{job} needs about {format_bytes(needed)} of memory{each}, "
            f"but {format_bytes(budget)} is allowed."
        )


def format_bytes(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.3g} MB"
