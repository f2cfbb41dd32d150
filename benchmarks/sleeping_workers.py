"""Many real Dask workers in one process. Their solver alone is replaced by a sleep.

Run as `python -m benchmarks.sleeping_workers SCHEDULER COUNT KIND`.
"""

import asyncio
import gc
import logging
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any

import dask
import numpy as np
from distributed import Security, Worker
from numpy.typing import NDArray

from frtrg_numba.sweeping import batch
from frtrg_numba.sweeping.recipe import PointTable
from frtrg_numba.sweeping.store.schema import Records
from frtrg_numba.sweeping.workers import LOOPBACK
from frtrg_numba.sweeping.workers.source import CALM, allow_open_files

SECONDS_PER_POINT = 0.025
MODES = 23  # of a point that takes about that long
_POINTS_AT_ONCE = 80  # a batch can be cut short after each two seconds, as a real one can
_NOISY_RESULTS = 10_000  # more than the compressor remembers
# A real worker watches its own core. Here a thousand would do that on the driver's two. Their
# heartbeats, which are what the scheduler notices, stay as they are.
_RARE_HOUSEKEEPING = {
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.tick.interval": "1h",
    "distributed.admin.tick.cycle": "1h",
}

Modes = Callable[[PointTable, list[int]], NDArray]


def _noise() -> Modes:
    """Synthetic modes that do not compress, which is the dearest case for the driver."""
    random = np.random.default_rng()
    pool = random.random((_NOISY_RESULTS, 2 * MODES)).view(complex)
    return lambda _, rows: pool[random.integers(len(pool), size=len(rows))]


def _satellites(table: PointTable, rows: list[int]) -> NDArray:
    """Synthetic modes with a peak at each multiple of Ω, for an interpolation to resolve."""
    bias, swing = (table[name][rows] / table["omega"][rows] for name in ("v_avg", "v_osc"))
    height = 0.1 + np.cos(swing) ** 2 / (10 + 100 * np.sin(np.pi * bias) ** 2)
    return np.outer(height, 0.6 ** np.arange(MODES) + 0j)


def _enter(records: Records, rows: list[int], modes: NDArray) -> None:
    """All rows at once. A real worker reads its results one by one, within its 25 ms."""
    first = modes[:, 0].real
    found = {"g_avg": first, "i_avg": first, "i_osc": 2 * abs(modes[:, 1]), "gamma": 1 + first}
    found |= {"conductance_modes": modes, "current_modes": modes, "error": 1e-7 * first}
    found |= {"largest_unstored_mode": 0, "reason": ""}
    at = np.array(rows)
    for name, column in records.items():
        column[at] = found.get(name, 1)  # done, converged, and some settings


async def _work(scheduler: str, count: int, folder: str, key: str) -> None:
    security = Security(tls_ca_file=key, tls_worker_cert=key, tls_worker_key=key)
    private = {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0", "local_directory": folder}
    workers = [
        await Worker(scheduler, nthreads=1, memory_limit=0, security=security, **private)
        for _ in range(count)
    ]
    for worker in workers:  # no task here waits for the results of another
        worker.periodic_callbacks["find-missing"].stop()
    gc.freeze()
    gc.set_threshold(50_000)  # else each search for garbage would hold up all these workers
    await workers[0].finished()


def main() -> None:
    scheduler, count, kind, key = sys.argv[1:]
    results = _noise() if kind == "noise" else _satellites

    def sleeping(_: Any, table: PointTable, rows: list[int], __: int) -> Iterator[NDArray]:
        due = time.monotonic()
        for start in range(0, len(rows), _POINTS_AT_ONCE):
            some = rows[start : start + _POINTS_AT_ONCE]
            found, due = results(table, some), due + SECONDS_PER_POINT * len(some)
            time.sleep(max(0, due - time.monotonic()))
            yield found

    batch._outcomes, batch._enter = sleeping, _enter
    batch.prepare()
    logging.disable(logging.CRITICAL)
    allow_open_files()
    dask.config.set(CALM | _RARE_HOUSEKEEPING)
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(_work(scheduler, int(count), folder, key))


if __name__ == "__main__":
    main()
