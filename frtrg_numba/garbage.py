"""Spares work that makes very many small objects most of Python's searches for garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collecting_after(objects: int) -> Iterator[None]:
    """Search only after so many new objects. By default Python does so after 700."""
    youngest, *older = gc.get_threshold()
    gc.set_threshold(youngest and max(youngest, objects), *older)
    try:
        yield
    finally:
        gc.set_threshold(youngest, *older)
