"""Whether an MPI launcher started this process, read from the environment so that MPI need not be loaded."""

import os
import re
from dataclasses import dataclass

# The variables that hold the rank and the number of ranks: Open MPI; MPICH and Intel MPI; MVAPICH; srun.
# A batch script has SLURM_NTASKS too, but only the tasks that srun starts have the variables of a step.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
_RANK_ONLY = ("PMIX_RANK", "PALS_RANKID")
_RANKS_ON_NODE = (
    "OMPI_COMM_WORLD_LOCAL_SIZE",
    "MPI_LOCALNRANKS",
    "MV2_COMM_WORLD_LOCAL_SIZE",
    "PALS_LOCAL_SIZE",
    "SLURM_STEP_TASKS_PER_NODE",  # such as "8(x2),4": the first nodes are the fullest
)


@dataclass(frozen=True)
class Launch:
    rank: int
    size: int | None  # None where the launcher tells only the MPI library


def launch() -> Launch | None:
    """This process's place in a job of several ranks. PYQC_MPI=0 makes each process a job of its own."""
    if os.environ.get("PYQC_MPI") == "0":
        return None
    for rank_name, size_name in _LAUNCHERS:
        if size_name.startswith("SLURM") and "SLURM_PTY_PORT" in os.environ:
            return None  # an interactive shell, which is a step of which one task runs
        rank, size = _number(rank_name), _number(size_name)
        if rank is not None and size is not None:
            return Launch(rank, size) if size > 1 else None
    return next((Launch(rank, None) for rank in map(_number, _RANK_ONLY) if rank is not None), None)


def stated_ranks_on_node() -> int | None:
    return next(filter(None, map(_number, _RANKS_ON_NODE)), None)


def _number(name: str) -> int | None:
    match = re.match(r"\d+", os.environ.get(name, ""), re.ASCII)
    return int(match[0]) if match else None
