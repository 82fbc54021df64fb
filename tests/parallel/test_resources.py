"""Launchers are recognised, and a node's cores and memory are shared between its ranks."""

import os
from types import SimpleNamespace

import pytest

from pyqc import InputError
from pyqc.parallel import node
from pyqc.parallel.launcher import Launch, launch
from pyqc.parallel.memory import memory_budget
from tests.parallel.launching import needs_mpi, script

SRUN = {"SLURM_PROCID": "3", "SLURM_STEP_NUM_TASKS": "8"}


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, None),
        ({"PMI_RANK": "1", "PMI_SIZE": "2"}, Launch(1, 2)),
        ({"PMI_RANK": "0", "PMI_SIZE": "1"}, None),
        ({"OMPI_COMM_WORLD_RANK": "5", "OMPI_COMM_WORLD_SIZE": "6", **SRUN}, Launch(5, 6)),
        ({"PMIX_RANK": "0"}, Launch(0, None)),
        (SRUN, Launch(3, 8)),
        ({**SRUN, "PYQC_MPI": "0"}, None),
        ({**SRUN, "SLURM_PTY_PORT": "4000"}, None),
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "8"}, None),  # a batch script, outside srun
    ],
)
def test_launchers(monkeypatch, variables, expected):
    monkeypatch.setattr(os, "environ", variables)
    assert launch() == expected


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/job/step",
            {"job/memory.max": "5000", "job/step/memory.max": "max", "cpu.max": "150000 100000"},
        ),
        (
            "4:memory:/job\n2:cpu,cpuacct:/job",
            {
                "memory/job/memory.limit_in_bytes": "5000",
                "cpu,cpuacct/cpu.cfs_quota_us": "100000",
                "cpu,cpuacct/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)
def test_limits_of_a_control_group(monkeypatch, tmp_path, membership, files):
    for name, text in {**files, "membership": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(node, "_CGROUPS", tmp_path)
    monkeypatch.setattr(node, "_MEMBERSHIP", tmp_path / "membership")
    assert node.lone_node() == node.Node(ranks=1, cores_per_rank=1, memory=5000)


@pytest.mark.parametrize(("own", "other", "threads"), [(range(8), range(8), 4), (range(8), range(8, 16), 8)])
def test_ranks_divide_only_the_cores_that_they_share(monkeypatch, own, other, threads):
    monkeypatch.setattr(node, "_cores", lambda: set(own))
    monkeypatch.setattr(node, "_core_quota", lambda: 16)

    def allgather(value):
        return [value, (value[0], set(other)), ("elsewhere", set(own))] if len(value) == 2 else [value]

    found = node.surveyed_node(SimpleNamespace(allgather=allgather))
    assert (found.ranks, found.cores_per_rank) == (2, threads)


def test_memory_sizes():
    assert [memory_budget(size) for size in ("4GB", "1.5 MiB", 77)] == [4 * 10**9, 3 * 2**19, 77]
    for wrong in ("4", "0GB", "lots", -1):
        with pytest.raises(InputError, match="memory"):
            memory_budget(wrong)


@needs_mpi
@pytest.mark.parametrize("comm", ["None", "MPI.COMM_SELF"])
def test_two_ranks_halve_the_cores_and_the_memory(comm):
    run = script(
        2,
        f"""
        import numpy, threadpoolctl
        from mpi4py import MPI
        from pyqc.parallel.memory import memory_budget
        from pyqc.parallel.team import Team
        from pyqc.parallel.threads import thread_count

        Team.of({comm})
        pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        assert max(thread_count(), *pools) == {max(1, node.lone_node().cores_per_rank // 2)}
        assert memory_budget("4GB") == memory_budget(memory_budget("4GB")) == 2 * 10**9
        """,
    )
    assert (run.returncode, run.stderr) == (0, "")
