"""A simulated cluster: the real driver, scheduler, network and store, and workers that sleep.

Each slot is a Dask worker with one thread and connections of its own. It counts as busy for 25 ms a
point, and the clock runs from the first task to the last write.
"""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from distributed import Client

import frtrg_numba as fr
from frtrg_numba.sweeping.running import run_sweep
from frtrg_numba.sweeping.spec import Spec, spec_from_keywords
from frtrg_numba.sweeping.work_queue import InRounds
from frtrg_numba.sweeping.workers.access import dashboard_options
from frtrg_numba.sweeping.workers.local import KEEP_MEMORY, local_cluster
from frtrg_numba.sweeping.workers.source import (
    Workers,
    allow_open_files,
    quiet_dask,
)
from frtrg_numba.sweeping.workers.tasks import Tasks

from .common import OUTPUT, ROOT, print_table
from .sleeping_workers import MODES, SECONDS_PER_POINT

SLOTS = (100, 300, 1000)
_SECONDS_OF_WORK = 60
_WORKERS_IN_A_PROCESS = 125


class Run(NamedTuple):
    slots: int
    solved: int
    tasks: int
    rounds: int
    seconds: float
    seconds_to_solve: float  # until the last task was submitted
    driver_seconds: float
    driver_bytes: float

    @property
    def busy(self) -> float:
        return self.solved * SECONDS_PER_POINT / (self.slots * self.seconds)

    def figures(self) -> list[str]:
        return [
            f"{self.seconds:.1f} s",
            f"{self.busy:.0%}",
            f"{self.driver_seconds:.1f} s",
            f"{self.driver_bytes / 1e9:.2f} GB",
        ]


@contextmanager
def _sleeping_cluster(slots: int, kind: str) -> Iterator[Workers]:
    allow_open_files(slots)
    with quiet_dask(), ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        cluster = stack.enter_context(local_cluster(False, dashboard_options(False), folder))
        key = cluster.security.tls_worker_key
        client = stack.enter_context(Client(cluster, set_as_default=False))
        for start in range(0, slots, _WORKERS_IN_A_PROCESS):
            arguments = (
                cluster.scheduler_address,
                min(slots - start, _WORKERS_IN_A_PROCESS),
                kind,
                key,
            )
            command = [sys.executable, "-m", "benchmarks.sleeping_workers", *map(str, arguments)]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=ROOT, env=os.environ | KEEP_MEMORY)
            )
            stack.callback(process.kill)
        while len(cluster.scheduler.workers) < slots:
            time.sleep(0.2)
        yield Workers(client)


def _spec(axes: dict[str, Any], interpolate: float | None = None) -> Spec:
    return spec_from_keywords(fr.Harmonic, axes | {"omega": 7.55}, None, MODES - 1, "", interpolate)


def _a_minute_of_work(slots: int) -> Spec:
    """Strong drives, which take about as long as the sleep."""
    rows = round(_SECONDS_OF_WORK / SECONDS_PER_POINT)
    return _spec({"v_avg": np.linspace(28, 38, rows), "v_osc": np.linspace(64, 86, slots)})


def _large_map() -> Spec:
    return _spec({"v_avg": np.linspace(1, 100, 1001), "v_osc": np.linspace(60, 100, 1001)}, 1e-5)


def _run(slots: int, spec: Spec) -> Run:
    sent, rounds, submit, start_round = [], [], Tasks.submit, InRounds._start_round

    def noting(tasks: Tasks, calls: Any, *others: Any) -> Any:
        sent.append((time.perf_counter(), time.process_time(), len(calls)))
        return submit(tasks, calls, *others)

    OUTPUT.mkdir(parents=True, exist_ok=True)  # a real disk, which the temporary folder may not be
    with (
        _sleeping_cluster(slots, "satellites" if spec.interpolate else "noise") as workers,
        tempfile.TemporaryDirectory(dir=OUTPUT) as folder,
        mock.patch.object(Tasks, "submit", noting),
        mock.patch.object(InRounds, "_start_round", lambda *a: rounds.append(start_round(*a))),
    ):
        store = Path(folder, "map.zarr")
        status = run_sweep(spec, store, lambda _: nullcontext(workers), None, False).status
        seconds, cpu = time.perf_counter() - sent[0][0], time.process_time() - sent[0][1]
        memory = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    assert np.isin(status, (1, 3)).all()
    tasks, solving = sum(count for *_, count in sent), sent[-1][0] - sent[0][0]
    return Run(
        slots, int((status == 1).sum()), tasks, len(rounds) - 1, seconds, solving, cpu, memory
    )


def _in_fresh_processes(slots: Any, specs: Any) -> list[Run]:
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        return [*pool.map(_run, slots, specs)]


def cluster() -> None:
    figures = ["time", "busy", "driver's CPU", "driver's memory"]
    runs = _in_fresh_processes(SLOTS, [_large_map()] * len(SLOTS))
    rows = [
        [r.slots, f"{r.solved:,}", r.rounds, f"{r.seconds_to_solve:.1f} s", *r.figures()]
        for r in runs
    ]
    header = ["slots", "solved", "rounds", "until the last round", *figures]
    print_table("An interpolated map of a million points", header, rows)
    runs = _in_fresh_processes(SLOTS, map(_a_minute_of_work, SLOTS))
    rows = [[run.slots, f"{run.solved:,}", f"{run.tasks:,}", *run.figures()] for run in runs]
    print_table("A minute of work", ["slots", "points", "tasks", *figures], rows)
    print(*(f"\n{run.slots} slots: {run.busy:.0%} busy" for run in runs), sep="")
