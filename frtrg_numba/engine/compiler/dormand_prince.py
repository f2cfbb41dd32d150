"""Dormand-Prince 5(4) along a schedule of steps that is laid out beforehand.

The method is that of J. R. Dormand and P. J. Prince, J. Comput. Appl. Math. 6, 19 (1980). A step
takes six new slopes. Its last one is also the first of the next step. The *embedded* estimate is
the difference from a solution of fourth order, which the same slopes give.

A flow has only a handful of steps, too few for the usual control of their size to settle. So the
caller lays them out, and the estimate only halves a step that fails.
"""

from typing import NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from ..linalg.elementwise import combine
from ..linalg.jit import entry_point, inlined, kernel
from ..linalg.simd import FLUSH_DENORMALS, exchange_float_mode, lanes
from ..linalg.team import EVALUATED, TEAM_TYPE, Team, barrier, cancelled, share
from .evaluate import ScalarSource, Scratch, evaluate
from .program import Program

NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
COUPLINGS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
STAGES = 6  # new slopes in a step
MOST_HALVINGS = 4


class Control(NamedTuple):
    """A step is halved if, at any watched element, weight·|embedded error| exceeds 1."""

    watched: NDArray[np.int64]
    weights: NDArray[np.float64]


@inlined
def _slope_place(program: Program, stage: int, flipped: bool) -> int:
    """The last slope of a step replaces the second, and is the first of the next step."""
    number = 1 if stage == 6 else stage
    if flipped and number < 2:
        number = 1 - number
    return program.stage + (2 + number) * program.length


@kernel
def _sum_vectors(
    work: NDArray, program: Program, target: int, count: int, scratch: Scratch, team: Team
) -> None:
    low, high = share(team, 0, program.length // lanes(work))
    sources, weights = scratch.sources[:count], scratch.weights[:count]
    combine(work, target, low * lanes(work), high * lanes(work), sources, weights)
    barrier(team)


@kernel
def _set_stage(
    work: NDArray, program: Program, stage: int, step: float, flipped: bool, scratch: Scratch,
    team: Team,
) -> None:  # fmt: skip
    scratch.sources[0], scratch.weights[0], count = program.stage + program.length, 1.0, 1
    for earlier in range(stage):
        if COUPLINGS[stage, earlier] != 0:
            scratch.sources[count] = _slope_place(program, earlier, flipped)
            scratch.weights[count] = step * COUPLINGS[stage, earlier]
            count += 1
    _sum_vectors(work, program, program.stage, count, scratch, team)


@kernel
def _embedded_error(work: NDArray, program: Program, control: Control, flipped: bool) -> float:
    worst = 0.0
    for index in range(len(control.watched)):
        error = 0j
        for stage in range(7):
            place = _slope_place(program, stage, flipped) + control.watched[index]
            error += ERROR[stage] * work[place]
        size = control.weights[index] * (abs(error.real) + abs(error.imag))
        worst = max(worst, size) if size == size else np.inf
    return worst


_INDICES, _REALS, _COMPLEX = types.int64[::1], types.float64[::1], types.complex128[::1]
_INT, _TABLE, _CUBE = types.int64, types.int64[:, ::1], types.int64[:, :, ::1]
_ARGUMENTS = (
    types.NamedTuple(
        (_INT, _TABLE, *[_INDICES] * 3, _CUBE, _COMPLEX, _INDICES, _TABLE, *[_INT] * 3), Program
    ),
    types.NamedTuple((_INT, _REALS), ScalarSource),
    _REALS,
    types.NamedTuple((_INDICES, _REALS), Control),
    _REALS,
    types.NamedTuple((_REALS, _REALS, _COMPLEX, _INDICES, _COMPLEX), Scratch),
    TEAM_TYPE,
)


@entry_point((_COMPLEX, *_ARGUMENTS), (types.complex64[::1], *_ARGUMENTS))
def integrate(
    work: NDArray,
    program: Program,
    scalars: ScalarSource,
    schedule: NDArray,
    control: Control,
    visited: NDArray,
    scratch: Scratch,
    team: Team,
) -> int:
    """Carry the stage vector through the values of s in `schedule`.

    The schedule as refined goes to `visited`, which must hold 2^MOST_HALVINGS times as many.
    Returns its length. The team's signals count the evaluations.
    """
    float_mode = exchange_float_mode(FLUSH_DENORMALS)
    s = visited[0] = schedule[0]
    count, evaluations, flipped, accepted = 1, 0, False, True
    for goal in schedule[1:]:
        remaining, halvings = 1, 0
        while remaining > 0 and not cancelled(team):
            if accepted:
                scratch.sources[0], scratch.weights[0] = program.stage, 1.0
                _sum_vectors(work, program, program.stage + program.length, 1, scratch, team)
            end = goal if remaining == 1 else s + (goal - s) / remaining
            for stage in range(1 if evaluations else 0, 7):
                _set_stage(work, program, stage, end - s, flipped, scratch, team)
                if stage == 6 and end == schedule[-1] and len(control.watched) == 0:
                    break  # this slope would serve neither a check nor a next step
                place = _slope_place(program, stage, flipped)
                at = s + NODES[stage] * (end - s)
                evaluate(work, program, scalars, at, place, scratch, team)
                evaluations += 1
                team[2][EVALUATED] = evaluations
            error = abs(end - s) * _embedded_error(work, program, control, flipped)
            accepted = error <= 1 or halvings == MOST_HALVINGS
            if accepted:
                s = visited[count] = end
                count, remaining, flipped = count + 1, remaining - 1, not flipped
            else:
                remaining, halvings = 2 * remaining, halvings + 1
    exchange_float_mode(float_mode)
    return count
