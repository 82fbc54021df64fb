"""Two ranks of one thread against one."""

import json

import pytest

from bench.molecules import load
from bench.processes import write_xyz
from tests.parallel.launching import needs_mpi, python

pytestmark = needs_mpi


def launched(ranks, *words):
    run = python(ranks, "-m", *words, timeout=7200, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


@pytest.fixture
def speed_up(benchmark, request, capsys):
    """Runs a job of mpi_jobs.py, which leaves its preparation out of the time."""

    def compare(*job):
        one = launched(1, "bench.mpi_jobs", *job)
        two = benchmark.pedantic(launched, (2, "bench.mpi_jobs", *job))
        benchmark.extra_info.update(
            seconds=two["seconds"],
            peer="one rank",
            peer_seconds=one["seconds"],
            ratio=one["seconds"] / two["seconds"],
            megabytes_a_rank=two["megabytes"],
            megabytes_alone=one["megabytes"],
        )
        with capsys.disabled():
            print(f"\n{request.node.name}: {benchmark.extra_info}")
        assert two["value"] == pytest.approx(one["value"], abs=1e-8, rel=1e-10)

    return compare


def test_jk(speed_up):
    speed_up("jk", 3)


def test_lp_fast(speed_up):
    speed_up("lp_fast", 1)


@pytest.mark.parametrize("name", ["adenine_thymine", "taxol"])
def test_local_mp2(speed_up, name):
    speed_up("local_mp2", 1, name)


def test_whole_scf_command(versus, tmp_path):
    words = ("pyqc", "scf", write_xyz(load("caffeine"), tmp_path), "--basis", "cc-pVDZ", "--json", "--quiet")
    two, one = versus(
        lambda: launched(2, *words), lambda: launched(1, *words), peer="one rank", rounds=2, peer_rounds=2
    )
    assert two["energy"] == pytest.approx(one["energy"], abs=1e-8)
