"""Sweeps: scaling with workers, the share of Dask and Zarr, and very large grids."""

import multiprocessing
import os
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import psutil

import frtrg_numba as fr
from frtrg_numba.sweeping.batch import PREPARE
from frtrg_numba.sweeping.running import run_sweep, worker_source
from frtrg_numba.sweeping.spec_file import read_spec
from frtrg_numba.sweeping.work_queue import WorkQueue
from frtrg_numba.sweeping.workers.local import local

from .common import OUTPUT, ROOT, print_table, seconds_in_turns

OMEGA, SIDE = 7.55, 41


def _stolen_seconds() -> float:
    """CPU time that the host of a virtual machine has given to others."""
    return getattr(psutil.cpu_times(), "steal", 0.0)


def _timed_map(workers: int) -> tuple[float, float, float, float]:
    """A map's wall time with start-up, the time in the solver, the driver's CPU, and the stolen."""
    solving, finish = [], WorkQueue.finish

    def counting(work: WorkQueue, batch: Any, records: Any, seconds: float) -> int:
        solving.append(seconds)
        return finish(work, batch, records, seconds)

    axis, WorkQueue.finish = np.linspace(0, 10 * OMEGA, SIDE), counting
    with tempfile.TemporaryDirectory() as folder:
        started, cpu, stolen = time.perf_counter(), time.process_time(), _stolen_seconds()
        running = {"store": Path(folder, "map.zarr"), "workers": workers, "progress": False}
        fr.sweep(fr.Harmonic, v_avg=axis, v_osc=axis, omega=OMEGA, **running)
        seconds, WorkQueue.finish = time.perf_counter() - started, finish
    return seconds, sum(solving), time.process_time() - cpu, _stolen_seconds() - stolen


def scaling() -> None:
    fr.solve(fr.Harmonic(1, 2, 3))
    # Two workers are timed before and after, so that a drift of the machine affects both sides.
    before, one, after = (_timed_map(workers) for workers in (2, 1, 2))
    two = np.mean([before, after], axis=0)
    rows = [
        [
            workers,
            f"{wall:.1f} s",
            f"{one[0] / wall:.2f}×",
            f"{1 - solving / workers / wall:.1%}",
            f"{driver / SIDE**2 * 1e3:.1f} ms",
            f"{stolen / workers / wall:.0%}",
        ]
        for workers, (wall, solving, driver, stolen) in ((1, one), (2, two))
    ]
    header = ["workers", "time", "speed-up", "outside the solver", "driver CPU a point"]
    print_table(f"A {SIDE}×{SIDE} map", [*header, "lost to the host"], rows)


def idle_cores() -> None:
    """A sweep of one large point, on one worker and on two, in turns."""
    point = {"v_avg": [100.0], "v_osc": 240.0, "omega": 2.0, "progress": False}
    with local(1, PREPARE) as one, local(2, PREPARE) as two:
        two.client.wait_for_workers(2)
        sweeps = [partial(fr.sweep, fr.Harmonic, **point, client=w.client) for w in (one, two)]
        times = seconds_in_turns(sweeps)
    n_max = fr.estimate(fr.Harmonic(100, 240, 2)).n_max
    row = [2 * n_max + 1, *(f"{seconds:.1f} s" for seconds in times), f"{times[0] / times[1]:.2f}×"]
    print_table("One large point", ["N", "one worker", "two workers", "speed-up"], [row])


def syncing() -> None:
    """The time in fsync, as if it held up every worker. Really they go on meanwhile."""
    waits, fsync = [], os.fsync

    def timed(descriptor: int) -> None:
        started = time.perf_counter()
        fsync(descriptor)
        waits.append(time.perf_counter() - started)

    spec, _ = read_spec(ROOT / "workflows" / "map.toml")
    OUTPUT.mkdir(parents=True, exist_ok=True)  # a real disk, which the temporary folder may not be
    with tempfile.TemporaryDirectory(dir=OUTPUT) as folder, mock.patch("os.fsync", timed):
        started = time.perf_counter()
        run_sweep(spec, Path(folder, "map.zarr"), worker_source(None, None), None, False)
        seconds = time.perf_counter() - started
    row = [f"{seconds:.1f} s", len(waits), f"{sum(waits):.2f} s", f"{sum(waits) / seconds:.2%}"]
    print_table("Syncing the README's map", ["time", "syncs", "time in them", "share"], [row])


def _large_sweep(rows: int) -> list[Any]:
    """`rows`×1000 points without a drive, in a process of its own."""
    process, peaks, finished = psutil.Process(), {"memory": 0, "tasks": 0}, threading.Event()
    with local(2, PREPARE) as workers, tempfile.TemporaryDirectory() as folder:

        def watch() -> None:
            while not finished.wait(0.1):
                peaks["memory"] = max(peaks["memory"], process.memory_info().rss)
                peaks["tasks"] = max(peaks["tasks"], len(workers.client.cluster.scheduler.tasks))

        workers.client.wait_for_workers(2)
        children = process.children()
        idle = sum(sum(child.cpu_times()[:2]) for child in children)
        threading.Thread(target=watch, daemon=True).start()
        store, cpu = Path(folder, "large.zarr"), time.process_time()
        axes = {"x_left": np.linspace(0.1, 0.4, 10), "v_avg": np.linspace(0.1, 30, rows * 100)}
        fr.sweep(fr.Harmonic, **axes, store=store, client=workers.client, progress=False)
        cpu = time.process_time() - cpu
        finished.set()
        solving = sum(sum(child.cpu_times()[:2]) for child in children) - idle
        files = sum(1 for _ in store.rglob("*"))
    points = rows * 1000
    return [
        f"{points:,}",
        f"{solving / points * 1e6:.0f} µs",
        f"{cpu / points * 1e6:.1f} µs",
        f"{peaks['memory'] / 1e6:.0f} MB",
        peaks["tasks"],
        files,
    ]


def scale() -> None:
    header = ["points", "worker CPU a point", "driver CPU a point", "driver memory", "most tasks"]
    header += ["files and folders"]
    fresh = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool:
        print_table("Large grids, two workers", header, pool.map(_large_sweep, (100, 1000)))
