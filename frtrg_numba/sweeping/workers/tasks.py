"""Tasks on a Dask cluster, sent and fetched in bulk.

A message to the scheduler costs several milliseconds, whether it is about one task or a hundred.
Calls and results travel as bytes, so that Dask neither searches nor measures what is in them.
"""

import asyncio
import itertools
import pickle
import threading
import uuid
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from distributed import Client, Future, get_worker

from ...core.errors import FrtrgError
from .memory_shares import within_share

_MESSAGE_BYTES = 4_000_000  # Dask warns from 10 MB on
# Results pass through several copies on their way here, so a burst of them is fetched in parts.
_FETCHED_AT_ONCE, _MOST_ON_THEIR_WAY = 64, 256


class WorkerFault(Exception):
    """Its arguments are a worker's address, and the error that kept it from running a task."""


def _run(call: bytes) -> bytes:
    try:
        with within_share():
            return pickle.dumps(pickle.loads(call)(), pickle.HIGHEST_PROTOCOL)
    except FrtrgError:
        raise
    except Exception as error:
        raise WorkerFault(get_worker().address, repr(error)) from None


def _take(waiting: deque, most: int) -> list:
    return [waiting.popleft() for _ in range(min(len(waiting), most))]


class Tasks:
    def __init__(self, client: Client, name: str) -> None:
        # Keys that start alike form a group. The scheduler holds back the tasks of a large group,
        # and gives each to the first worker that has room.
        self._client, self._group = client, f"{name}-{uuid.uuid4().hex}"
        self._numbers, self._futures = itertools.count(), dict[Hashable, Future]()
        # Dask's threads append to these, and then tell of the news.
        self._done, self._arrived = deque[Future](), deque[tuple[Hashable, Any]]()
        self._news, self._on_their_way = threading.Event(), 0

    def submit(
        self, calls: Sequence[Callable[[], Any]], among: Sequence[str] = ()
    ) -> Sequence[Hashable]:
        """Returns their keys. Tasks start in the order of submission, and best `among` these."""
        keys = [(self._group, next(self._numbers)) for _ in calls]
        packed = [pickle.dumps(call, pickle.HIGHEST_PROTOCOL) for call in calls]
        at_once = max(2, _MESSAGE_BYTES // max(map(len, packed)))
        options = {"key": keys, "pure": False, "fifo_timeout": "0s", "batch_size": at_once}
        options |= {"workers": [*among], "allow_other_workers": True} if among else {}
        for future in self._client.map(_run, packed, **options):
            self._futures[future.key] = future
            future.add_done_callback(self._note_done)
        return keys

    def _note_done(self, future: Future) -> None:
        self._done.append(future)
        self._news.set()

    def ended(self, seconds: float) -> list[tuple[Hashable, Any]]:
        """The result or the error of each task that has arrived. It waits at most that long."""
        self._news.wait(seconds)
        self._news.clear()
        arrived = _take(self._arrived, _MOST_ON_THEIR_WAY)
        self._on_their_way -= len(arrived)
        for key, _ in arrived:
            self._futures.pop(key).release()
        while self._done and self._on_their_way < _MOST_ON_THEIR_WAY:
            self._on_their_way += len(futures := _take(self._done, _FETCHED_AT_ONCE))
            self._client.loop.add_callback(self._fetch, futures)
        return [(key, pickle.loads(x) if isinstance(x, bytes) else x) for key, x in arrived]

    async def _fetch(self, futures: list[Future]) -> None:
        """In Dask's own loop, since a result whose worker has just died must be computed again."""
        try:
            outcomes = await self._client.gather(futures, asynchronous=True)
        except (Exception, asyncio.CancelledError) as error:
            if len(futures) > 1:  # find those that are to blame
                await asyncio.gather(*(self._fetch([future]) for future in futures))
                return
            outcomes = [error]
        self._arrived.extend(zip([future.key for future in futures], outcomes, strict=True))
        self._news.set()

    def abandon(self) -> None:
        while self._futures:
            self._futures.popitem()[1].release()
