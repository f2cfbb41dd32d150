"""Threads, forks and the state of the whole process, which others may be using too."""

import gc
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import wraps


class Background:
    """Runs one call at a time in a thread. Its error is raised by whichever method comes next."""

    def __init__(self) -> None:
        self._running: Future[None] | None = None

    def is_busy(self) -> bool:
        if self._running and self._running.done():
            self.wait()
        return self._running is not None

    def start(self, call: Callable[[], None]) -> None:
        """Waits for the call before this one, and then starts it."""
        self.wait()
        pool = ThreadPoolExecutor(1, "frtrg-background")
        self._running = pool.submit(call)
        pool.shutdown(wait=False)

    def wait(self) -> None:
        running, self._running = self._running, None
        if running:
            running.result()


def _renew_thread_pools() -> None:
    """A forked child inherits Dask's thread pools, but not their threads, so whatever is given to
    them would wait for ever. Zarr and fsspec renew their own."""
    if utilities := sys.modules.get("distributed.utils"):
        vars(utilities)["_offload_executor"] = utilities.ThreadPoolExecutor(1, "Dask-Offload")
    if threaded := sys.modules.get("dask.threaded"):
        threaded.pools.clear()
        vars(threaded).update(default_pool=None, pools_lock=threading.Lock())


def survive_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_renew_thread_pools)


_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # by default Python searches after 700

Change = Callable[[], AbstractContextManager[None]]


def shared_by_threads(generator: Callable[[], Iterator[None]]) -> Change:
    """As `contextmanager`, for a change to the whole process: of threads that overlap, the first
    to enter makes it, and the last to leave undoes it."""
    lock, stack, users = threading.Lock(), ExitStack(), 0

    @contextmanager
    @wraps(generator)
    def shared() -> Iterator[None]:
        nonlocal users
        with lock:
            if not users:
                stack.enter_context(contextmanager(generator)())
            users += 1
        try:
            yield
        finally:
            with lock:
                if not (users := users - 1):
                    stack.close()

    return shared


@shared_by_threads
def seldom_collecting() -> Iterator[None]:
    """Spares work that makes very many small objects most of Python's searches for garbage."""
    youngest, *older = gc.get_threshold()
    gc.set_threshold(youngest and max(youngest, _OBJECTS_BETWEEN_COLLECTIONS), *older)
    yield
    gc.set_threshold(youngest, *older)
