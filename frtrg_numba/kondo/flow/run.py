"""Runs flows at given numerical settings, from their start to the observables.

`run` gets the tape for the flow's structure, writes the start into a workspace, lets the compiled
integrator carry it to Λ = 0, and reads column 0 of the observed variables.

`run_alike` does the same for flows that share a tape and a size, side by side in SIMD lanes. Its
outcome for one flow does not depend on the others. It differs from that of `run` within the
truncation error, since its products keep fewer terms.
"""

import math
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.compiler import workspace
from ...engine.compiler.dormand_prince import MOST_HALVINGS
from ...engine.compiler.lanes.assembly import Truncation, assemble, bytes_in_lanes
from ...engine.compiler.lanes.machine import integrate_together
from ...engine.compiler.program import lay_out, tables_of
from ...engine.compiler.workspace import UNCHECKED, Workspace
from ...engine.linalg.jit import load_kernels
from ..equilibrium import End
from .basis import to_modes
from .deviation import Structure
from .problem import (
    Checks,
    Outcome,
    Problem,
    Request,
    Settings,
    Tolerances,
    end_for,
    layout_for,
    scalars_of,
    structure_for,
)
from .start import start_bytes, starts_in_lanes, write_start

# Steps widen with the distance d in s from the end, as (1 + d)^0.4, since the coupling changes ever
# more slowly. From d = 6 on they stay 2.1 times as wide as the last. Set by `calibration-harmonic`.
_WIDENING, _WIDEST_FROM, _WIDEST = 0.4, 6, 2.1
_STRETCH = 0.2  # of a step; a schedule that is only this much too long gets no further step
MOST_FLOWS = 128  # in one call, whose starts are all in memory; a multiple of any number of lanes
_assembling = threading.Lock()


@cache
def watched_in(structure: Structure) -> tuple[tuple[str, ...], ...]:
    """For each of the `Tolerances`, the variables that are held to it."""
    stored, declared = {name[0] for name in tables_of(structure).inputs}, structure.theory.variables
    return tuple(
        tuple(name for name in declared if name in stored and declared[name].watched_for == result)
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
    tolerances: Checks | None = None,
    schedule: NDArray | None = None,
    threads: int = 1,
) -> Run:
    """Integrate the flow. Without `tolerances` no step is refined."""
    load_kernels()
    structure, theory = structure_for(problem, settings), problem.theory
    layout = lay_out(structure, settings.n_max, settings.dtype, settings.band)
    space = Workspace(layout, settings.dtype, threads)
    first, end = write_start(space, structure, problem, settings), end_for(problem, settings)
    if schedule is None:
        schedule = lay_out_steps(first, end.s, settings.step)
    assert not callable(tolerances)
    control = space.control(watched_in(structure), tolerances) if tolerances else UNCHECKED
    if meter := _current_meter.get():
        meter.follow(space)
    schedule = space.advance(scalars_of(problem, settings), schedule, control)
    if meter:
        meter.follow(None)
    observed = {name: space.read_column(name)[settings.n_max :] for name in theory.observed_columns}
    observed |= {name: space.read_matrix(name) for name in theory.observed_matrices}
    return Run(outcome_of(problem, settings, end, observed), settings, schedule, space.flops)


def outcome_of(
    problem: Problem, settings: Settings, end: End, observed: dict[str, NDArray]
) -> Outcome:
    """The observables. The observed variables are deviations, so the reference is added."""
    modes, x_left = (
        problem.theory.read_out(observed, problem, settings.scale, end),
        problem.model.x_left,
    )
    for each in modes.values():
        each[0] = each[0].real
    if not (problem.v_avg or problem.modes.any()):
        modes["ΓL"][:] = 0  # whose terms leave rounding
    conductance = math.pi * modes["δΓL"]
    conductance[: np.size(end.conductance)] += 4 * x_left * (1 - x_left) * end.conductance
    numbers = {"gamma": end.gamma + float(modes["Γ"][0].real)}
    current = modes["ΓL"]
    edge = conductance[-2:], current[-2:]
    if settings.pole:
        conductance, current = to_modes(settings.pole, np.array([conductance, current]))
    return Outcome(conductance, current, numbers, problem.model.own_energy, edge=edge)


def peak_bytes(problem: Problem, settings: Settings) -> int:
    """The most memory that `run` adds to the process."""
    layout = layout_for(problem, settings)
    starting = start_bytes(layout, len(problem.modes), settings.envelopes)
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


def _kind(request: Request) -> tuple:
    """All that decides a flow's instructions."""
    problem, settings, *_ = request
    # Rounded up, so that drives with a few harmonics more or less still go together.
    harmonics = 1 << (len(problem.modes) - 1).bit_length()
    is_full = settings.pole or settings.among_poles
    if is_full or 2 * harmonics >= settings.n_max:
        harmonics = 2 * settings.n_max
    bands = tuple(band for band in settings.early_bands if band < settings.n_max)
    truncation = Truncation(
        settings.n_max,
        harmonics,
        settings.reaches,
        settings.envelopes,
        bands,
        ("N",) if is_full else (),
    )
    return structure_for(problem, settings), truncation, settings.dtype


def lanes_bytes(problem: Problem, settings: Settings) -> int:
    """The most memory that `run_alike` adds to the process."""
    return bytes_in_lanes(
        structure_for(problem, settings), settings.n_max, MOST_FLOWS, settings.envelopes
    )


def groups_alike(requests: Mapping[int, Request]) -> list[list[int]]:
    """The keys of those that can run side by side."""
    groups: dict[tuple, list[int]] = {}
    for key, request in requests.items():
        groups.setdefault(_kind(request), []).append(key)
    return [*groups.values()]


def run_alike(requests: list[Request], halvings: int = 0) -> list[Run]:
    """Runs one of the `groups_alike`, in the potential gauge and with n_max ≥ 1."""
    load_kernels()
    structure, truncation, dtype = _kind(requests[0])
    watched = {name: by for by, names in enumerate(watched_in(structure)) for name in names}
    columns, whole = structure.theory.observed_columns, structure.theory.observed_matrices
    with _assembling:  # or threads would each do the same
        assembled = assemble(structure, truncation, dtype, (*watched,), columns, whole)
    ends = [end_for(problem, settings) for problem, settings, *_ in requests]
    first_s, starts = starts_in_lanes(structure, requests, ends)
    schedules = [
        lay_out_steps(first, end.s, settings.step) if schedule is None else schedule
        for first, end, (_, settings, _, schedule) in zip(first_s, ends, requests, strict=True)
    ]
    scalars = [scalars_of(each.problem, each.settings) for each in requests]
    ended = integrate_together(assembled, starts, schedules, scalars)
    runs, again, classes = list[Run](), dict[int, Request](), [*watched.values()]
    for request, end, schedule, halves, squares, errors in zip(
        requests, ends, schedules, *ended, strict=True
    ):
        (problem, settings, checks, _), steps = request, len(schedule) - 1
        observed = dict(zip(columns + whole, [*halves, *squares], strict=True))
        outcome = outcome_of(problem, settings, end, observed)
        if checks and halvings < MOST_HALVINGS:
            allowed = np.array(checks(outcome) if callable(checks) else checks)[classes]
            if len(failed := np.flatnonzero(~(errors[:steps] <= allowed).all(axis=1))):
                finer = np.insert(
                    schedule, failed + 1, (schedule[failed] + schedule[failed + 1]) / 2
                )
                again[len(runs)] = request._replace(schedule=finer)
        runs.append(Run(outcome, settings, schedule, assembled.flops_of(steps)))
    if again:  # which is rare, so those flows simply run again
        for number, better in zip(again, run_alike([*again.values()], halvings + 1), strict=True):
            runs[number] = better._replace(flops=better.flops + runs[number].flops)
    return runs
