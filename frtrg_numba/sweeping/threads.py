"""Runs a short sweep in threads of this process, on Dask's local scheduler.

The kernels release Python's lock, so a few threads are as fast as processes. They start at once,
and share what they load and assemble.
"""

from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import dask.threaded
from numpy.typing import NDArray

from .. import __version__
from ..solver.plan import ROOM_FOR_ANY_LANES
from ..system.machine import available_cores, available_threads, memory_limit, memory_share
from ..system.signals import deferred_signals
from .batch import solve_batch
from .costs import SECONDS_IN_PYTHON
from .progress import Progress
from .recipe import PointTable
from .store.schema import Records
from .work_queue import WorkQueue

_TO_START_PROCESSES = 3.0  # seconds
_PYTHONS_SHARE = 0.15  # of the time of a dear point, which threads cannot share; by `waiting`
# A thread cannot be stopped, nor replaced if it runs out of memory. So long work gets processes.
_LONGEST_SWEEP, _LONGEST_POINT = 40.0, 2.0  # seconds
_BYTES_PER_THREAD = 1.05 * ROOM_FOR_ANY_LANES  # so that threads change no point's path


class _Stopped(Exception):
    """Ends Dask's loop after a signal."""


def useful_threads(work: WorkQueue) -> int:
    """Zero, if worker processes serve this work better."""
    threads = max(1, min(available_threads(), int(memory_limit() / _BYTES_PER_THREAD)))
    seconds, growth = work.expected_seconds, work.expected_seconds / work.cost_left
    points = growth * (work.stage.points - work.stage.done)
    in_python = min(seconds, _PYTHONS_SHARE * seconds + points * SECONDS_IN_PYTHON)
    limit = min(_TO_START_PROCESSES + seconds / available_cores(), _LONGEST_SWEEP)
    is_short = max(in_python, seconds / threads) < limit and work.dearest_left < _LONGEST_POINT
    return threads if is_short else 0


def run_in_threads(work: WorkQueue, threads: int, show_progress: bool) -> None:
    """Each graph holds all batches that are known, such as those of one round. Results are stored
    as they come. The last ones may still have to be written."""
    job, memory = work.spec.job(work.writer.harmonics), memory_limit(threads)
    waiting, progress = deque[tuple[NDArray, PointTable]](), Progress(work, show_progress)

    def solve_next() -> tuple[NDArray, Records, float]:
        """Dask has no order among equal tasks, but the dearest batches must come first."""
        points, table = waiting.popleft()
        memory_share.set(memory)  # each thread has its own
        return points, *solve_batch(__version__, job, table)

    def store(_: Any, outcome: tuple[NDArray, Records, float], *__: Any) -> None:
        settled = work.finish(*outcome)
        outcome[1].clear()  # Dask keeps it until the graph is done
        work.writer.flush_if_due()
        progress.advance(settled, threads, [])
        if caught:
            raise _Stopped

    # A pool of our own, since Dask would else take any that the program has configured.
    pool = ThreadPoolExecutor(threads, "frtrg")
    with deferred_signals() as caught, pool, progress.bar, suppress(_Stopped):
        while work.has_work and not caught:
            while work.has_work:
                points = work.next_batch(threads, is_hurried=False).points
                waiting.append((points, work.spec.table(points)))
            graph = {("solve_batch", number): (solve_next,) for number in range(len(waiting))}
            progress.advance(0, threads, [])
            callbacks = [(None, None, None, store, None)]  # the fourth follows each task
            dask.threaded.get(graph, [*graph], pool=pool, callbacks=callbacks)
