"""Threads that run one kernel together, each on its share of the rows.

A team is (rank, size, signals), with `signals` an int64 array that all members share. Every
element is computed the same way whoever computes it, so the team's size never changes a result.
"""

import sys
from typing import Any

from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from .jit import inlined, kernel
from .simd import address

Team = tuple[int, int, NDArray]
TEAM_TYPE = types.Tuple((types.int64, types.int64, types.int64[::1]))

ARRIVED, ROUND, CANCELLED, STOPPING = 0, 8, 16, 17  # the counters sit in separate cache lines
EVALUATED = 24  # for a watching thread to read
SIGNALS = 32
_give_way = types.ExternalFunction(
    "SwitchToThread" if sys.platform == "win32" else "sched_yield", types.int32()
)


@intrinsic
def _fetch_add(_: Any, signals: Any, index: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        pointer = address(context, builder, signals, *args[:2])
        return builder.atomic_rmw("add", pointer, args[2], "seq_cst")

    return types.int64(signals, types.int64, types.int64), emit


@kernel
def _wait_for_all(size: int, signals: NDArray) -> None:
    this_round = _fetch_add(signals, ROUND, 0)
    if _fetch_add(signals, ARRIVED, 1) == size - 1:
        _fetch_add(signals, ARRIVED, -size)
        _fetch_add(signals, ROUND, 1)
    while _fetch_add(signals, ROUND, 0) == this_round:
        _give_way()


@inlined
def barrier(team: Team) -> None:
    """Wait until every member has come here."""
    if team[1] > 1:
        _wait_for_all(team[1], team[2])


@inlined
def share(team: Team, start: int, stop: int) -> tuple[int, int]:
    """This member's part of range(start, stop)."""
    rank, size, _ = team
    if size == 1:
        return start, stop
    return start + (stop - start) * rank // size, start + (stop - start) * (rank + 1) // size


@kernel
def cancelled(team: Team) -> bool:
    """Whether the caller has asked to stop; all members get the same answer."""
    rank, _, signals = team
    if rank == 0:
        signals[STOPPING] = _fetch_add(signals, CANCELLED, 0)
    barrier(team)
    return signals[STOPPING] != 0
