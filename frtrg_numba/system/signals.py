"""Ctrl-C and SIGTERM, for work that must not be cut short."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


class Terminated(KeyboardInterrupt):
    """SIGTERM, handled like Ctrl-C."""

    exit_code = 143


def _handlers() -> dict[int, Any]:
    """Those that this thread could set again. One that was set from C reads as None."""
    in_main = threading.current_thread() is threading.main_thread()
    found = {int(n): signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM) if in_main}
    return {number: handler for number, handler in found.items() if handler is not None}


@contextmanager
def handlers_kept() -> Iterator[None]:
    before = _handlers()
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


@contextmanager
def deferred_signals() -> Iterator[list[BaseException]]:
    """The program's handlers still run, but what they raise is noted, and raised at the end.

    A signal stays as it is if it is ignored, or if its handler was set from C.
    """
    caught: list[BaseException] = []
    handlers = {number: each for number, each in _handlers().items() if each != signal.SIG_IGN}

    def note(number: int, frame: FrameType | None) -> None:
        try:
            if not callable(handler := handlers[number]):
                raise Terminated if number == signal.SIGTERM else KeyboardInterrupt
            handler(number, frame)
        except BaseException as error:
            caught.append(error)

    for number in handlers:
        signal.signal(number, note)
    try:
        yield caught
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is note:  # unless a handler has set another
                signal.signal(number, handler)
    if caught:
        raise caught[0]
