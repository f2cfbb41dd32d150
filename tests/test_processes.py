"""Kills, full disks and real Dask clusters."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

import frtrg_numba as fr

from .processes import (
    FRTRG,
    SPEC,
    alive,
    done,
    listening_hosts,
    start,
    wait_for_progress,
    wait_until,
)
from .test_sweep import contents


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    path = tmp_path_factory.mktemp("spec") / "spec.toml"
    path.write_text(SPEC)
    return path


@pytest.fixture(scope="module")
def uninterrupted(spec):
    subprocess.run([*FRTRG, "sweep", spec], cwd=spec.parent, check=True, capture_output=True)
    return spec.with_suffix(".zarr")


@pytest.fixture
def launch():
    """Starts processes, and ends those that a test leaves."""
    processes = []
    yield lambda *command, **options: processes.append(start(*command, **options)) or processes[-1]
    for process in processes:
        process.kill()
        process.wait()


def assert_done_points_are_whole(store, uninterrupted):
    partial, whole = fr.open_sweep(store), fr.open_sweep(uninterrupted)
    finished = partial.status.values == 1
    assert not finished.all()
    for name in partial.data_vars:
        assert np.array_equal(partial[name].values[finished], whole[name].values[finished])


def test_kills_lose_nothing(spec, uninterrupted, tmp_path, launch, cli):
    store = tmp_path / "s.zarr"
    for number, code in ((signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGTERM, 143)):
        sweep = launch(*FRTRG, "sweep", spec, "-o", store, "--workers", 1)
        wait_for_progress(store)
        workers = psutil.Process(sweep.pid).children(recursive=True)
        assert workers
        assert listening_hosts([psutil.Process(sweep.pid), *workers]) == {"127.0.0.1"}
        if number == signal.SIGKILL:  # meanwhile others may look, but not write
            assert json.loads(cli("status", store, "--json").stdout)["pending"] > 0
            assert "Another sweep" in cli("sweep", spec, "-o", store, code=1).stderr
            cli("export", store, "-o", "partial.csv")
            cli("plot", store, "-o", "partial.png")
        sweep.send_signal(number)
        assert "Traceback" not in sweep.communicate()[0]
        assert sweep.returncode == code
        wait_until(lambda workers=workers: not any(map(alive, workers)), 10)
        assert_done_points_are_whole(store, uninterrupted)

    sweep = launch(*FRTRG, "sweep", spec, "-o", store, "--workers", 2)
    wait_for_progress(store)
    psutil.Process(sweep.pid).children()[0].kill()
    assert "900 done" in sweep.communicate()[0]
    assert contents(store) == contents(uninterrupted)


def test_a_full_disk_loses_nothing(spec, uninterrupted, tmp_path, launch):
    room = int(0.7 * max(map(len, contents(uninterrupted).values())))

    def no_room():  # for the modes, once there are many
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    store = tmp_path / "s.zarr"
    output = launch(*FRTRG, "sweep", spec, "-o", store, preexec_fn=no_room).communicate()[0]
    assert "Cannot write" in output
    assert "Traceback" not in output
    assert done(store) > 0
    assert_done_points_are_whole(store, uninterrupted)
    assert launch(*FRTRG, "sweep", spec, "-o", store).wait() == 0
    assert contents(store) == contents(uninterrupted)


def test_a_script_needs_no_main_guard(tmp_path, launch):
    script = tmp_path / "script.py"
    script.write_text(
        "import frtrg_numba as fr\n"
        "print('value', float(fr.sweep(fr.Harmonic, v_avg=[0, 1], workers=2).g_avg[0]))\n"
    )
    assert launch(sys.executable, script).communicate()[0].count("value 1.0") == 1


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


def test_workers_join_leave_and_die(spec, uninterrupted, tmp_path, launch, cluster):
    _, address, add_worker = cluster
    store = tmp_path / "s.zarr"
    sweep = launch(*FRTRG, "sweep", spec, "-o", store, "--scheduler", address)
    for end in (signal.SIGKILL, signal.SIGTERM):
        worker = add_worker()
        wait_for_progress(store)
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


@pytest.mark.slurm
def test_slurm(uninterrupted, tmp_path, launch):
    queue = '[cluster]\nkind = "slurm"\njobs = 1\nmemory = "1GB"\nwalltime = "00:01:00"\n'
    # Long enough for the first worker to retire, and for a second job to take over.
    (tmp_path / "queued.toml").write_text(SPEC + "[numerics]\ntol = 1e-6\n" + queue)
    sweep = launch(*FRTRG, "sweep", "queued.toml", cwd=tmp_path)
    wait_for_progress(tmp_path / "queued.zarr")
    assert listening_hosts([psutil.Process(sweep.pid)]) == {"127.0.0.1"}
    assert "900 done" in sweep.communicate()[0]
    assert len(list(tmp_path.glob("slurm-*.out"))) > 1
    queued, local = fr.open_sweep(tmp_path / "queued.zarr"), fr.open_sweep(uninterrupted)
    assert abs(queued.g_avg / local.g_avg - 1).max() < 1e-4
    wait_until(lambda: not subprocess.check_output(["squeue", "--noheader"]), 60)
