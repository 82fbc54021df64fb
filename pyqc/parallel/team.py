"""The ranks that work on one job. Parallel work is a list of tasks and a sum."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from pyqc.results import Array

T = TypeVar("T")
R = TypeVar("R")


class Team:
    """An MPI communicator, or one process alone. Every rank must make the same calls in the same order."""

    def __init__(self, comm: Any = None) -> None:
        self._comm = comm
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()

    @staticmethod
    def of(comm: Any) -> "Team":
        """The team for a public function's `comm=`: a communicator, a team or None."""
        return comm if isinstance(comm, Team) else Team(comm)

    @property
    def leads(self) -> bool:
        """Whether this is the rank that reads, prints, writes and decides."""
        return self.rank == 0

    def sum(self, array: Array) -> Array:
        """The sum of an array of numbers over the ranks."""
        if self.size == 1:
            return array
        total = np.empty(array.shape, array.dtype)
        self._comm.Allreduce(np.ascontiguousarray(array), total)
        return total

    def gather(self, value: T) -> list[T]:
        """Each rank's value, on every rank."""
        return [value] if self.size == 1 else self._comm.allgather(value)

    def decide(self, compute: Callable[[], T]) -> T:
        """What the leader computes, on every rank: for decisions, eigenvectors and files."""
        if self.size == 1:
            return compute()
        return self._comm.bcast(compute() if self.leads else None)

    def owners(self, costs: Sequence[float]) -> list[int]:
        """The rank of each task. The dearest task left goes to the rank with the least work."""
        loads, owners = np.zeros(self.size), [0] * len(costs)
        for task in sorted(range(len(costs)), key=lambda task: -costs[task]):
            owners[task] = int(loads.argmin())
            loads[owners[task]] += costs[task]
        return owners

    def share(self, costs: Sequence[float]) -> list[int]:
        """The indices of this rank's tasks."""
        return [task for task, owner in enumerate(self.owners(costs)) if owner == self.rank]

    def map(self, work: Callable[[T], R], tasks: Sequence[T], costs: Sequence[float]) -> list[R]:
        """work(task) for each task, on every rank. One rank does each, so `work` must use `ALONE`."""
        done: dict[int, R] = {}
        for part in self.gather({index: work(tasks[index]) for index in self.share(costs)}):
            done |= part
        return [done[index] for index in range(len(tasks))]


ALONE = Team()
