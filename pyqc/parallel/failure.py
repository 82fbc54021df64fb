"""Ends the whole job, with one message, when a rank fails.

The other ranks may have met the same error, or may be waiting for this one in a sum. So a failing rank
tells all others and listens for a moment. The lowest rank that failed gives the message. If all failed,
they exit in the ordinary way; if not, that rank aborts the job.
"""

import os
import sys
import time
from collections.abc import Callable
from typing import Any

_FAILED = 32001  # a message tag
_PATIENCE = 2.0  # seconds


def end_job(status: int, tell: Callable[[str], None]) -> None:
    """Calls tell(where) on one rank; `where` names it if the failure is not common to all."""
    mpi: Any = sys.modules.get("mpi4py.MPI")
    if mpi is None or not mpi.Is_initialized() or mpi.Is_finalized() or mpi.COMM_WORLD.Get_size() == 1:
        tell("")
        return
    world = mpi.COMM_WORLD
    rank, size = world.Get_rank(), world.Get_size()
    notices = [world.isend(rank, other, _FAILED) for other in range(size) if other != rank]
    failed, deadline = {rank}, time.monotonic() + _PATIENCE
    while len(failed) < size and time.monotonic() < deadline + 3 * _PATIENCE * (min(failed) < rank):
        if world.iprobe(tag=_FAILED):
            failed.add(world.recv(tag=_FAILED))
        else:
            time.sleep(0.005)
    if len(failed) == size:
        mpi.Request.waitall(notices)
        if rank == 0:
            tell("")
        return
    tell(f"rank {rank} of {size}: ")
    sys.stdout.flush()
    sys.stderr.flush()
    time.sleep(0.3)  # lets the launcher pass the message on
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # the MPI library would add a message of its own
    world.Abort(status)


def end_job_on_uncaught_errors() -> None:
    """Without this, a script's failed rank would wait in MPI_Finalize while the others wait for it."""
    show = sys.excepthook

    def hook(*error: Any) -> None:
        def tell(where: str) -> None:
            print(where, end="", file=sys.stderr)
            show(*error)

        end_job(1, tell)

    sys.excepthook = hook
