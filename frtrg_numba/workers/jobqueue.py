"""Workers from a Slurm or PBS queue. dask-jobqueue gives the scheduler and the job scripts."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from distributed import Client

from ..console import notify
from ..errors import ClusterError
from .job_keeper import JobKeeper
from .queue_status import Status, ask_queue, end_of_log
from .queue_table import Queue
from .source import Workers, quiet_dask

_COMMAND_SECONDS = 60  # for the queue to take or cancel a job
_REFUSALS = (OSError, ValueError, TypeError, RuntimeError)


def _refused(error: Exception) -> ClusterError:
    cause = str(error).strip() or f"It gave no answer in {_COMMAND_SECONDS} s."
    return ClusterError(f"The queue refused the jobs; mend [cluster]. {cause}")


class _Jobs:
    """The `Backend` of a real queue."""

    def __init__(self, kind: str, cluster: Any) -> None:
        self._kind, self._cluster = kind, cluster
        self._jobs: dict[str, Any] = {}
        self._logs = Path(self._new("unused").log_directory or ".")

    def _new(self, name: str) -> Any:
        template = self._cluster.new_spec
        return template["cls"](self._cluster.scheduler_address, name=name, **template["options"])

    def submit(self, name: str) -> str:
        try:
            job = self._new(name)
            self._cluster.sync(job.start, callback_timeout=_COMMAND_SECONDS)
        except _REFUSALS as error:
            raise _refused(error) from error
        self._jobs[name] = job
        return job.job_id

    def cancel(self, name: str) -> None:
        with suppress(OSError):  # then it ends at its wall time, or when it finds no scheduler
            self._cluster.sync(self._jobs.pop(name).close, callback_timeout=_COMMAND_SECONDS)

    def count_workers(self, name: str) -> int:
        aliases = list(self._cluster.scheduler.aliases)
        return sum(str(alias).partition("-")[0] == name for alias in aliases)

    def ask(self, job_ids: list[str]) -> dict[str, Status]:
        return ask_queue(self._kind, job_ids)

    def end_of_log(self, job_id: str) -> str | None:
        return end_of_log(self._logs, job_id)


class _QueuedWorkers(Workers):
    def __init__(self, client: Client, keeper: JobKeeper) -> None:
        super().__init__(client)
        self._keeper = keeper

    def tend(self, finished_tasks: int) -> None:
        self._keeper.tend(finished_tasks)

    def why_none(self) -> str:
        return self._keeper.why_none()


@contextmanager
def queued(queue: Queue) -> Iterator[Workers]:
    """Keep `queue.jobs` jobs in the queue, and cancel them at the end."""
    try:
        import dask_jobqueue
    except ImportError as error:
        raise ClusterError(
            'A [cluster] table needs dask-jobqueue: run pip install ".[cluster]" in the checkout.'
        ) from error
    kind = dask_jobqueue.SLURMCluster if queue.kind == "slurm" else dask_jobqueue.PBSCluster
    if not shutil.which(command := kind.job_cls.submit_command):
        raise ClusterError(
            f"There is no {command} here. Run the sweep on the cluster's login node, "
            "or pass --workers to run it on this machine."
        )
    if not queue.interface:
        notify(
            "the scheduler listens on loopback, which only jobs on this node reach. "
            'For other nodes, name their network in [cluster], as in interface = "ib0".'
        )
    with quiet_dask(), ExitStack() as stack:
        try:
            cluster = stack.enter_context(kind(**queue.arguments(), silence_logs="critical"))
        except _REFUSALS as error:
            raise _refused(error) from error
        client = stack.enter_context(Client(cluster, set_as_default=False))
        stack.callback((keeper := JobKeeper(queue, _Jobs(queue.kind, cluster))).cancel_all)
        keeper.submit()  # the others follow; a refusal of the first is final
        yield _QueuedWorkers(client, keeper)
