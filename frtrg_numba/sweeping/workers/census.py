"""Counts the workers, checks their version, and sees to it that no wait is silent or endless."""

import pkgutil
import time
from collections import Counter
from concurrent.futures import CancelledError
from contextlib import suppress
from urllib.parse import urlsplit

from ... import __version__
from ...core.errors import ClusterError, version_mismatch
from ...system.console import notify
from ...system.machine import setting
from .memory_shares import ASKED_AT_ONCE, MemoryShares
from .source import Workers

RESUME = "Finished points are stored, and the same command resumes."
_MOST_FAULTS = 3  # of one worker; one or two may be a passing trouble of its disk
_CENSUS_SECONDS = 2.0
_ANSWER_SECONDS = 5.0
_SILENT_SCHEDULER_SECONDS = 120.0
_NOTICE_SECONDS = (10.0, 600.0)  # until the first, and between two that say the same


class Census:
    def __init__(self, workers: Workers) -> None:
        self.workers, self.client, self.threads = workers, workers.client, 0
        self.cores_per_host = max(1, workers.cores_per_host)  # of the smallest
        hours = setting("FRTRG_WAIT_HOURS")
        self._patience = 3600 * (workers.patience_hours if hours is None else hours)
        self._checked, self._due = set[str](), 0.0
        self._present: dict[str, int] = {}  # the threads of each worker
        self._faults, self._broken = Counter[str](), dict[str, str]()  # by worker
        self._answered = self._staffed = self._noticed = time.monotonic()
        self._notice, self._shares = "", MemoryShares(self.client, _ANSWER_SECONDS)

    def check_connection(self) -> None:
        if self.client.status != "running":
            raise ClusterError(
                "The connection to the Dask scheduler was lost. Finished points are stored: "
                "restart the cluster, and run the same command again."
            )

    @property
    def healthy(self) -> list[str]:
        """Those that are to get tasks; or an empty list, if that is all of them."""
        workers = [worker for worker in self._present if worker not in self._broken]
        return workers if len(workers) < len(self._present) else []

    def note_fault(self, worker: str, error: str) -> None:
        """A worker that has failed several tasks gets no more. Raises if no other is left."""
        self._faults[worker] += 1
        if self._faults[worker] == _MOST_FAULTS:
            self._broken[worker] = error
            notify(f"the worker {worker} failed {_MOST_FAULTS} tasks, and is left out: {error}")
            self._count()
        if worker in self._broken and self._present.keys() <= self._broken.keys():
            raise ClusterError(
                f"No worker can run a task. The worker {worker} fails with {error}. Check that the "
                f"workers have the same Python environment as this process. {RESUME}"
            )

    def update(self, now: bool = False) -> None:
        self.check_connection()
        if now or not self.threads or time.monotonic() > self._due:
            self._count()
            self._explain_wait()

    def _count(self) -> None:
        asked, is_behind = time.monotonic(), False
        with suppress(OSError, CancelledError):  # someone left meanwhile; the next count tells
            workers = self.client.nthreads(callback_timeout=_ANSWER_SECONDS)
            self._answered, self._present = time.monotonic(), workers
            self.threads = sum(n for worker, n in workers.items() if worker not in self._broken)
            hosts = Counter[str]()
            for address, threads in workers.items():
                hosts[urlsplit(address).hostname or ""] += threads
            self.cores_per_host = self.workers.cores_per_host or min(hosts.values(), default=1)
            if new := sorted(set(workers) - self._checked):
                self._check(new[:ASKED_AT_ONCE])
            is_behind = len(new) > ASKED_AT_ONCE or self._shares.update(workers)
        if self._answered < asked:
            self.threads = 0
        self._due = time.monotonic() + _CENSUS_SECONDS * (not is_behind)

    def _check(self, workers: list[str]) -> None:
        answers = self.client.run(
            pkgutil.resolve_name,
            "frtrg_numba:__version__",
            workers=workers,
            on_error="return",
            callback_timeout=_ANSWER_SECONDS,
        )
        for worker, answer in answers.items():
            if isinstance(answer, ImportError | AttributeError):
                raise version_mismatch(worker, None, __version__)
            if isinstance(answer, str) and answer != __version__:
                raise version_mismatch(worker, answer, __version__)
            self._checked.add(worker)

    def _explain_wait(self) -> None:
        now = time.monotonic()
        silent = now - self._answered > _ANSWER_SECONDS / 2
        if self.threads:
            self._staffed, self._noticed, self._notice = now, now, ""
            return
        why = "the Dask scheduler does not answer" if silent else self.workers.why_none()
        if now - self._answered > min(_SILENT_SCHEDULER_SECONDS, self._patience) and silent:
            raise ClusterError(f"Gave up waiting: {why}. Restart the cluster. {RESUME}")
        if now - self._staffed > self._patience:
            raise ClusterError(
                f"There has been no worker for {self._patience / 3600:.3g} hours: {why}. "
                f"FRTRG_WAIT_HOURS sets this limit. {RESUME}"
            )
        if now - self._noticed > _NOTICE_SECONDS[why == self._notice]:
            self._noticed, self._notice = now, why
            notify(f"waiting for workers: {why}.")
