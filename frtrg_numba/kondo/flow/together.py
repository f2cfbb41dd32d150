"""Many flows at once. Those that share a tape and a size run side by side, in SIMD lanes.

This does for a list of flows what `run.py` does for one, and its outcome for a flow does not depend
on the others. It differs from that of `run` within the truncation error, since products here keep
fewer terms.
"""

from collections.abc import Mapping

import numpy as np

from ...engine.compiler.dormand_prince import MOST_HALVINGS, STAGES
from ...engine.compiler.lanes.assembly import Truncation, assemble, bytes_in_lanes
from ...engine.compiler.lanes.machine import integrate_together
from ...engine.linalg.jit import load_kernels
from ..equilibrium import scalars_for
from .problem import Problem, Request, Settings, end_for, structure_for
from .run import Run, lay_out_steps, outcome_of, watched_in
from .start import starts_in_lanes

MOST_FLOWS = 128  # in one call, whose starts are all in memory; a multiple of any number of lanes


def _kind(request: Request) -> tuple:
    """All that decides a flow's instructions."""
    problem, settings, *_ = request
    # Rounded up, so that drives with a few harmonics more or less still go together.
    harmonics = 1 << (len(problem.modes) - 1).bit_length()
    harmonics = harmonics if 2 * harmonics < settings.n_max else 2 * settings.n_max
    truncation = Truncation(settings.n_max, harmonics, settings.reaches)
    return structure_for(problem, settings), truncation, settings.dtype


def lanes_bytes(problem: Problem, settings: Settings) -> int:
    """The most memory that `run_alike` adds to the process."""
    return bytes_in_lanes(structure_for(problem, settings), settings.n_max, MOST_FLOWS)


def groups_alike(requests: Mapping[int, Request]) -> list[list[int]]:
    """The keys of those that can run side by side."""
    groups: dict[tuple, list[int]] = {}
    for key, request in requests.items():
        groups.setdefault((_kind(request), request.tolerances is None), []).append(key)
    return [*groups.values()]


def run_alike(requests: list[Request], halvings: int = 0) -> list[Run]:
    """For one of those groups, in the potential gauge and with n_max ≥ 1."""
    load_kernels()
    structure, truncation, dtype = _kind(requests[0])
    watched = {name: by for by, names in enumerate(watched_in(structure)) for name in names}
    columns, whole = structure.theory.observed_columns, structure.theory.observed_matrices
    assembled = assemble(structure, truncation, dtype, (*watched,), columns, whole)
    ends = [end_for(problem, settings) for problem, settings, *_ in requests]
    first_s, starts = starts_in_lanes(structure, requests, ends)
    schedules = [
        lay_out_steps(first, end.s, settings.step) if schedule is None else schedule
        for first, end, (_, settings, _, schedule) in zip(first_s, ends, requests, strict=True)
    ]
    is_lo, checked = structure.scheme == "lo", requests[0].tolerances is not None
    scalars = [scalars_for(is_lo, each.problem.model, each.settings.scale) for each in requests]
    modes, matrices, errors = integrate_together(assembled, starts, schedules, scalars, checked)
    runs = []
    for (problem, settings, *_), end, schedule, halves, squares in zip(
        requests, ends, schedules, modes, matrices, strict=True
    ):
        flops = assembled.flops * (STAGES * (len(schedule) - 1) + checked)
        observed = dict(zip(columns + whole, [*halves, *squares], strict=True))
        runs.append(Run(outcome_of(problem, settings, end, observed), settings, schedule, flops))
    if checked and halvings < MOST_HALVINGS:
        allowed = np.array([each.tolerances for each in requests])[:, None, [*watched.values()]]
        failed = np.any(~(errors <= allowed), axis=2)
        for number in np.flatnonzero(failed.any(axis=1)).tolist():
            schedule = schedules[number]
            (steps,) = np.nonzero(failed[number, : len(schedule) - 1])
            if len(steps):  # which is rare, so the flow simply runs again
                finer = np.insert(schedule, steps + 1, (schedule[steps] + schedule[steps + 1]) / 2)
                again = [requests[number]._replace(schedule=finer)]
                (better,) = run_alike(again, halvings + 1)
                runs[number] = better._replace(flops=better.flops + runs[number].flops)
    return runs
