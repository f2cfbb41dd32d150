"""Runs the flows that searches ask for: for one search alone, or for many side by side.

A *search* is a generator that works out one point. Whenever it needs flows, it yields a list of
requests and is sent their runs. So the logic of a point is written once, as if it were alone, and
yet flows of different points can be gathered to fill the lanes of the kernel.
"""

import math
import operator
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from ..core.errors import FrtrgError
from ..kondo.flow.problem import Request
from ..kondo.flow.run import MOST_FLOWS, Run, groups_alike, run, run_alike

T = TypeVar("T")
Search = Generator[list[Request], list[Run], T]

_WHOLE_VECTORS = 8  # flows; a multiple of any number of lanes


def alone(search: Search[T], threads: int = 1) -> T:
    """`threads` share each large flow."""
    try:
        requests = next(search)
        while True:
            requests = search.send([run(*request, threads) for request in requests])
    except StopIteration as stop:
        return stop.value


def _one_by_one(threads: int, requests: list[Request]) -> list[Run]:
    return [run(*request, threads) for request in requests]


def run_all(requests: Sequence[Request], threads: int = 1, workers: int = 1) -> list[Run]:
    """`workers` threads run different flows at a time, and `threads` share each large one."""
    in_lanes = [number for number, each in enumerate(requests) if each.settings.reaches]
    jobs: list[tuple[Callable[[list[Request]], list[Run]], list[int]]] = [
        (partial(_one_by_one, threads), [number])
        for number, each in enumerate(requests)
        if not each.settings.reaches
    ]
    for group in groups_alike({number: requests[number] for number in in_lanes}):
        share = _WHOLE_VECTORS * math.ceil(len(group) / (_WHOLE_VECTORS * workers))
        most = min(share, MOST_FLOWS if workers == 1 else 2 * _WHOLE_VECTORS)
        jobs += [(run_alike, group[start : start + most]) for start in range(0, len(group), most)]
    calls = [partial(how, [requests[number] for number in numbers]) for how, numbers in jobs]
    if min(workers, len(calls)) > 1:
        with ThreadPoolExecutor(workers) as pool:  # the kernels release the interpreter's lock
            found = [*pool.map(operator.call, calls)]
    else:
        found = [call() for call in calls]
    runs = {
        n: r for (_, ns), rs in zip(jobs, found, strict=True) for n, r in zip(ns, rs, strict=True)
    }
    return [runs[number] for number in range(len(requests))]


def side_by_side(
    searches: Sequence[Search[T] | FrtrgError], threads: int = 1, workers: int = 1
) -> list[T | FrtrgError]:
    """A search that is refused gives its error, and the others go on."""
    ended: list[Any] = [*searches]
    waiting: dict[int, list[Request]] = {}

    def advance(number: int, runs: Any) -> None:
        try:
            if not isinstance(search := searches[number], FrtrgError):
                waiting[number] = search.send(runs)
        except StopIteration as stop:
            ended[number] = stop.value
        except FrtrgError as error:
            ended[number] = error

    for number in range(len(searches)):
        advance(number, None)
    while waiting:
        # The fine flows are the dearest, and the only ones with tolerances. They wait for the
        # searches that lag behind, so that few lanes stay empty.
        early = [number for number, asked in waiting.items() if asked[0].tolerances is None]
        turn = {number: waiting.pop(number) for number in early or [*waiting]}
        runs = iter(run_all([each for asked in turn.values() for each in asked], threads, workers))
        for number, asked in turn.items():
            advance(number, [next(runs) for _ in asked])
    return ended
