"""Short sweeps, which run in threads of the calling process."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import frtrg_numba as fr
from frtrg_numba.sweeping import running, spec_file, threads
from frtrg_numba.sweeping.workers.queue_table import Queue

GRID = {
    "v_avg": np.linspace(0, 20, 9),
    "v_osc": np.linspace(0, 20, 8),
    "omega": 7,
    "progress": False,
}


def test_bits_do_not_depend_on_the_threads_or_on_processes(monkeypatch):
    expected = fr.sweep(fr.Harmonic, **GRID, workers=1).current_modes.values
    for count in (1, 3):
        monkeypatch.setattr(running, "useful_threads", lambda _, count=count: count)
        assert fr.sweep(fr.Harmonic, **GRID).current_modes.values.tobytes() == expected.tobytes()


def test_an_interrupt_keeps_what_is_done_and_the_sweep_resumes(monkeypatch, tmp_path):
    def interrupted(*arguments, solve=threads.solve_batch):
        os.kill(os.getpid(), signal.SIGINT)
        return solve(*arguments)

    signal.signal(signal.SIGINT, signal.default_int_handler)  # which dask-jobqueue replaces
    monkeypatch.setattr(running, "useful_threads", lambda _: 1)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(threads, "solve_batch", interrupted)
        fr.sweep(fr.Harmonic, **GRID, store=tmp_path / "s.zarr")
    assert 0 < fr.open_sweep(tmp_path / "s.zarr").solved.sum() < 72
    resumed = fr.sweep(fr.Harmonic, **GRID, store=tmp_path / "s.zarr")
    assert resumed.g_avg.equals(fr.sweep(fr.Harmonic, **GRID).g_avg)


def test_a_dear_point_gets_a_process_that_can_be_stopped(monkeypatch):
    chosen = []
    monkeypatch.setattr(
        running,
        "_work_off",
        lambda _, __, work: chosen.append(work.has_work and threads.useful_threads(work)),
    )
    for v_osc in (5, 500):
        fr.sweep(fr.Harmonic, v_avg=[1], v_osc=v_osc, omega=4)
    assert chosen[0] > 0 == chosen[1]


def test_the_command_loads_no_library_that_a_few_points_do_not_need(tmp_path):
    (tmp_path / "s.toml").write_text("[drive]\nv_avg = [1, 2]\nv_osc = 3\nomega = 4")
    command = [sys.executable, "-X", "importtime", "-m", "frtrg_numba", "sweep", "s.toml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "zarr" in loaded
    assert not loaded & {"distributed", "xarray", "pandas", "pydantic", "scipy.special"}
    assert spec_file.TABLES["cluster"] == tuple(Queue.model_fields)
