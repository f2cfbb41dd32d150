"""Where the workers come from. Nothing here listens beyond loopback unless the user asks."""

import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

import dask
from distributed import Client, LocalCluster

from ..errors import ClusterError
from ..solver.limits import memory_limit
from .dask_settings import CALM, LOOPBACK

_CONNECT_SECONDS = 10
_MOST_FAILED_STARTS = 5


class Workers(NamedTuple):
    client: Client
    tend: Callable[[], None] = lambda: None  # replaces those that have died


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Dask logs tracebacks for events that a sweep handles, or reports in its own words."""
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio")]
    loggers += [logging.getLogger(f"distributed.{part}") for part in ("client", "scheduler")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with dask.config.set(CALM):
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


class _Processes:
    """Plain subprocesses. Unlike Dask's own, they do not import the user's script again."""

    def __init__(self, count: int, folder: str) -> None:
        single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self.environment = {
            "FRTRG_MEMORY_GB": str(memory_limit() / max(count, 1) / 1e9),
            # glibc would hand each flow's memory back, and fault it in again for the next.
            **dict.fromkeys(("MALLOC_TRIM_THRESHOLD_", "MALLOC_TOP_PAD_"), str(2**27)),
            "MALLOC_MMAP_THRESHOLD_": str(2**25),
            **os.environ,
            **single,
            "PYTHONPATH": os.pathsep.join(path or os.curdir for path in sys.path),
        }
        self.folder, self.scheduler, self.failed_starts = folder, "", 0
        self.processes = [self._start() for _ in range(count)]

    def _start(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.local_worker", self.folder],
            stdin=subprocess.PIPE,
            bufsize=0,
            env=self.environment,
            start_new_session=True,  # Ctrl-C is for the driver, which then stops them
        )

    def _introduce(self, process: subprocess.Popen[bytes]) -> None:
        with suppress(OSError):  # it has died already, which `tend` will see
            os.write(process.stdin.fileno(), f"{self.scheduler}\n".encode())  # type: ignore[union-attr]

    def connect(self, scheduler: str) -> None:
        self.scheduler = scheduler
        for process in self.processes:
            self._introduce(process)

    def tend(self) -> None:
        for index, process in enumerate(self.processes):
            if (code := process.poll()) is None:
                continue
            self.failed_starts += code > 0
            if self.failed_starts > _MOST_FAILED_STARTS:
                raise ClusterError("Local workers keep failing; see their messages above.")
            process.communicate()
            self.processes[index] = self._start()
            self._introduce(self.processes[index])

    def stop(self) -> None:
        while self.processes:
            (process := self.processes.pop()).kill()
            process.communicate()


@contextmanager
def local(count: int) -> Iterator[Workers]:
    """`count` worker processes; or, for 0, one thread of this process, which starts at once."""
    with quiet_dask(), ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="frtrg-"))
        stack.enter_context(dask.config.set({"temporary-directory": folder}))
        # They load their libraries while the scheduler starts.
        stack.callback((processes := _Processes(count, folder)).stop)
        cluster = LocalCluster(
            n_workers=0 if count else 1,
            threads_per_worker=1,
            processes=bool(count),
            host=LOOPBACK,
            protocol="tcp://",
            memory_limit=0,
            silence_logs=False,
            dashboard_address=f"{LOOPBACK}:0",
            worker_dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
        )
        stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        stack.callback(processes.stop)  # first, so that the scheduler waits for nobody
        processes.connect(cluster.scheduler_address)
        yield Workers(client, processes.tend)


class _RemoteClient(Client):
    def __del__(self) -> None:
        """After some failures to connect, Dask's own would hang, and then print a traceback."""


@contextmanager
def remote(address: str) -> Iterator[Workers]:
    with quiet_dask():
        try:
            client = _RemoteClient(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ClusterError(
                f"Cannot reach a Dask scheduler at {address}: {error}. Check the address, and "
                "that `dask scheduler` runs there."
            ) from error
        with client:
            yield Workers(client)


@contextmanager
def given(client: Any) -> Iterator[Workers]:
    if not isinstance(client, Client):
        raise ClusterError(
            f"client must be a dask.distributed.Client or an address, not {client!r}."
        )
    yield Workers(client)
