"""Slow work, such as waiting for a disk or a queue, beside a loop that must keep turning."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor


class Background:
    """Runs one call at a time in a thread. Its error is raised by whichever method comes next."""

    def __init__(self) -> None:
        self._running: Future[None] | None = None

    def is_busy(self) -> bool:
        if self._running and self._running.done():
            self.wait()
        return self._running is not None

    def start(self, call: Callable[[], None]) -> None:
        """After the call before it has ended."""
        self.wait()
        pool = ThreadPoolExecutor(1, "frtrg-background")
        self._running = pool.submit(call)
        pool.shutdown(wait=False)

    def wait(self) -> None:
        running, self._running = self._running, None
        if running:
            running.result()
