"""Independent tasks in worker processes, which may die, and which do not outlive their parent."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import TypeVar

import psutil
from joblib import Parallel, delayed
from joblib.externals.loky.process_executor import TerminatedWorkerError

T = TypeVar("T")


def in_processes(
    tasks: Sequence[Callable[[], T]], workers: int, if_it_dies: T
) -> Iterator[tuple[int, T]]:
    """The number and the result of each task, as they finish. One worker is this process."""
    pending = dict(enumerate(tasks))

    def run(numbers: list[int]) -> Iterator[tuple[int, T]]:
        calls = [delayed(_run)(os.getpid(), number, pending[number]) for number in numbers]
        for number, result in Parallel(workers, return_as="generator_unordered")(calls):
            del pending[number]
            yield number, result

    while pending:
        try:
            yield from run(list(pending))
        except TerminatedWorkerError:
            # This ends all workers, and names no task. So the oldest tasks now run one by one.
            for number in list(pending)[:workers]:
                try:
                    yield from run([number])
                except TerminatedWorkerError:
                    del pending[number]
                    yield number, if_it_dies


def _run(parent: int, number: int, task: Callable[[], T]) -> tuple[int, T]:
    if os.getpid() != parent:
        _end_with(parent)
    return number, task()


@cache
def _end_with(parent: int) -> None:
    """A parent that is killed cannot end its workers itself."""

    def watch() -> None:
        try:
            psutil.Process(parent).wait()
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
