"""Lets another thread see how much work the flows of this one have done."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..compiler.workspace import Workspace


class Meter:
    def __init__(self) -> None:
        self._state: tuple[int, Workspace | None] = (0, None)  # replaced as one, for the reader

    @property
    def flops(self) -> int:
        finished, running = self._state
        return finished + (running.flops if running else 0)

    def follow(self, space: Workspace | None) -> None:
        self._state = (self.flops, space)


current_meter: ContextVar[Meter | None] = ContextVar("meter", default=None)


@contextmanager
def metered() -> Iterator[Meter]:
    token = current_meter.set(meter := Meter())
    try:
        yield meter
    finally:
        current_meter.reset(token)
