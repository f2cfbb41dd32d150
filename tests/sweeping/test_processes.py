"""Kills, full disks and real Dask clusters."""

import json
import resource
import signal
import sys

import numpy as np
import psutil
import pytest

import frtrg_numba as fr

from ..processes import (
    FRTRG,
    SPEC,
    alive,
    contents,
    done,
    listening_hosts,
    wait_for_progress,
    wait_until,
)


def assert_done_points_are_whole(store, uninterrupted):
    partial, whole = fr.open_sweep(store), fr.open_sweep(uninterrupted)
    finished = partial.status.values == 1
    assert not finished.all()
    for name in partial.data_vars:
        assert np.array_equal(partial[name].values[finished], whole[name].values[finished])


@pytest.mark.slow
def test_kills_lose_nothing(spec, uninterrupted, tmp_path, launch, cli, slow_workers):
    slow_workers(0.1)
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
    slow_workers(0)
    assert "900 done" in launch(*FRTRG, "sweep", spec, "-o", store).communicate()[0]
    assert contents(store) == contents(uninterrupted)


@pytest.mark.usefixtures("slow_workers")
def test_a_killed_worker_loses_nothing(spec, uninterrupted, tmp_path, launch):
    sweep = launch(*FRTRG, "sweep", spec, "-o", store := tmp_path / "s.zarr", "--workers", 2)
    wait_for_progress(store)
    psutil.Process(sweep.pid).children()[0].kill()
    assert "900 done" in sweep.communicate()[0]
    assert contents(store) == contents(uninterrupted)


def test_a_full_disk_loses_nothing(spec, uninterrupted, tmp_path, launch, slow_workers):
    room = int(0.7 * max(map(len, contents(uninterrupted).values())))

    def no_room():  # for the modes, once there are many
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    store = tmp_path / "s.zarr"
    # Only workers are slowed. Threads may finish before the first write, which then does not fit.
    sweep = launch(*FRTRG, "sweep", spec, "-o", store, "--workers", 2, preexec_fn=no_room)
    output = sweep.communicate()[0]
    assert "Cannot write" in output
    assert "Traceback" not in output
    assert done(store) > 0
    assert_done_points_are_whole(store, uninterrupted)
    slow_workers(0)
    assert launch(*FRTRG, "sweep", spec, "-o", store).wait() == 0
    assert contents(store) == contents(uninterrupted)


def test_a_script_needs_no_main_guard(tmp_path, launch):
    script = tmp_path / "script.py"
    script.write_text(
        "import frtrg_numba as fr\n"
        "print('value', fr.sweep(fr.Harmonic, v_avg=[0, 1], workers=2).g_avg.values[0].round(9))\n"
    )
    assert launch(sys.executable, script).communicate()[0].count("value 1.0") == 1


@pytest.mark.slow
def test_an_interpolating_sweep_survives_kills(tmp_path, launch, cli, slow_workers):
    spec, store, whole = tmp_path / "s.toml", tmp_path / "s.zarr", tmp_path / "whole.zarr"
    finer = SPEC.replace("num = 25", "num = 201").replace("num = 36", "num = 61")
    spec.write_text(finer + "[numerics]\ninterpolate = 1e-3\n")
    for number in (signal.SIGKILL, signal.SIGINT):
        sweep = launch(*FRTRG, "sweep", spec, "-o", store, "--workers", 1)
        wait_for_progress(store)
        wait_until(lambda: fr.open_sweep(store).g_avg.notnull().all())
        sweep.send_signal(number)
        assert "Traceback" not in sweep.communicate()[0]
        assert "provisional" in cli("status", store).stdout
    slow_workers(0)
    assert launch(*FRTRG, "sweep", spec, "-o", whole, "--workers", 2).wait() == 0
    assert "Self-check passed" in launch(*FRTRG, "sweep", spec, "--workers", 2).communicate()[0]
    assert contents(store) == contents(whole)
