"""Many real Dask workers in one process. Their solver alone is replaced by a sleep.

Run as `python -m benchmarks.sleeping_workers SCHEDULER COUNT KIND`.
"""

import asyncio
import dataclasses
import gc
import logging
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any

import dask
import numpy as np
from distributed import Worker

import frtrg_numba as fr
from frtrg_numba.sweeping import batch
from frtrg_numba.sweeping.recipe import Table
from frtrg_numba.workers.scheduler import allow_open_files
from frtrg_numba.workers.source import CALM, LOOPBACK

SECONDS_PER_POINT = 0.025
MODES = 23  # of a point that takes about that long
_POINTS_AT_ONCE = 80  # a batch can be cut short after each two seconds, as a real one can
_NOISY_RESULTS = 10_000  # more than the compressor remembers

Results = Callable[[Table, list[int]], list[Any]]


def _with_modes(result: Any, modes: Any) -> Any:
    return dataclasses.replace(result, conductance_modes=modes, current_modes=modes)


def _noise(real: Any) -> Results:
    """Synthetic modes that do not compress, which is the dearest case for the driver."""
    random = np.random.default_rng()
    drawn = random.random((_NOISY_RESULTS, 2 * MODES)).view(complex)
    pool = [_with_modes(real, modes) for modes in drawn]
    return lambda _, rows: [pool[at] for at in random.integers(len(pool), size=len(rows))]


def _satellites(real: Any) -> Results:
    """Synthetic modes with a peak at each multiple of Ω, for an interpolation to resolve."""
    decay = 0.6 ** np.arange(MODES) + 0j

    def results(table: Table, rows: list[int]) -> list[Any]:
        bias, swing = (table[name][rows] / table["omega"][rows] for name in ("v_avg", "v_osc"))
        height = 0.1 + np.cos(swing) ** 2 / (10 + 100 * np.sin(np.pi * bias) ** 2)
        return [_with_modes(real, modes) for modes in np.outer(height, decay)]

    return results


async def _work(scheduler: str, count: int, folder: str) -> None:
    private = {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0", "local_directory": folder}
    workers = [await Worker(scheduler, nthreads=1, memory_limit=0, **private) for _ in range(count)]
    gc.freeze()
    gc.set_threshold(50_000)  # else each search for garbage would hold up all these workers
    await workers[0].finished()


def main() -> None:
    scheduler, count, kind = sys.argv[1:]
    results = {"noise": _noise, "satellites": _satellites}[kind](fr.solve(fr.Harmonic(110, 90, 25)))

    def sleeping(_: Any, table: Table, rows: list[int], __: int) -> Iterator[list[Any]]:
        due = time.monotonic()
        for start in range(0, len(rows), _POINTS_AT_ONCE):
            some = rows[start : start + _POINTS_AT_ONCE]
            found, due = results(table, some), due + SECONDS_PER_POINT * len(some)
            time.sleep(max(0, due - time.monotonic()))
            yield found

    batch._outcomes = sleeping
    batch.prepare()
    logging.disable(logging.CRITICAL)
    allow_open_files()
    dask.config.set(CALM)
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(_work(scheduler, int(count), folder))


if __name__ == "__main__":
    main()
