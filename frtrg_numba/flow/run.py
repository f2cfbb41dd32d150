"""One flow at given numerical settings, from its start to the observables.

`run` gets the tape for the flow's structure, writes the start into a workspace, lets the compiled
integrator carry it to Λ = 0, and reads column 0 of the observed variables.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiler import workspace
from ..compiler.program import tables_of
from ..compiler.workspace import UNCHECKED, Workspace
from ..linalg.jit import load_kernels
from .deviation import DECLARED, Structure
from .equilibrium import End, scalars_for
from .polarisation import polarised_modes
from .problem import Outcome, Problem, Settings, Tolerances, end_for, layout_for, structure_for
from .start import start_bytes, write_start

# Steps widen with the distance d in s from the end, as (1 + d)^0.4, since the coupling changes ever
# more slowly. From d = 6 on they stay 2.1 times as wide as the last. Set by `calibration-harmonic`.
_WIDENING, _WIDEST_FROM, _WIDEST = 0.4, 6, 2.1
_STRETCH = 0.2  # of a step; a schedule that is only this much too long gets no further step


@cache
def watched_in(structure: Structure) -> tuple[tuple[str, ...], ...]:
    """For each of the `Tolerances`, the variables that are held to it."""
    stored = dict.fromkeys(name[0] for name in tables_of(structure).inputs if name[0] in DECLARED)
    return tuple(
        tuple(name for name in DECLARED if name in stored and DECLARED[name].watched_for == result)
        for result in Tolerances._fields
    )


class Meter:
    """Lets another thread see how much work the flows of this one have done."""

    def __init__(self) -> None:
        self._state: tuple[int, Workspace | None] = (0, None)  # replaced as one, for the reader

    @property
    def flops(self) -> int:
        finished, running = self._state
        return finished + (running.flops if running else 0)

    def follow(self, space: Workspace | None) -> None:
        self._state = (self.flops, space)


_current_meter: ContextVar[Meter | None] = ContextVar("meter", default=None)


@contextmanager
def metered() -> Iterator[Meter]:
    token = _current_meter.set(meter := Meter())
    try:
        yield meter
    finally:
        _current_meter.reset(token)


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
    structure = structure_for(problem, settings)
    control = space.control(watched_in(structure), tolerances) if tolerances else UNCHECKED
    scalars = scalars_for(leading_order, problem.model, settings.scale)
    if meter := _current_meter.get():
        meter.follow(space)
    schedule = space.advance(scalars, schedule, control)
    if meter:
        meter.follow(None)
    columns, whole = structure.observed
    modes = np.array([space.read_column(family)[settings.n_max :] for family in columns])
    outcome = outcome_of(problem, settings, end, modes, [*map(space.read_matrix, whole)])
    return Run(outcome, settings, schedule, space.flops)


def outcome_of(
    problem: Problem, settings: Settings, end: End, modes: NDArray, matrices: Sequence[NDArray]
) -> Outcome:
    """From the observed variables. They are deviations, so the reference is added."""
    if problem.model.field:
        modes = polarised_modes(modes, matrices, problem.omega, settings.scale, end)
        modes[1] *= bool(problem.v_avg or problem.modes.any())  # else its terms leave rounding
    modes[:, 0] = modes[:, 0].real
    conductance, x_left = math.pi * modes[0], problem.model.x_left
    conductance[0] += 4 * x_left * (1 - x_left) * end.conductance
    gamma = math.exp(end.s) - end.offset + float(modes[2, 0].real)
    return Outcome(conductance, modes[1], gamma, problem.model.own_energy)


def peak_bytes(problem: Problem, settings: Settings) -> int:
    """The most memory that `run` adds to the process."""
    layout = layout_for(problem, settings)
    starting = start_bytes(layout, len(problem.modes))
    return workspace.peak_bytes(layout, settings.dtype, starting)


@lru_cache(maxsize=1024)
def lay_out_steps(first: float, last: float, step: float) -> NDArray:
    """The values of s from `first` down to `last`. `step` is about the width of the last step."""
    distance, power = np.linspace(0, first - last, 200), 1 - _WIDENING
    # The integral of 1/width, in which the steps are even.
    progress = ((1 + np.minimum(distance, _WIDEST_FROM)) ** power - 1) / power
    progress += np.maximum(distance - _WIDEST_FROM, 0) / _WIDEST
    count = max(2, math.ceil(progress[-1] / step - _STRETCH))
    return last + np.interp(np.linspace(progress[-1], 0, count + 1), progress, distance)
