"""Sweeps on a Dask cluster that the user runs."""

import asyncio
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client

import frtrg_numba as fr

from ...processes import FRTRG, contents, wait_for_progress, wait_until


@pytest.fixture
def cluster(tmp_path, launch):
    """The scheduler's process and address, and a way to add workers in another folder."""
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    dask, file = [sys.executable, "-P", "-m", "dask"], tmp_path / "scheduler.json"
    (elsewhere := tmp_path / "elsewhere").mkdir()
    quiet = {"stdout": subprocess.DEVNULL, "cwd": elsewhere}
    scheduler = launch(*dask, "scheduler", *private, "--port", 0, "--scheduler-file", file, **quiet)
    address = json.loads(wait_until(lambda: file.exists() and file.read_text()))["address"]

    def add_worker(**options):
        return launch(
            *dask, "worker", address, *private, "--no-nanny", "--nthreads", 1, **quiet | options
        )

    return scheduler, address, add_worker


@pytest.mark.usefixtures("slow_workers")
@pytest.mark.slow
def test_workers_join_leave_and_die(spec, uninterrupted, tmp_path, launch, cluster):
    _, address, add_worker = cluster
    store = tmp_path / "s.zarr"
    sweep = launch(*FRTRG, "sweep", spec, "-o", store, "--scheduler", address)
    for writes, end in enumerate((signal.SIGKILL, signal.SIGTERM), start=1):
        worker = add_worker()
        for _ in range(writes):  # the first may hold only what the worker before had left
            wait_for_progress(store)
        worker.send_signal(end)
    add_worker()
    add_worker()
    assert "900 done" in sweep.communicate()[0]
    assert contents(store) == contents(uninterrupted)
    assert not any((tmp_path / "elsewhere").iterdir())


def test_a_worker_of_another_version_is_named(spec, tmp_path, launch, cluster):
    _, address, add_worker = cluster
    other = shutil.copytree(Path(fr.__file__).parent, tmp_path / "other" / "frtrg_numba")
    source = other / "__init__.py"
    source.write_text(source.read_text().replace(f'"{fr.__version__}"', '"0.0.1"'))
    add_worker(env=os.environ | {"PYTHONPATH": str(other.parent)})
    sweep = launch(*FRTRG, "sweep", spec, "-o", tmp_path / "s.zarr", "--scheduler", address)
    output = sweep.communicate()[0]
    assert "worker tcp://127.0.0.1" in output
    assert "version 0.0.1" in output
    assert "Traceback" not in output
    assert sweep.returncode == 1


@pytest.mark.usefixtures("slow_workers")
def test_a_lost_scheduler_is_named(spec, tmp_path, launch, cluster):
    scheduler, address, add_worker = cluster
    add_worker()
    sweep = launch(*FRTRG, "sweep", spec, "-o", tmp_path / "s.zarr", "--scheduler", address)
    wait_for_progress(tmp_path / "s.zarr")
    scheduler.kill()
    output = sweep.communicate()[0]
    assert "scheduler was lost" in output
    assert "Traceback" not in output


def test_a_missing_certificate_is_named(spec, tmp_path, launch, cluster):
    address = cluster[1].replace("tcp://", "tls://")
    sweep = launch(*FRTRG, "sweep", spec, "-o", tmp_path / "s.zarr", "--scheduler", address)
    output = sweep.communicate()[0]
    assert "TLS" in output
    assert "Traceback" not in output


@pytest.mark.slow
def test_a_wait_for_workers_is_explained_and_ends(spec, tmp_path, launch, cluster):
    command = *FRTRG, "sweep", spec, "-o", tmp_path / "s.zarr", "--scheduler", cluster[1], "--quiet"
    sweep = launch(*command, env=os.environ | {"FRTRG_WAIT_HOURS": "0.0034"})
    output = sweep.communicate()[0]
    assert "waiting for workers: none has joined the scheduler" in output
    assert f"`dask worker {cluster[1]}`" in output
    assert "no worker for 0.0034 hours" in output
    assert sweep.returncode == 1


@pytest.mark.usefixtures("slow_workers")
@pytest.mark.slow
def test_a_frozen_scheduler_is_named(spec, tmp_path, launch, cluster):
    scheduler, address, add_worker = cluster
    add_worker()
    command = *FRTRG, "sweep", spec, "-o", tmp_path / "s.zarr", "--scheduler", address
    sweep = launch(*command, env=os.environ | {"FRTRG_WAIT_HOURS": "0.003"})
    wait_for_progress(tmp_path / "s.zarr")
    scheduler.send_signal(signal.SIGSTOP)
    output = sweep.communicate(timeout=120)[0]
    assert "scheduler does not answer" in output
    assert "Traceback" not in output


def test_a_client_that_cannot_serve_is_refused(cluster, tmp_path):
    _, address, _ = cluster

    async def asynchronously():
        async with Client(address, asynchronous=True) as client:
            fr.sweep(fr.Harmonic, v_avg=[0, 1], client=client, store=tmp_path / "s.zarr")

    with pytest.raises(fr.ClusterError, match="asynchronous Client"):
        asyncio.run(asynchronously())
    (closed := Client(address)).close()
    with pytest.raises(fr.ClusterError, match="This Client is closed"):
        fr.sweep(fr.Harmonic, v_avg=[0, 1], client=closed)
