"""Feeds batches to a Dask cluster, a bounded number at a time, and stores what comes back."""

import asyncio
import time
from collections.abc import Hashable
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from distributed import KilledWorker

from .. import __version__
from ..core.errors import ClusterError, FrtrgError
from ..system.process import Background, seldom_collecting
from ..system.signals import deferred_signals
from .batch import solve_batch
from .heartbeat import listening
from .progress import Progress
from .store.schema import Records, Status, blank
from .work_queue import Batch, WorkQueue
from .workers.census import RESUME, Census
from .workers.source import TaskTooLongError, Workers
from .workers.tasks import Tasks, WorkerFault

_POLL_SECONDS = 0.1
_TEND_SECONDS = 0.25
_BATCHES_PER_THREAD = 3  # one runs, one waits on its worker, and one is on its way
_MOST_SENT_AT_ONCE = 250  # tasks, so that the first workers start before the last are served
_PAUSE_PER_TASK = 3e-5  # under way, in each turn of the loop, so that results come in bulk
_PARTS_OF_A_SUSPECT = 8
_MOST_RETRIES = 10  # of each task that is under way, while none brings a result


class Driver:
    """Its loop waits for nothing slow: the store is written, and the workers tended, beside it."""

    def __init__(self, workers: Workers, work: WorkQueue) -> None:
        self.workers, self.work, self.census = workers, work, Census(workers)
        self.job, self.finished_tasks = work.spec.job(work.writer.harmonics), 0
        self.tasks, self.running = Tasks(workers.client, "solve_batch"), dict[Hashable, Batch]()
        self._tending, self._next_tending = Background(), 0.0
        self._retries = 0  # since the last result

    @property
    def _threads(self) -> int:
        return max(1, self.census.threads)

    def _task(self, batch: Batch) -> partial:
        # A point that is much of all that is left gets as much of a host, whose cores would idle.
        share = batch.costs.max() / max(self.work.cost_left, 1e-9)
        threads = max(1, int(min(share, 1) * self.census.cores_per_host + 0.01))
        table, longest = self.work.spec.table(batch.points), self.work.longest_seconds
        return partial(solve_batch, __version__, self.job, table, threads, longest(self._threads))

    def _submit(self, batches: list[Batch]) -> None:
        if batches:
            keys = self.tasks.submit([*map(self._task, batches)], self.census.healthy)
            self.running.update(zip(keys, batches, strict=True))

    def _refill(self) -> None:
        # The first results tell how fast the workers are, and so how to size the other batches.
        each = _BATCHES_PER_THREAD if self.finished_tasks else 1
        room = each * self._threads - len(self.running)
        while room > 0 and self.work.has_work:
            batches: list[Batch] = []
            while len(batches) < min(room, _MOST_SENT_AT_ONCE) and self.work.has_work:
                batches.append(self.work.next_batch(self._threads))
            self._submit(batches)
            room -= len(batches)

    def _collect(self) -> int:
        """Returns how many points that settles."""
        time.sleep(min(_PAUSE_PER_TASK * len(self.running), _POLL_SECONDS))
        solved, results, failures = [], list[tuple[Records, float]](), []
        for key, outcome in self.tasks.ended(_POLL_SECONDS):
            batch = self.running.pop(key)
            if isinstance(outcome, BaseException):
                failures.append((batch, outcome))
                continue
            count = len(outcome[0]["status"])
            self.work.put_back(batch.part(slice(count, None)))
            solved.append(batch.points[:count])
            results.append(outcome)
        settled = 0
        if results:
            self.finished_tasks, self._retries = self.finished_tasks + len(results), 0
            parts, seconds = zip(*results, strict=True)
            records = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            settled = self.work.finish(np.concatenate(solved), records, sum(seconds))
        return settled + sum(self._handle_failure(*failure) for failure in failures)

    def _handle_failure(self, batch: Batch, error: BaseException) -> int:
        if isinstance(error, WorkerFault):
            self._tending.wait()
            self.census.update(now=True)  # which names a wrong version, if that is the cause
            self.census.note_fault(*error.args)
            self.work.put_back(batch)
            return 0
        if isinstance(error, CancelledError | asyncio.CancelledError | OSError):  # of a connection
            self._retries += 1
            if self._retries > _MOST_RETRIES * max(len(self.running), self._threads):
                self.census.check_connection()
                raise ClusterError(
                    f"{self._retries} tasks in a row were lost, the last with {error!r}. Check "
                    f"the network between this process and the workers. {RESUME}"
                ) from error
            self.work.put_back(batch)
            return 0
        if not isinstance(error, KilledWorker):
            self._tending.wait()
            self.census.update(now=True)
            if isinstance(error, FrtrgError):
                raise error
            raise ClusterError(
                f"The cluster could not run a task: {error!r}. Check that the scheduler and the "
                "workers have the same Python environment as this process."
            ) from error
        if (count := len(batch.points)) > 1:  # find the point that is to blame
            parts = np.array_split(np.arange(count), min(count, _PARTS_OF_A_SUSPECT))
            self._submit([*map(batch.part, parts)])
            return 0
        records = blank(self.work.writer.variables, (1,), self.job.harmonics)
        records["status"][:] = Status.FAILED
        records["reason"][:] = "Every worker that tried this point died. Give them more memory."
        return self.work.finish(batch.points, records, None)

    def _tend(self) -> None:
        self.census.update()
        self.workers.tend(self.finished_tasks)

    def _tend_if_due(self) -> None:
        self.census.check_connection()
        try:
            if not self._tending.is_busy() and time.monotonic() > self._next_tending:
                self._next_tending = time.monotonic() + _TEND_SECONDS
                self._tending.start(self._tend)
        except TaskTooLongError as error:
            if not self.running:  # it has finished meanwhile
                return
            oldest = self.work.spec.parameters(next(iter(self.running.values())).points[:1])
            point = ", ".join(f"{name} = {column[0]:g}" for name, column in oldest.items())
            raise ClusterError(f"The point {point} takes too long. {error}") from error

    def _under_way(self, shares: dict[Any, float]) -> list[tuple[float, float]]:
        for key in shares.copy().keys() - self.running.keys() if shares else ():
            del shares[key]
        return [
            (float(self.running[key].costs[0]), share)
            for key, share in shares.copy().items()
            if key in self.running
        ]

    def run(self, show_progress: bool) -> None:
        """The last results may still have to be written."""
        progress = Progress(self.work, show_progress)
        with (
            deferred_signals() as caught,
            listening(self.workers.client) as shares,
            seldom_collecting(),  # else 1,000 workers cost a third more, by `cluster`
        ):
            try:
                self.census.update()
                while not caught and (self.running or self.work.has_work):
                    self._tend_if_due()
                    self._refill()
                    self.work.writer.flush_if_due()
                    progress.advance(self._collect(), self.census.threads, self._under_way(shares))
            finally:
                progress.bar.close()
                self.tasks.abandon()
                try:
                    if self.running or caught:  # a cluster in trouble may be slow to close
                        self.work.writer.flush()
                finally:
                    with suppress(Exception):  # nothing more is needed of the workers
                        self._tending.wait()
