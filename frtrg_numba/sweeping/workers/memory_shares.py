"""Divides memory among workers that were started without knowing of each other."""

import math
import socket
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from distributed import Client, get_worker

from ...system.machine import memory_pool, memory_share
from . import OF_DASKS_LIMIT

# Workers. A question to a thousand could miss its deadline, and be put to them again and again.
ASKED_AT_ONCE = 40


def _pool_name() -> tuple[str, str]:
    return socket.gethostname(), memory_pool().name


def _note_sharers(threads: int, dask_worker: Any) -> None:
    dask_worker.frtrg_sharers = threads


@contextmanager
def within_share() -> Iterator[None]:
    """For a task: it may take its thread's part of the host's memory, and of its worker's."""
    worker = get_worker()
    threads, limit = worker.state.nthreads, worker.memory_manager.memory_limit or math.inf
    of_host = memory_pool().usable_bytes / getattr(worker, "frtrg_sharers", threads)
    token = memory_share.set(min(of_host, OF_DASKS_LIMIT * limit / threads))
    try:
        yield
    finally:
        memory_share.reset(token)


class MemoryShares:
    """Tells each worker how many threads draw on the same memory as its own."""

    def __init__(self, client: Client, seconds: float) -> None:
        self._client, self._seconds = client, seconds
        self._pools: dict[str, tuple[str, str]] = {}
        self._told: dict[str, int] = {}

    def _ask(self, workers: list[str], *call: Any) -> dict[str, Any]:
        """Leaves out those that fail, as a worker does that is just leaving."""
        options = {"on_error": "ignore", "callback_timeout": self._seconds}
        return (
            self._client.run(*call, workers=workers[:ASKED_AT_ONCE], **options) if workers else {}
        )

    def update(self, threads_by_worker: Mapping[str, int]) -> bool:
        """Returns whether some workers are left for the next time."""
        unknown = [*threads_by_worker.keys() - self._pools.keys()]
        self._pools |= self._ask(unknown, _pool_name)
        if len(unknown) > ASKED_AT_ONCE:
            return True
        pools = {
            worker: pool for worker, pool in self._pools.items() if worker in threads_by_worker
        }
        sharers, outdated = Counter[tuple[str, str]](), defaultdict[int, list[str]](list)
        for worker, pool in pools.items():
            sharers[pool] += threads_by_worker[worker]
        for worker, pool in pools.items():
            if self._told.get(worker) != sharers[pool]:
                outdated[sharers[pool]].append(worker)
        for threads, workers in outdated.items():
            self._told |= dict.fromkeys(self._ask(workers, _note_sharers, threads), threads)
        return any(len(workers) > ASKED_AT_ONCE for workers in outdated.values())
