"""How many threads the kernels and BLAS use."""

import os

from threadpoolctl import threadpool_limits

from pyqc import native
from pyqc.errors import InputError


def thread_count() -> int:
    return native.portable("machine").threads()


def set_thread_count(count: int) -> None:
    if not 1 <= count <= 1024:
        raise InputError(f"The number of threads must be from 1 to 1024, not {count}.")
    # Libraries that are not loaded yet read the environment.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = str(count)
    threadpool_limits(count)


def fit_threads(cores: int) -> None:
    """The default: a thread for each core, BLAS included, unless the environment asks otherwise."""
    if "OMP_NUM_THREADS" not in os.environ:
        set_thread_count(cores)


def serial_blas() -> threadpool_limits:
    """A context for kernels whose own threads call BLAS."""
    return threadpool_limits(1, user_api="blas")
