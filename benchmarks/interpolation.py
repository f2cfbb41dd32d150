"""Interpolating sweeps: their gain, their true error, and very large grids."""

import multiprocessing
import os
import resource
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np
import psutil
import xarray as xr

import frtrg_numba as fr
from frtrg_numba.sweeping.batch import PREPARE
from frtrg_numba.sweeping.spec import spec_from_keywords
from frtrg_numba.sweeping.work_queue import WorkQueue
from frtrg_numba.sweeping.workers.local import local

from .common import OUTPUT, print_table
from .sweep_cases import Case

TOLERANCE, SAMPLE = 1e-3, 300


@contextmanager
def _folder() -> Iterator[str]:
    OUTPUT.mkdir(parents=True, exist_ok=True)  # a real disk, which the temporary folder may not be
    with tempfile.TemporaryDirectory(dir=OUTPUT) as folder:
        yield folder


def _cpu_seconds() -> float:
    """Of this process, and of the workers that have ended."""
    return sum(os.times()[:4])


def true_errors(found: xr.Dataset, truth: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the worst of all modes and `gamma`; and that of G_osc, relative to itself."""
    gaps = {name: abs(found[name] - truth[name]) for name in found if name.endswith("_modes")}
    errors = [
        gaps["conductance_modes"].max("harmonic") / abs(truth.g_avg),
        gaps["current_modes"].max("harmonic") / abs(truth.current_modes).max("harmonic"),
        abs(found.gamma / truth.gamma - 1),
    ]
    return np.max(errors, axis=0), abs(found.g_osc / truth.g_osc - 1).values


def _solve_sample(case: Case, sweep: xr.Dataset, points: np.ndarray) -> tuple[xr.Dataset, float]:
    """Some points of a sweep, solved. Also returns the solver's own seconds for one."""
    (drive, parameters), solving, finish = case, [], WorkQueue.finish

    def counting(work: WorkQueue, batch: Any, records: Any, seconds: float) -> int:
        solving.append(seconds)
        return finish(work, batch, records, seconds)

    places = dict(zip(sweep.solved.dims, np.unravel_index(points, sweep.solved.shape), strict=True))
    listed = {name: sweep[name].values[at] for name, at in places.items()}
    fixed = {name: value for name, value in parameters.items() if name not in listed}
    options = {"harmonics": sweep.sizes["harmonic"] - 1, "g_osc": True, "progress": False}
    WorkQueue.finish = counting
    truth = fr.sweep(drive, points=listed, **fixed, **options).compute()
    WorkQueue.finish = finish
    return truth, sum(solving) / len(points)


def _distinct_solves(case: Case) -> int:
    """Of a sweep that solves every point; it too solves ±V_avg once."""
    spec = spec_from_keywords(*case)
    if not (name := spec.mirrored):
        return spec.size
    values = spec.values[name]
    return spec.size // len(values) * len(np.unique(abs(values).round(9)))


def _measure(name: str, case: Case) -> tuple[list[Any], bool]:
    with _folder() as folder:
        cpu, running = _cpu_seconds(), {"store": f"{folder}/s.zarr", "progress": False}
        sweep = fr.sweep(case[0], **case[1], g_osc=True, interpolate=TOLERANCE, **running)
        cpu = _cpu_seconds() - cpu
        unsolved = np.flatnonzero(~sweep.solved.values)
        points = np.random.default_rng(1222).choice(unsolved, SAMPLE, replace=False)
        places = zip(sweep.solved.dims, np.unravel_index(points, sweep.solved.shape), strict=True)
        found = sweep.isel({dim: xr.DataArray(at, dims="point") for dim, at in places})
        found = found.reset_coords(drop=True).compute()
        truth, seconds = _solve_sample(case, sweep, points)
    errors, of_g_osc = (each / TOLERANCE for each in true_errors(found, truth))
    both = np.stack([errors, of_g_osc / 3])
    row = [
        name,
        " × ".join(map(str, sweep.solved.shape)),
        int(sweep.solved.sum()),
        f"{cpu:.0f} s",
        f"**{seconds * _distinct_solves(case) / cpu:.3g}×**",
        f"{(errors <= 1).mean():.1%}, {errors.max():.2f}",
        f"{(of_g_osc <= 3).mean():.1%}, {of_g_osc.max():.2f}",
        f"{(errors * TOLERANCE / found.error.values).max():.2f}",
        sweep.attrs["self_check_failures"],
    ]
    return row, bool((both <= 1).mean(axis=1).min() >= 0.99 and both.max() <= 3)


def gains(cases: dict[str, Case]) -> bool:
    """All CPU time of the sweep, against the solver's alone for every point."""
    fr.solve(fr.Harmonic(1, 2, 3))
    passed = []

    def rows() -> Iterator[list[Any]]:
        for name, case in cases.items():
            row, within = _measure(name, case)
            passed.append(within)
            yield row

    header = ["sweep", "grid", "solved", "CPU time", "gain", "within 1e-3, worst / 1e-3"]
    header += ["G_osc: within 3e-3, worst / 1e-3", "worst true / `error`", "failed self-checks"]
    print_table(f"Interpolated to {TOLERANCE:g}, with G_osc", header, rows())
    return all(passed)


def _large_sweep(shape: tuple[int, ...]) -> list[Any]:
    """A weak drive, in a process of its own."""
    ranges = {"v_avg": (0, 10), "v_osc": (3, 0), "omega": (7, 9)}
    axes = {name: start for name, (start, _) in ranges.items()}
    axes |= {name: np.linspace(*ranges[name], n) for name, n in zip(ranges, shape, strict=False)}
    with local(2, PREPARE) as workers, _folder() as folder:
        workers.client.wait_for_workers(2)
        started, cpu = time.perf_counter(), time.process_time()
        running = {"store": f"{folder}/s.zarr", "client": workers.client, "progress": False}
        sweep = fr.sweep(fr.Harmonic, **axes, interpolate=TOLERANCE, **running)
        seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if psutil.MACOS else 1024)
    return [
        " × ".join(f"{size:,}" for size in shape),
        sweep.sizes["harmonic"],
        int(sweep.solved.sum()),
        f"{seconds:.0f} s",
        f"{cpu / sweep.solved.size * 1e6:.1f} µs",
        f"{peak / 1e6:.0f} MB",
    ]


def scale() -> None:
    shapes = [(1000, 1000), (3162, 3162), (100, 100, 100), (215, 215, 215), (10**7,)]
    header = ["grid", "modes", "solved", "time", "driver CPU a point", "driver memory"]
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        print_table("Large interpolated grids, two workers", header, pool.map(_large_sweep, shapes))
