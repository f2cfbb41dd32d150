"""One flow at given numerical settings, from its start to the observables."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiler import workspace
from ..compiler.workspace import UNCHECKED, Workspace
from ..linalg.jit import load_kernels
from .equilibrium import final_s, scalars_for
from .problem import Outcome, Problem, Settings, layout_for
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
    first = write_start(space, problem, settings)
    if schedule is None:
        schedule = lay_out_steps(first, final_s(leading_order), settings.step)
    control = space.control(_WATCHED, tolerances) if tolerances else UNCHECKED
    scalars = scalars_for(leading_order, problem.model, settings.scale)
    schedule, evaluations = space.advance(scalars, schedule, control)

    def column(family: str) -> NDArray:
        modes = space.read_column(family)[settings.n_max :]
        modes[0] = modes[0].real
        return modes

    conductance = math.pi * column("δΓL")
    conductance[0] += 4 * problem.model.x_left * (1 - problem.model.x_left)  # the equilibrium part
    gamma = math.exp(schedule[-1]) + float(column("Γ")[0].real)
    outcome = Outcome(conductance, column("ΓL"), gamma, problem.model.temperature)
    return Run(outcome, settings, schedule, evaluations * layout.flops)


def peak_bytes(problem: Problem, settings: Settings) -> int:
    """The most memory that `run` adds to the process."""
    layout = layout_for(problem, settings)
    starting = start_bytes(layout, len(problem.modes))
    return workspace.peak_bytes(layout, settings.dtype, starting)


@lru_cache(maxsize=1024)
def lay_out_steps(first: float, last: float, step: float) -> NDArray:
    """Steps that widen with the distance d from the end, as (1 + d)^0.6, until d = 6."""
    distance = np.linspace(0, first - last, 200)
    progress = ((1 + np.minimum(distance, 6)) ** 0.4 - 1) / 0.22 + np.maximum(distance - 6, 0) / 1.8
    count = max(2, math.ceil(progress[-1] / step - 0.2))
    return last + np.interp(np.linspace(progress[-1], 0, count + 1), progress, distance)
