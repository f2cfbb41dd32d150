"""How far a long point has come: its worker reports it, and the driver listens."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..kondo.flow.run import metered

_TOPIC = "frtrg-progress"
_SECONDS = 1.0
_MOST = 0.99  # a solve that refines its settings outlasts its forecast


@contextmanager
def reporting(expected_flops: Callable[[], int]) -> Iterator[None]:
    """Tells the driver each second how much of this task's solve is done. Outside a Dask task it
    does nothing."""
    try:
        of_dask = sys.modules["distributed.worker"]  # which a sweep in threads never loads
        worker, task = of_dask.get_worker(), of_dask.thread_state.key
    except (KeyError, ValueError, AttributeError):
        yield
        return
    stopped = threading.Event()

    def report() -> None:
        if not stopped.wait(_SECONDS):
            expected = max(1, expected_flops())
            while not stopped.is_set():
                worker.log_event(_TOPIC, (task, min(meter.flops / expected, _MOST)))
                stopped.wait(_SECONDS)

    with metered() as meter:
        threading.Thread(target=report, daemon=True).start()
        try:
            yield
        finally:
            stopped.set()


@contextmanager
def listening(client: Any) -> Iterator[dict[Any, float]]:
    """The latest share of each task, by its key."""
    shares: dict[Any, float] = {}
    client.subscribe_topic(_TOPIC, lambda event: shares.update([event[1]]))
    try:
        yield shares
    finally:
        with suppress(Exception):  # the connection may be lost, which is reported elsewhere
            client.unsubscribe_topic(_TOPIC)
