"""The task that workers run. It touches no file, so that they need no shared file system."""

import cmath
import math
import os
import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import __version__
from ..core.errors import FrtrgError, version_mismatch
from ..core.observables import FROM_MODES, MODES, NUMBERS
from ..core.options import Options
from ..solver.result import Result
from ..system.machine import available_cores
from .heartbeat import reporting
from .recipe import PointTable, Recipe
from .store.schema import GAUGES, Records, Status, blank, fit_modes, stored_for

PREPARE = f"{__name__}:prepare"


class BatchSettings(NamedTuple):
    """What is the same for all batches of a sweep."""

    recipe: Recipe
    options: Options
    harmonics: int
    together: bool  # small flows run side by side, in lanes
    uses_curves: bool  # for the points without a drive


def prepare() -> None:
    """Load the solver and its kernels."""
    from ..engine.linalg.jit import load_kernels
    from ..solver import many  # noqa: F401  (declares the kernels)

    load_kernels()


def solve_batch(
    version: str, job: BatchSettings, table: PointTable, threads: int = 1, longest: float = math.inf
) -> tuple[Records, float]:
    """Solve the first points of `table`, at least one. Also returns the seconds that it took.

    After the `longest` time it returns what it has, so that a kill loses little.
    """
    if version != __version__:
        worker = f"process {os.getpid()} on {socket.gethostname()}"
        raise version_mismatch(worker, __version__, version)
    from .quick_points import enter_static_points, enter_tunnelling_points

    prepare()
    started, count = time.perf_counter(), len(table["omega"])
    records = blank(stored_for(vars(job.options)), (count,), job.harmonics)
    enter_tunnelling_points(records, table, job.options)
    if job.uses_curves:
        enter_static_points(records, table, job.options)
    rows = np.flatnonzero(records["status"] != Status.DONE).tolist()
    # Only a point that comes alone can be long.
    with reporting(partial(_expected_flops, job, table)) if count == 1 else nullcontext():
        for outcomes in _outcomes(job, table, rows, min(threads, available_cores())):
            _enter(records, rows[: len(outcomes)], outcomes)
            if (rows := rows[len(outcomes) :]) and time.perf_counter() - started > longest:
                break
    done = {name: values[: rows[0] if rows else count] for name, values in records.items()}
    return done, time.perf_counter() - started


def _outcomes(
    job: BatchSettings, table: PointTable, rows: list[int], threads: int
) -> Iterator[Sequence[Result | Exception]]:
    """Whatever goes wrong at one point, the others go on."""
    from ..solver.many import solve_many

    done = 0
    try:
        points = (job.recipe.at(table, row) for row in rows)
        for outcomes in solve_many(points, job.options, job.together, threads=threads):
            yield outcomes
            done += len(outcomes)
    except Exception as error:
        if len(rest := rows[done:]) == 1:
            yield [error]
        else:  # find the point that is to blame
            yield from _outcomes(job, table, rest[: len(rest) // 2], threads)
            yield from _outcomes(job, table, rest[len(rest) // 2 :], threads)


def _expected_flops(job: BatchSettings, table: PointTable) -> int:
    from ..solver.api import estimate_point

    return estimate_point(*job.recipe.at(table, 0), job.options).flops


def _enter(records: Records, rows: list[int], outcomes: Sequence[Result | Exception]) -> None:
    solved: dict[int, Result] = {}
    for row, outcome in zip(rows, outcomes, strict=True):
        if isinstance(outcome, Result) and _is_finite(outcome):
            solved[row] = outcome
            continue
        if isinstance(outcome, Result):
            outcome = FrtrgError(
                "The flow diverged. Lower tol, or leave the truncations automatic."
            )
        records["status"][row] = Status.FAILED
        records["reason"][row] = str(outcome) if isinstance(outcome, FrtrgError) else repr(outcome)
    if not solved:
        return
    rows, results, left_out = [*solved], solved.values(), np.zeros(len(solved))
    stored = records["current_modes"].shape[1]
    for name in MODES:
        modes = np.zeros((len(rows), max(len(getattr(each, name)) for each in results)), complex)
        for padded, result in zip(modes, results, strict=True):
            padded[: len(getattr(result, name))] = getattr(result, name)
        records[name][rows], dropped = fit_modes(modes, stored)
        left_out = np.maximum(left_out, dropped)
    derived = {
        "largest_unstored_mode": left_out,
        "gauge": [GAUGES.index(result.gauge) for result in results],
        "reason": [" ".join(result.notes) for result in results],
        "status": Status.DONE,
    }
    for name, values in records.items():
        if values.ndim == 1:
            values[rows] = derived[name] if name in derived else [getattr(r, name) for r in results]


def _is_finite(result: Result) -> bool:
    numbers = sum(getattr(result, name) or 0 for name in NUMBERS if name not in FROM_MODES)
    return cmath.isfinite(numbers + sum(getattr(result, name).sum() for name in MODES))
