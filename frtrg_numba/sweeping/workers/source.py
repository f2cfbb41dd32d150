"""What a sweep needs of its workers, wherever they come from."""

import logging
from collections.abc import Iterator

import dask
from distributed import Client

from ...core.errors import ClusterError
from ...system.process import shared_by_threads

LOOPBACK = "127.0.0.1"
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
