"""Limits on cores and memory, from made-up control groups and variables."""

import os

import psutil
import pytest

from frtrg_numba.sweeping.workers.local import fitting_workers
from frtrg_numba.system import machine

VERSION_2 = "30 24 0:26 {top} {at} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
VERSION_1 = """\
31 24 0:27 {top} {at}/memory rw - cgroup cgroup rw,memory
32 24 0:28 {top} {at}/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct
33 24 0:29 {top} {at}/cpuset rw - cgroup cgroup rw,cpuset"""


@pytest.fixture
def groups(tmp_path, monkeypatch):
    """A machine with 64 cores, and a way to put this process into groups."""

    def forget():
        machine.memory_pool.cache_clear()
        machine._granted_cores.cache_clear()

    def enter(own, mounts, files, top="/"):
        (tmp_path / "cgroup").write_text(own)
        (tmp_path / "mountinfo").write_text(mounts.format(top=top, at=tmp_path / "sys"))
        for name, text in files.items():
            (file := tmp_path / "sys" / name).parent.mkdir(parents=True, exist_ok=True)
            file.write_text(f"{text}\n")

    monkeypatch.setattr(machine, "_OWN", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name in [name for name in os.environ if name.startswith(("SLURM_", "FRTRG_MEMORY"))]:
        monkeypatch.delenv(name)
    forget()
    yield enter
    forget()


@pytest.mark.parametrize(
    ("own", "mounts", "files", "top"),
    [
        pytest.param(
            "0::/slurm/job_7/step_batch/task_0",
            VERSION_2,
            {
                "slurm/job_7/memory.max": 10**9,
                "slurm/job_7/step_batch/memory.max": 2 * 10**9,
                "slurm/job_7/step_batch/task_0/memory.max": "max",
                "slurm/job_7/step_batch/task_0/cpu.max": "max 100000",
                "slurm/job_8/memory.max": 1,
                "slurm/cpu.max": "100000 100000",
            },
            "/",
            id="a job, version 2",
        ),
        pytest.param(
            "0::/",
            VERSION_2,
            {"memory.max": 10**9, "cpu.max": "50000 100000"},
            "/",
            id="a container",
        ),
        pytest.param(
            "5:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/slurm\n2:cpuset:/\n0::/",
            VERSION_1,
            {
                "memory/memory.limit_in_bytes": 2**63 - 4096,
                "memory/slurm/job_7/memory.limit_in_bytes": 10**9,
                "cpu,cpuacct/cpu.cfs_quota_us": -1,
                "cpu,cpuacct/cpu.cfs_period_us": 100_000,
                "cpu,cpuacct/slurm/cpu.cfs_quota_us": 100_000,
                "cpu,cpuacct/slurm/cpu.cfs_period_us": 100_000,
            },
            "/",
            id="a job, version 1",
        ),
        pytest.param(
            "0::/docker/abc/inner",
            VERSION_2,
            {"inner/memory.high": 10**9, "cpu.max": "100000 100000"},
            "/docker/abc",
            id="a container that sees its host's names",
        ),
    ],
)
def test_one_gigabyte_and_one_cpu(groups, own, mounts, files, top):
    groups(own, mounts, files, top)
    assert machine.memory_limit() == 0.8e9
    assert machine.available_cores() == machine.available_threads() == fitting_workers() == 1


def test_without_groups_the_machine_is_the_limit(groups):
    assert machine.memory_limit() == int(0.8 * psutil.virtual_memory().total)
    assert machine.available_cores() == 64


def test_a_job_without_a_group_keeps_to_what_slurm_granted(groups, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "4")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "250")
    assert (machine.available_cores(), machine.memory_limit()) == (4, 800 * 2**20)


def test_a_limit_on_threads_leaves_the_workers(groups, monkeypatch):
    groups("0::/", VERSION_2, {"cpu.max": "300000 100000"})
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert (machine.available_threads(), fitting_workers()) == (1, 3)


def test_no_more_workers_start_than_the_memory_holds(groups, capsys):
    groups("0::/", VERSION_2, {"memory.max": 2 * 10**9})
    assert fitting_workers() == 3
    assert "only 3 of 64 cores" in capsys.readouterr().err
