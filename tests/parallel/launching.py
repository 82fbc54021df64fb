"""Runs Python under a real mpiexec."""

import os
import shutil
import subprocess
import sys
import textwrap
from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MPIEXEC = shutil.which(
    "mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
)
needs_mpi = pytest.mark.skipif(not (MPIEXEC and find_spec("mpi4py")), reason="needs mpiexec and mpi4py")


def python(ranks, *words, timeout=900, **variables):
    """`python words...` on that many ranks, or with no launcher for 0, with the default threads."""
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    environment |= {"PYTHONPATH": str(ROOT), "MPIEXEC_TIMEOUT": str(timeout), **variables}
    command = [*([MPIEXEC, "-n", ranks] if ranks else []), sys.executable, *words]
    return subprocess.run(
        list(map(str, command)), env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )


def script(ranks, source, **options):
    return python(ranks, "-c", textwrap.dedent(source), **options)
