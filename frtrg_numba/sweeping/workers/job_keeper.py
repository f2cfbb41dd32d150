"""Keeps a number of jobs in a batch queue, and gives up when they bring no result.

dask-jobqueue's `adapt` cannot do this: it does not replace a job that had several workers.
"""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Protocol

from ...core.errors import ClusterError
from ...system.console import notify
from .census import RESUME
from .queue_commands import JobId, QueueStatus, State
from .queue_table import JOB_ENDED, Queue
from .source import TaskTooLongError

_ROUNDS = 3  # of all jobs that may end in a row without a result
_START_SECONDS = 300  # from a job's start to its first worker
_RESTART_SECONDS = {State.RUNNING: 60, State.UNKNOWN: 15}  # for a job to restart a dead worker
_ASK_SECONDS = (3, 60)  # the shortest and the longest time between questions to the queue
_LONGEST_PAUSE = 120  # before a job that has failed is replaced
_SUBMITTING_SECONDS = 1  # at a stretch, so that a sweep can end while many jobs are still due


class Backend(Protocol):
    def submit(self, name: str) -> JobId:
        """Returns the job's id, or raises `ClusterError`."""

    def cancel(self, job_ids: list[JobId]) -> None: ...
    def workers_by_name(self) -> Counter[str]: ...
    def ask(self, job_ids: list[JobId]) -> dict[JobId, QueueStatus]: ...
    def end_of_log(self, job_id: JobId) -> str | None: ...


@dataclass
class Job:
    name: str
    id: JobId
    waiting_since: float  # when it last had its workers, or was submitted
    status: QueueStatus = QueueStatus(State.UNKNOWN)  # noqa: RUF009
    last_news: float = 0.0
    log: str | None = None  # its end, while the job is short of workers
    started: float = math.inf
    workers: int = 0
    most_workers: int = 0
    tasks_before: int = 0  # finished when its first worker joined
    first_to_join: bool = False

    @property
    def short_of_workers(self) -> bool:
        return 2 * self.workers <= self.most_workers


class JobKeeper:
    def __init__(
        self, queue: Queue, backend: Backend, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.queue, self.backend, self.clock = queue, backend, clock
        self.jobs: list[Job] = []
        self._submitted = self._finished_tasks = 0
        self._fruitless = 0  # jobs that have ended since the last result
        self._failed_starts = 0  # in a row
        self._next_question = self._next_submission = 0.0

    def submit(self) -> None:
        self._submitted += 1
        name, now = f"job{self._submitted}", self.clock()
        self.jobs.append(Job(name, self.backend.submit(name), now, last_news=now))
        self._next_question = min(self._next_question, now + _ASK_SECONDS[0])

    def cancel_all(self) -> None:
        jobs, self.jobs = self.jobs, []
        self.backend.cancel([job.id for job in jobs])

    def tend(self, finished_tasks: int) -> None:
        if finished_tasks > self._finished_tasks:
            self._finished_tasks, self._fruitless = finished_tasks, 0
        workers = self.backend.workers_by_name()
        for job in self.jobs:
            self._note_workers(job, workers[job.name])
        self._gather_news([job for job in self.jobs if job.short_of_workers])
        while over := next((job for job in self.jobs if self._is_over(job)), None):
            self._retire(over)
        until = self.clock() + _SUBMITTING_SECONDS
        while len(self.jobs) < self.queue.jobs and self._next_submission <= self.clock() < until:
            try:
                self.submit()
            except ClusterError as error:  # a busy queue refuses now and then
                self._failed_starts += 1
                self._note_failure(str(error), counts=not self.jobs)

    def why_none(self) -> str:
        states = Counter(job.status for job in self.jobs)
        parts = [
            f"{count} job{'s are' if count > 1 else ' is'} {state.value}{reason and f' ({reason})'}"
            for (state, reason), count in states.items()
        ]
        logs = (job.log for job in self.jobs if job.log and job.status.state is State.RUNNING)
        return (
            "; ".join([*parts, *islice(logs, 1)])
            or "the last job failed, and a new one will be submitted"
        )

    def _note_workers(self, job: Job, workers: int) -> None:
        if workers and not job.most_workers:
            job.first_to_join = not any(other.workers for other in self.jobs)
            job.tasks_before, self._failed_starts = self._finished_tasks, 0
            job.started = min(job.started, self.clock())
        if workers < job.workers:
            self._next_question = min(self._next_question, self.clock() + _ASK_SECONDS[0])
        job.workers, job.most_workers = workers, max(workers, job.most_workers)
        if not job.short_of_workers:
            job.status = QueueStatus(State.RUNNING)
            job.waiting_since = job.last_news = self.clock()

    def _gather_news(self, jobs: list[Job]) -> None:
        if not jobs or self.clock() < self._next_question:
            return
        answers = self.backend.ask([job.id for job in jobs])
        for job in jobs:
            job.status = answers[job.id]
            if job.status.state is not State.PENDING:
                job.log = self.backend.end_of_log(job.id)
            if job.status.state is State.UNKNOWN and job.log:
                if JOB_ENDED in job.log:
                    job.status = QueueStatus(State.ENDED)
                elif not job.most_workers:
                    job.status = QueueStatus(State.RUNNING)
            if job.status.state is not State.UNKNOWN:
                job.last_news = self.clock()
            if job.status.state is State.RUNNING:
                job.started = min(job.started, self.clock())
            elif job.status.state is State.PENDING and not job.most_workers:
                job.started = math.inf
        waited = self.clock() - max(job.waiting_since for job in jobs)
        self._next_question = self.clock() + min(max(waited / 10, _ASK_SECONDS[0]), _ASK_SECONDS[1])

    def _has_served_its_time(self, job: Job) -> bool:
        return bool(job.most_workers) and self.clock() - job.started > 0.9 * self.queue.lifetime

    def _is_over(self, job: Job) -> bool:
        now, state = self.clock(), job.status.state
        if state is State.ENDED or now - job.started > self.queue.seconds + 30:
            return True
        if not job.most_workers:
            return (
                now - job.started > _START_SECONDS or now - job.last_news > self.queue.seconds + 60
            )
        if not job.short_of_workers:
            return False
        if self._has_served_its_time(job):
            return not job.workers
        return now - job.waiting_since > _RESTART_SECONDS.get(state, 0)

    def _retire(self, job: Job) -> None:
        log = self.backend.end_of_log(job.id) or "It left no log where one was expected."
        self.jobs.remove(job)
        self.backend.cancel([job.id])
        if not job.most_workers:
            self._failed_starts += 1
            self._note_failure(f"Job {job.id} brought no worker. {log}")
        elif job.tasks_before < self._finished_tasks:
            if not self._has_served_its_time(job):
                notify(f"job {job.id} lost its workers before its wall time, and is replaced.")
        elif not self._has_served_its_time(job):
            self._note_failure(f"Job {job.id} lost its workers before any result. {log}")
        elif job.first_to_join:
            raise TaskTooLongError(
                f'No point finished within the wall time of "{self.queue.walltime}". '
                f"Raise walltime in [cluster], or tol. {RESUME}"
            )
        else:  # it took over long tasks in mid-life; let them have a fresh worker once
            self.cancel_all()

    def _note_failure(self, what: str, counts: bool = True) -> None:
        self._fruitless += counts
        if self._fruitless >= _ROUNDS * self.queue.jobs:
            raise ClusterError(
                f"Jobs keep dying: {self._fruitless} in a row ended without a result. {what}\n"
                f"Mend that, or [cluster]. {RESUME}"
            )
        if self.clock() >= self._next_submission:  # one log is enough if many fail at once
            notify(what)
        rounds = min(self._failed_starts / self.queue.jobs, 10)
        self._next_submission = self.clock() + min(2**rounds, _LONGEST_PAUSE)
