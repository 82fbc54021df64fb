"""The cores and memory of this node, and how many ranks share them."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyqc.parallel.launcher import stated_ranks_on_node

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


@dataclass(frozen=True)
class Node:
    ranks: int
    cores_per_rank: int
    memory: int  # bytes, for all its ranks together


def lone_node() -> Node:
    return Node(1, min(len(_cores()), _core_quota()), _memory())


def surveyed_node(world: Any) -> Node:
    """From a survey of all ranks. Each gets the tightest node's figures, so all plan their work alike."""
    host = os.uname().nodename
    neighbours = [cores for name, cores in world.allgather((host, _cores())) if name == host]
    rivals = sum(1 for cores in neighbours if cores & _cores())
    share = min(len(_cores()) // rivals, _core_quota() // len(neighbours))
    ranks, shares, memories = zip(*world.allgather((len(neighbours), share, _memory())), strict=True)
    return Node(max(ranks), max(1, min(shares)), min(memories))


def presumed_node(world_size: int) -> Node:
    """From what the launcher states, for when some ranks may never call pyqc and cannot be asked."""
    ranks = stated_ranks_on_node() or world_size
    pool = min(len(_cores() | _cores(os.getppid())), _core_quota())
    return Node(ranks, max(1, min(len(_cores()), pool // ranks)), _memory())


def _cores(process: int = 0) -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(process)
    return set(range(os.cpu_count() or 1))


def _core_quota() -> int:
    """The cores' worth of time that a container allows."""
    quotas = [words for words in _limits("cpu.max") if len(words) == 2]
    quotas += [a + b for a, b in zip(_limits("cpu.cfs_quota_us"), _limits("cpu.cfs_period_us"), strict=False)]
    allowed = [max(1, int(time) // int(period)) for time, period in quotas if time.isdigit()]
    return min([os.cpu_count() or 1, *allowed])


def _memory() -> int:
    limits = [*_limits("memory.max"), *_limits("memory.limit_in_bytes")]
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min([installed, *(int(words[0]) for words in limits if words and words[0].isdigit())])


def _limits(name: str) -> Iterator[list[str]]:
    """The words of a control file, in this process's control group and in each group above it."""
    for line in _read(_MEMBERSHIP).splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and name.split(".")[0] not in controllers.split(","):
            continue
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            if text := _read(_CGROUPS / controllers / folder / name):
                yield text.split()


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
