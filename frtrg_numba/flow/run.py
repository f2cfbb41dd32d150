"""One flow at given numerical settings, from its start to the observables."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..linalg.jit import load_kernels
from .blocks import COLUMN, ODD, sector_slice
from .deviation import NO_PAIR
from .dormand_prince import Control
from .equilibrium import final_s
from .problem import Outcome, Problem, Settings, layout_for
from .program import STATE_VECTORS, Layout
from .start import start_bytes, write_start
from .workspace import UNCHECKED, Workspace

_FLOPS_PER_THREAD = 1e8  # of an evaluation; with less, waiting for each other costs too much


class Tolerances(NamedTuple):
    """What the embedded estimate of one step may reach, in absolute terms."""

    conductance: float
    current: float
    gamma: float


class Run(NamedTuple):
    outcome: Outcome
    settings: Settings
    schedule: NDArray[np.float64]  # as refined
    flops: int


def run(
    problem: Problem,
    settings: Settings,
    tolerances: Tolerances | None = None,
    schedule: NDArray | None = None,
    threads: int = 1,
) -> Run:
    """Integrate the flow. Without `tolerances` no step is refined."""
    load_kernels()
    layout, n_max = layout_for(problem, settings), settings.n_max
    leading_order = problem.scheme == "lo"
    threads = max(1, min(threads, int(layout.flops / _FLOPS_PER_THREAD), n_max // 12))
    space = Workspace(layout, settings.dtype, threads)
    first = write_start(space, problem, settings)
    if schedule is None:
        schedule = lay_out_steps(first, final_s(leading_order), settings.step)
    control = UNCHECKED
    if tolerances:
        watched, kinds = _watched(layout, n_max)
        control = Control(watched, 1 / np.array(tolerances)[kinds])
    parameters = (leading_order, problem.x_left, settings.scale)
    schedule, evaluations = space.advance(parameters, schedule, control)

    def column(family: str) -> NDArray:
        values = np.zeros(2 * n_max + 1, complex)
        for rows, indices in _central_column(layout, family, n_max):
            values[rows] = space.work[indices]
        values[n_max] = values[n_max].real
        return values[n_max:]

    conductance = math.pi * column("δΓL")
    conductance[0] += 4 * problem.x_left * (1 - problem.x_left)  # the equilibrium part
    gamma = math.exp(schedule[-1]) + float(column("Γ")[0].real)
    outcome = Outcome(conductance, column("ΓL"), gamma)
    return Run(outcome, settings, schedule, evaluations * layout.flops)


def peak_bytes(problem: Problem, settings: Settings) -> int:
    """The most memory that `run` adds to the process."""
    layout = layout_for(problem, settings)
    itemsize = np.dtype(settings.dtype).itemsize
    # Pages count once they are written, and the start is freed before the slopes are.
    untouched = (STATE_VECTORS - 1) * layout.program.length * itemsize
    starting = start_bytes(layout, settings.n_max, len(problem.modes))
    return layout.size * itemsize + max(0, starting - untouched)


@lru_cache(maxsize=1024)
def lay_out_steps(first: float, last: float, step: float) -> NDArray:
    """Steps that widen with the distance d from the end, as (1 + d)^0.6, until d = 6."""
    distance = np.linspace(0, first - last, 200)
    progress = ((1 + np.minimum(distance, 6)) ** 0.4 - 1) / 0.22 + np.maximum(distance - 6, 0) / 1.8
    count = max(2, math.ceil(progress[-1] / step - 0.2))
    return last + np.interp(np.linspace(progress[-1], 0, count + 1), progress, distance)


@lru_cache(maxsize=1024)
def _central_column(layout: Layout, family: str, n_max: int) -> list[tuple[slice, NDArray]]:
    """Which rows of column 0 are stored, at shift 0, and where in the work array."""
    found = []
    for name, place in layout.places.items():
        if name[:3] == (family, NO_PAIR, 0) and name.shape[1] != ODD:
            rows = sector_slice(name.shape[0], n_max)
            count = len(range(2 * n_max + 1)[rows])
            if name.shape[1] == COLUMN:
                found.append((rows, place.start + np.arange(count)))
            else:
                stride = (place.stop - place.start) // count
                found.append((rows, np.arange(place.start + count // 2, place.stop, stride)))
    return found


@lru_cache(maxsize=256)
def _watched(layout: Layout, n_max: int) -> tuple[NDArray, NDArray]:
    """The elements that control the steps, and which of the `Tolerances` holds for each."""
    pairs = [
        (index - layout.program.stage, kind)
        for kind, families in enumerate([["δΓL"], ["ΓL", "Y"], ["Γ", "W"]])
        for family in families
        for _, indices in _central_column(layout, family, n_max)
        for index in indices
    ]
    watched, kinds = np.array(pairs).T.copy()
    return watched, kinds
