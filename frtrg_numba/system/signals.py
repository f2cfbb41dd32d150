"""Ctrl-C and SIGTERM, for work that must not be cut short."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class Terminated(KeyboardInterrupt):
    """SIGTERM, handled like Ctrl-C."""

    exit_code = 143


@contextmanager
def deferred_signals() -> Iterator[list[BaseException]]:
    """The program's handlers still run, but what they raise is noted, and raised at the end.

    A signal stays as it is if it is ignored, or if its handler was set from C.
    """
    caught: list[BaseException] = []
    in_main = threading.current_thread() is threading.main_thread()
    handlers = {n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM) if in_main}
    handlers = {n: each for n, each in handlers.items() if each not in (None, signal.SIG_IGN)}

    def note(number: int, frame: FrameType | None) -> None:
        try:
            if not callable(handler := handlers[signal.Signals(number)]):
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
