"""One flow at given numerical settings, from its start to the observables."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiler import workspace
from ..compiler.workspace import UNCHECKED, Workspace
from ..linalg.jit import load_kernels
from .equilibrium import scalars_for
from .problem import Outcome, Problem, Settings, end_for, layout_for
from .progress import current_meter
from .start import start_bytes, write_start

_WATCHED = (("δΓL",), ("ΓL", "Y"), ("Γ", "W"))  # by each of the `Tolerances`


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
    layout, leading_order = layout_for(problem, settings), problem.scheme == "lo"
    space = Workspace(layout, settings.dtype, threads)
    first, end = write_start(space, problem, settings), end_for(problem, settings)
    if schedule is None:
        schedule = lay_out_steps(first, end.s, settings.step)
    control = space.control(_WATCHED, tolerances) if tolerances else UNCHECKED
    scalars = scalars_for(leading_order, problem.model, settings.scale)
    if meter := current_meter.get():
        meter.follow(space)
    schedule = space.advance(scalars, schedule, control)
    if meter:
        meter.follow(None)

    def column(family: str) -> NDArray:
        modes = space.read_column(family)[settings.n_max :]
        modes[0] = modes[0].real
        return modes

    conductance = math.pi * column("δΓL")
    conductance[0] += 4 * problem.model.x_left * (1 - problem.model.x_left) * end.conductance
    gamma = math.exp(end.s) - end.head_start + float(column("Γ")[0].real)
    outcome = Outcome(conductance, column("ΓL"), gamma, problem.model.temperature)
    return Run(outcome, settings, schedule, space.flops)


def peak_bytes(problem: Problem, settings: Settings) -> int:
    """The most memory that `run` adds to the process."""
    layout = layout_for(problem, settings)
    starting = start_bytes(layout, len(problem.modes))
    return workspace.peak_bytes(layout, settings.dtype, starting)


@lru_cache(maxsize=1024)
def lay_out_steps(first: float, last: float, step: float) -> NDArray:
    """Steps that widen with the distance d from the end, as (1 + d)^0.4, until d = 6."""
    distance = np.linspace(0, first - last, 200)
    progress = ((1 + np.minimum(distance, 6)) ** 0.6 - 1) / 0.6 + np.maximum(distance - 6, 0) / 2.1
    count = max(2, math.ceil(progress[-1] / step - 0.2))
    return last + np.interp(np.linspace(progress[-1], 0, count + 1), progress, distance)
