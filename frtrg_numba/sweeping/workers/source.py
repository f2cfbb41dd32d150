"""What a sweep needs of its workers and their scheduler; and a Dask cluster that the user runs."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import dask
from distributed import Client

from ...core.errors import ClusterError
from ...system.console import notify
from ...system.process import shared_by_threads

DASK_REFUSALS = (
    OSError,
    ValueError,
    TypeError,
    KeyError,
    RuntimeError,
)  # of an address or a setting

# By default Dask wakes each process dozens of times a second, on the cores that the solver needs.
CALM = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.client.scheduler-info-interval": "10s",
    "distributed.scheduler.worker-ttl": "2 minutes",  # then a frozen worker's tasks go to others
}
_FILES_PER_WORKER = 5  # four connections were counted, and a local worker also has a pipe
_OTHER_FILES = 100
_PLENTY_OF_FILES = 2**16
_CONNECT_SECONDS = 10


class TaskTooLongError(ClusterError):
    """A task outlasts the workers."""


class Workers:
    """Workers that someone else starts and replaces."""

    patience_hours = 24.0  # without any worker, since a queue may hold them back that long
    cores_per_host = 0  # if that is known before they join

    def __init__(self, client: Client) -> None:
        self.client = client

    def tend(self, finished_tasks: int) -> None:
        """Replace those that have died. Raises `ClusterError` once that is hopeless."""

    def why_none(self) -> str:
        address = self.client.scheduler.address
        return f"none has joined the scheduler. Start some with `dask worker {address}`"


@shared_by_threads
def quiet_dask() -> Iterator[None]:
    """Dask logs tracebacks for events that a sweep handles, or reports in its own words."""
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio")]
    loggers += [logging.getLogger(f"distributed.{part}") for part in ("client", "scheduler")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    with dask.config.set(CALM):
        yield
    for logger, level in zip(loggers, levels, strict=True):
        logger.setLevel(level)


def allow_open_files(workers: int = 0) -> None:
    """Raise the soft limit. A scheduler that cannot accept a connection would hang."""
    if sys.platform == "win32":
        return
    import resource

    needed = _FILES_PER_WORKER * workers + _OTHER_FILES
    soft, hard = (
        sys.maxsize if limit == resource.RLIM_INFINITY else limit
        for limit in resource.getrlimit(resource.RLIMIT_NOFILE)
    )
    for wanted in (needed, _PLENTY_OF_FILES):  # some systems refuse less than their hard limit
        if soft < (wanted := min(wanted, hard)):
            with suppress(ValueError, OSError):
                limits = wanted, resource.getrlimit(resource.RLIMIT_NOFILE)[1]
                resource.setrlimit(resource.RLIMIT_NOFILE, limits)
                soft = wanted
    if workers and soft < needed:
        raise ClusterError(
            f"{workers} workers need about {needed} open files in this process, but its limit is "
            f"{soft}. Have `ulimit -Hn` raised, or use at most "
            f"{max(1, (soft - _OTHER_FILES) // _FILES_PER_WORKER)} workers."
        )


class _RemoteClient(Client):
    def __del__(self) -> None:
        """After some failures to connect, Dask's own would hang, and then print a traceback."""


@contextmanager
def remote(address: str, dashboard: bool = False) -> Iterator[Workers]:
    with quiet_dask():
        try:
            client = _RemoteClient(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except DASK_REFUSALS as error:
            raise ClusterError(
                f"Cannot reach a Dask scheduler at {address}: {error}. Check the address, and "
                "that `dask scheduler` runs there."
            ) from error
        with client, given(client, dashboard) as workers:
            yield workers


@contextmanager
def given(client: Any, dashboard: bool = False) -> Iterator[Workers]:
    if not isinstance(client, Client):
        raise ClusterError(
            f"client must be a dask.distributed.Client or an address, not {client!r}."
        )
    if client.asynchronous:
        raise ClusterError(
            "A sweep waits for its results, so it cannot use an asynchronous Client. Make one "
            "without asynchronous=True, or give the scheduler's address and run the sweep in a "
            "thread, as with asyncio.to_thread."
        )
    if client.status != "running":
        raise ClusterError(f"This Client is {client.status}. Connect a new one.")
    client.loop.add_callback((alive := threading.Event()).set)
    if not alive.wait(_CONNECT_SECONDS):
        raise ClusterError(
            "This Client does not respond, as happens to one that a forked process has inherited. "
            "Connect a new one in this process, or give the scheduler's address."
        )
    if client.cluster:  # then its scheduler may run in this process
        allow_open_files()
    if dashboard:
        notify(f"if this cluster was started with a dashboard, that is at {client.dashboard_link}.")
    yield Workers(client)
