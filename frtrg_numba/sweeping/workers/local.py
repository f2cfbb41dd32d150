"""Worker processes on this machine. They listen on loopback only, and admit only their sweep."""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import dask
from distributed import Client, LocalCluster, Worker

from ...core.errors import ClusterError
from ...system.console import notify
from ...system.machine import available_cores, memory_limit, memory_pool
from . import LOOPBACK
from .access import announce_dashboard, dashboard_options, security_in, web_pages
from .source import DASK_REFUSALS, Workers, allow_open_files, quiet_dask

MOST_WORKERS = 1024
WORKER_BYTES = 350e6  # with its libraries and kernels, before any solve
_SPARE_STARTS = 5  # that may fail in a row, beyond one for each worker
_START_SECONDS = 600  # which may include compiling

# glibc would hand each flow's memory back, and fault it in again for the next.
KEEP_MEMORY = {
    **dict.fromkeys(("MALLOC_TRIM_THRESHOLD_", "MALLOC_TOP_PAD_"), str(2**27)),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}

# Ctrl-C is for the driver, which then stops the workers.
_DETACHED: dict[str, Any] = {"start_new_session": True}
if sys.platform == "win32":
    _DETACHED = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}


@dataclass
class _Process:
    name: str
    popen: subprocess.Popen[bytes]
    started: float
    has_joined: bool = False

    def introduce(self, cluster: LocalCluster) -> None:
        line = json.dumps(
            [cluster.scheduler_address, cluster.security.get_tls_config_for_role("worker")]
        )
        with suppress(OSError):  # it has died already, which `tend` will see
            os.write(self.popen.stdin.fileno(), f"{line}\n".encode())  # type: ignore[union-attr]

    def stop(self) -> None:
        self.popen.kill()
        self.popen.communicate()


class _Processes:
    """Plain subprocesses. Unlike Dask's own, they do not import the user's script again."""

    def __init__(self, count: int, folder: str, preload: str) -> None:
        single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self._environment = {
            "FRTRG_MEMORY_GB": str(memory_limit(max(count, 1)) / 1e9),
            **KEEP_MEMORY,
            **os.environ,
            **single,
            # The program may have made settings that are in no file of Dask's configuration.
            "DASK_INTERNAL_INHERIT_CONFIG": dask.config.serialize(
                {"distributed": {"comm": dask.config.get("distributed.comm")}}
            ),
            "PYTHONPATH": os.pathsep.join(path or os.curdir for path in sys.path),
        }
        self._arguments, self._numbers = (folder, preload), itertools.count()
        self.running = [self.start() for _ in range(count)]

    def start(self) -> _Process:
        name, module = f"local-{next(self._numbers)}", f"{__package__}.local_worker"
        command = [sys.executable, "-P", "-m", module, str(os.getpid()), name, *self._arguments]
        popen = subprocess.Popen(
            command, stdin=subprocess.PIPE, bufsize=0, env=self._environment, **_DETACHED
        )
        return _Process(name, popen, time.monotonic())

    def stop(self) -> None:
        while self.running:
            self.running.pop().stop()


class _LocalWorkers(Workers):
    patience_hours = 0.5

    def __init__(self, client: Client, processes: _Processes) -> None:
        super().__init__(client)
        self._processes, self._failed_starts = processes, 0
        self.cores_per_host = len(processes.running)
        for process in processes.running:
            process.introduce(client.cluster)

    def tend(self, finished_tasks: int) -> None:
        running = self._processes.running
        for index, process in enumerate(running):
            if connected := process.name in self.client.cluster.scheduler.aliases:
                self._failed_starts *= process.has_joined
                process.has_joined = True
            # The scheduler drops a worker that has frozen.
            awaited = not process.has_joined and time.monotonic() < process.started + _START_SECONDS
            if process.popen.poll() is None and (connected or awaited):
                continue
            process.stop()
            self._failed_starts += not process.has_joined
            if self._failed_starts > len(running) + _SPARE_STARTS:
                raise ClusterError(
                    f"Local workers keep failing as they start, the last with exit code "
                    f"{process.popen.returncode}. See their messages above, or try fewer workers."
                )
            running[index] = self._processes.start()
            running[index].introduce(self.client.cluster)

    def why_none(self) -> str:
        return "the local workers are still loading their libraries and kernels"


def fitting_workers() -> int:
    """One for each core, unless memory is short. A limit on threads is no limit on processes."""
    cores, memory = available_cores(), memory_pool().usable_bytes
    count = max(1, min(cores, int(memory / WORKER_BYTES) - 1))  # the driver takes as much as one
    if count < cores:
        notify(f"{memory / 1e9:.2g} GB of memory hold workers for only {count} of {cores} cores.")
    return count


class _PlainWorker(Worker):
    """Given an address for its HTTP port, Dask's own would also load Bokeh, for half a second."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options | {"dashboard": False})


def local_cluster(in_this_process: bool, scheduler: dict[str, Any], folder: str) -> LocalCluster:
    """A scheduler with these options, and no worker unless one is to run in this process."""
    return LocalCluster(
        n_workers=int(in_this_process),
        threads_per_worker=1,
        processes=not in_this_process,
        host=LOOPBACK,
        protocol="tls://",
        security=security_in(folder),
        memory_limit=0,
        silence_logs=False,
        worker_class=_PlainWorker,
        worker_dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs=scheduler | {"local_directory": folder},
        local_directory=folder,
    )


def _forget_paths_within(folder: str) -> None:
    """Dask puts its folders on `sys.path`, and takes them off only if they still stand first."""
    for path in [path for path in sys.path if path.startswith(folder)]:
        sys.path.remove(path)


@contextmanager
def local(count: int, preload: str, dashboard: bool = False) -> Iterator[Workers]:
    """`count` worker processes; or, for 0, one thread of this process, which starts at once.

    Each process first calls `preload`, a function named as "module:function".
    """
    scheduler = dashboard_options(dashboard)
    allow_open_files(count)
    with quiet_dask(), ExitStack() as stack:
        folder = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="frtrg-", ignore_cleanup_errors=True)
        )
        stack.callback(_forget_paths_within, folder)
        # They load their libraries while the scheduler starts.
        stack.callback((processes := _Processes(count, folder, preload)).stop)
        try:
            with web_pages(dashboard):
                cluster = stack.enter_context(local_cluster(not count, scheduler, folder))
            client = stack.enter_context(Client(cluster, set_as_default=False))
        except DASK_REFUSALS as error:
            raise ClusterError(
                f"Dask cannot start on this machine: {error.__cause__ or error}. Check its "
                "configuration, in ~/.config/dask, /etc/dask and the variables DASK_*."
            ) from error
        if dashboard:
            announce_dashboard(cluster)
        stack.callback(processes.stop)  # first, so that the scheduler waits for nobody
        yield _LocalWorkers(client, processes)
