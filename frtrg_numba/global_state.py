"""Changes to the whole process that are undone, also if several threads overlap in making them."""

import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import wraps

_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # by default Python searches after 700

Change = Callable[[], AbstractContextManager[None]]


def shared_by_threads(generator: Callable[[], Iterator[None]]) -> Change:
    """As `contextmanager`, but the first to enter makes the change, and the last undoes it."""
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
