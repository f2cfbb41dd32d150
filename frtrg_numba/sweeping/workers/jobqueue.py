"""Workers from a Slurm or PBS queue. dask-jobqueue gives the scheduler and the job scripts."""

import copy
import os
import re
import shlex
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from distributed import Client

from ...core.errors import ClusterError, missing_package
from ...system.console import notify
from ...system.signals import handlers_kept
from . import queue_commands
from .access import announce_dashboard, dashboard_options, security_in, web_pages
from .job_keeper import JobKeeper
from .queue_commands import SUBMIT, JobId, QueueStatus, ask_queue, end_of_log, refused
from .queue_table import Queue
from .site import on_this_site
from .source import DASK_REFUSALS, Workers, allow_open_files, quiet_dask


class _Jobs:
    """The `Backend` of a real queue."""

    def __init__(self, kind: str, cluster: Any) -> None:
        self._kind, self._cluster = kind, cluster
        self._logs = Path(self._new("unused").log_directory or ".")

    def _new(self, name: str) -> Any:
        """dask-jobqueue puts paths into a job's script as they are, so these are quoted here."""
        template = self._cluster.new_spec
        options = dict(template["options"])
        if security := copy.copy(options["security"]):
            security.tls_worker_key = security.tls_worker_key or security.tls_worker_cert
            for field in ("tls_ca_file", "tls_worker_cert", "tls_worker_key"):
                if path := getattr(security, field):
                    setattr(security, field, shlex.quote(path))
            options["security"] = security
        job = template["cls"](self._cluster.scheduler_address, name=name, **options)
        if re.search(r"\s", logs := str(job.log_directory)):
            directive = rf"(?m)^(#\w+ -[eo]) ({re.escape(logs)}.*)$"
            job.job_header = re.sub(directive, r'\1 "\2"', job.job_header)
        return job

    def submit(self, name: str) -> JobId:
        try:
            with self._new(name).job_file() as script:
                return queue_commands.submit(self._kind, script)
        except DASK_REFUSALS as error:
            raise refused(error) from error

    def cancel(self, job_ids: list[JobId]) -> None:
        queue_commands.cancel(self._kind, job_ids)

    def workers_by_name(self) -> Counter[str]:
        aliases = list(self._cluster.scheduler.aliases)
        return Counter(str(alias).partition("-")[0] for alias in aliases)

    def ask(self, job_ids: list[JobId]) -> dict[JobId, QueueStatus]:
        return ask_queue(self._kind, job_ids)

    def end_of_log(self, job_id: JobId) -> str | None:
        return end_of_log(self._logs, job_id.number)


class _QueuedWorkers(Workers):
    def __init__(self, client: Client, keeper: JobKeeper) -> None:
        super().__init__(client)
        self._keeper = keeper

    def tend(self, finished_tasks: int) -> None:
        self._keeper.tend(finished_tasks)

    def why_none(self) -> str:
        return self._keeper.why_none()


def _private_folder(arguments: dict[str, Any]) -> tempfile.TemporaryDirectory[str]:
    """For the key. The jobs must see it, as they see the folder of their logs."""
    shared = arguments.get("shared_temp_directory") or arguments.get("log_directory") or "."
    (within := Path(os.path.expandvars(shared)).expanduser().resolve()).mkdir(
        parents=True, exist_ok=True
    )
    return tempfile.TemporaryDirectory(prefix=".frtrg-", dir=within, ignore_cleanup_errors=True)


@contextmanager
def queued(queue: Queue, dashboard: bool = False) -> Iterator[Workers]:
    """Keep `queue.jobs` jobs in the queue, and cancel them at the end."""
    try:
        with handlers_kept():  # its import would make Ctrl-C end the program, with success
            import dask_jobqueue
    except ImportError as error:
        raise ClusterError(missing_package("A [cluster] table", "dask-jobqueue")) from error
    kind = dask_jobqueue.SLURMCluster if queue.kind == "slurm" else dask_jobqueue.PBSCluster
    if not shutil.which(command := SUBMIT[queue.kind]):
        raise ClusterError(
            f"There is no {command} here. Run the sweep on the cluster's login node, "
            "or pass --workers to run it on this machine."
        )
    queue = on_this_site(queue)
    allow_open_files(queue.jobs * queue.cores)
    if queue.is_on_loopback:
        notify(
            "the scheduler listens on loopback, which only jobs on this node reach. "
            'For other nodes, name their network in [cluster], as in interface = "ib0".'
        )
    with quiet_dask(), ExitStack() as stack:
        try:
            arguments = {"silence_logs": "critical", **queue.arguments()}
            arguments["scheduler_options"] |= dashboard_options(dashboard)
            if "security" not in arguments and "tls" in arguments.get("protocol", "tls"):
                arguments["security"] = security_in(stack.enter_context(_private_folder(arguments)))
            with web_pages(dashboard):
                cluster = stack.enter_context(kind(**arguments))
            client = stack.enter_context(Client(cluster, set_as_default=False))
        except DASK_REFUSALS as error:
            raise refused(error) from error
        if dashboard:
            announce_dashboard(cluster)
        stack.callback((keeper := JobKeeper(queue, _Jobs(queue.kind, cluster))).cancel_all)
        keeper.submit()  # the others follow; a refusal of the first is final
        yield _QueuedWorkers(client, keeper)
