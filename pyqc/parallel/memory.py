"""The memory that a job may use."""

import os
import re
from pathlib import Path

from pyqc.errors import InputError, ResourceError

_POWERS = {"K": 1, "M": 2, "G": 3, "T": 4}
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_budget(memory: str | int | None = None) -> int:
    """Bytes, from a public function's `memory=`: "4GB", a number of bytes, or None for the machine's."""
    if memory is None:
        return int(0.8 * _installed())
    if isinstance(memory, int) and memory > 0:
        return memory
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([KMGT])(I?)B?\s*", str(memory).upper())
    if not match or float(match[1]) == 0:
        raise InputError(f"Give the memory as an amount with a unit, such as 4GB or 500MB, not {memory!r}.")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** _POWERS[match[2]])


def require_memory(needed: float, budget: int, job: str) -> None:
    if needed > budget:
        raise ResourceError(
            f"{job} needs about {format_bytes(needed)} of memory, but {format_bytes(budget)} is allowed."
        )


def format_bytes(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.3g} MB"


def _installed() -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for path in map(Path, _CONTAINER_LIMITS):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limits)
