"""Feeds batches to a Dask cluster, a bounded number at a time, and stores what comes back."""

import queue
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
from distributed import Future, KilledWorker
from numpy.typing import NDArray
from tqdm import tqdm

from .. import __version__
from ..errors import ClusterError, FrtrgError
from ..store.schema import Status, blank
from ..workers.census import Census
from ..workers.source import TaskTooLongError, Workers
from .agenda import Agenda, Stage
from .batch import solve_batch
from .heartbeat import listening

_POLL_SECONDS = 0.2
_BATCHES_PER_THREAD = 3
_SHARES_SHOWN = 4


class Terminated(KeyboardInterrupt):
    """SIGTERM, handled like Ctrl-C."""

    exit_code = 143


@contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Note Ctrl-C and SIGTERM and raise them at the end, so that no write is cut short."""
    caught: list[int] = []
    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    before = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in numbers}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if caught:
        raise Terminated if caught[0] == signal.SIGTERM else KeyboardInterrupt


class Progress:
    """Points done, and the time left as judged by their cost, in the agenda's present stage."""

    def __init__(self, agenda: Agenda, shown: bool) -> None:
        self.agenda, self.stage, self.started = agenda, agenda.stage, time.monotonic()
        self.bar = tqdm(
            desc=_heading(self.stage),
            total=self.stage.points,
            initial=self.stage.done,
            bar_format="{desc}{percentage:3.0f}%|{bar}| {n}/{total} points, {elapsed}{postfix}",
            mininterval=0.2 if sys.stderr.isatty() or "ipykernel" in sys.modules else 5,
            miniters=0,
            disable=not shown,
        )

    def advance(self, points: int, workers: int, under_way: list[tuple[float, float]]) -> None:
        """`under_way` has the cost of each long point, and the share of it that is done."""
        if self.stage is not self.agenda.stage:
            self.stage, self.started = self.agenda.stage, time.monotonic()
            self.bar.set_description_str(_heading(self.stage), refresh=False)
            self.bar.total, self.bar.n, self.bar.last_print_n = self.stage.points, 0, 0
        left = max(0.0, self.agenda.cost_left - sum(cost * share for cost, share in under_way))
        spent = self.stage.cost - left
        text = "solving the first points" if workers else "waiting for workers"
        if spent <= 0 and not workers:
            self.started = time.monotonic()
        if spent > 0 and workers:
            text = f"{tqdm.format_interval((time.monotonic() - self.started) * left / spent)} left"
        if under_way:
            shares = sorted((share for _, share in under_way), reverse=True)[:_SHARES_SHOWN]
            text += f", solving: {' '.join(f'{share:.0%}' for share in shares)}"
        self.bar.set_postfix_str(text, refresh=False)
        self.bar.update(points)


def _heading(stage: Stage) -> str:
    return stage.name and f"{stage.name}: "


class Driver:
    def __init__(self, workers: Workers, agenda: Agenda) -> None:
        self.workers, self.agenda, self.census = workers, agenda, Census(workers)
        self.job, self.finished_tasks = agenda.spec.job(agenda.writer.harmonics), 0
        self.running: dict[Future, NDArray] = {}
        self.finished: queue.SimpleQueue[Future] = queue.SimpleQueue()

    def _submit(self, batch: NDArray) -> None:
        task = partial(solve_batch, __version__, self.job, self.agenda.spec.table(batch))
        # A point that is much of all that is left gets as much of a host, whose cores would idle.
        share = self.agenda.cost(batch).max() / max(self.agenda.cost_left, 1e-9)
        if (threads := int(min(share, 1) * self.census.cores_per_host + 0.01)) > 1:
            task = partial(task, threads)
        # One opaque argument spares Dask from searching the job for tasks.
        future = self.workers.client.submit(task, pure=False, fifo_timeout="0s")
        self.running[future] = batch
        future.add_done_callback(self.finished.put)

    def _collect(self, future: Future) -> int:
        batch, writer = self.running.pop(future), self.agenda.writer
        try:
            # The wait matters only if the worker that held the result has just died.
            records, seconds = future.result(timeout=1)
            self.finished_tasks += 1
        except TimeoutError:
            self.running[future] = batch
            future.add_done_callback(self.finished.put)
            return 0
        except KilledWorker:
            if len(batch) > 1:  # find the point that is to blame
                for part in np.array_split(batch, min(len(batch), 8)):
                    self._submit(part)
                return 0
            records, seconds = blank(writer.fields, (1,), writer.harmonics), None
            records["status"][:] = Status.FAILED
            records["reason"][:] = "Every worker that tried this point died. Give them more memory."
        except (CancelledError, OSError):
            self.agenda.put_back(batch)
            return 0
        except Exception as error:
            self.census.update(now=True)
            if isinstance(error, FrtrgError):
                raise
            raise ClusterError(
                f"The cluster could not run a task: {error!r}. Check that the scheduler and the "
                "workers have the same Python environment as this process."
            ) from error
        return self.agenda.finish(batch, records, seconds)

    def _tend_workers(self) -> None:
        try:
            self.workers.tend(self.finished_tasks)
        except TaskTooLongError as error:
            oldest = self.agenda.spec.table(next(iter(self.running.values()))[:1])
            point = ", ".join(f"{name} = {column[0]:g}" for name, column in oldest.items())
            raise ClusterError(f"The point {point} takes too long. {error}") from error

    def _under_way(self, shares: dict[Any, float]) -> list[tuple[float, float]]:
        batches = {future.key: batch for future, batch in self.running.items()} if shares else {}
        for key in shares.copy().keys() - batches.keys():
            del shares[key]
        return [
            (float(self.agenda.cost(batches[key])[0]), share)
            for key, share in shares.copy().items()
            if key in batches
        ]

    def run(self, show_progress: bool) -> None:
        progress = Progress(self.agenda, show_progress)
        with deferred_signals() as caught, listening(self.workers.client) as shares:
            try:
                while not caught and (self.running or self.agenda.has_work):
                    self.census.update()
                    threads, settled = max(1, self.census.threads), 0
                    while (
                        len(self.running) < _BATCHES_PER_THREAD * threads and self.agenda.has_work
                    ):
                        self._submit(self.agenda.next_batch(threads))
                    self._tend_workers()
                    with suppress(queue.Empty):
                        settled = self._collect(self.finished.get(timeout=_POLL_SECONDS))
                    progress.advance(settled, self.census.threads, self._under_way(shares))
                    self.agenda.writer.flush_if_due()
            finally:
                progress.bar.close()
                for future in self.running:
                    future.release()
                self.agenda.writer.flush()
