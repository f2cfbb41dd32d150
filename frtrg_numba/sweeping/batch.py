"""The task that workers run. It touches no file, so that they need no shared file system."""

import os
import socket
import time
from contextlib import nullcontext
from functools import partial

import numpy as np

from .. import __version__
from ..drives import Drive
from ..errors import FrtrgError, version_mismatch
from ..machine import available_cores
from ..model import Model
from ..options import Options
from ..result import Result
from ..store.schema import GAUGES, MODES, Records, Status, blank, fields_for, fit_modes
from .heartbeat import reporting
from .recipe import Recipe

PREPARE = f"{__name__}:prepare"
_LONGEST_SECONDS = 3.0  # then a batch returns what it has, so that a kill loses little


def prepare() -> None:
    """Load the solver and its kernels."""
    from ..linalg.jit import load_kernels
    from ..solver import point  # noqa: F401  (declares the kernels)

    load_kernels()


def solve_batch(
    version: str, job: tuple[Recipe, Options, int], table: dict[str, np.ndarray], threads: int = 1
) -> tuple[Records, float]:
    """Solve the first points of `table`, at least one. Also returns the seconds that it took."""
    if version != __version__:
        worker = f"process {os.getpid()} on {socket.gethostname()}"
        raise version_mismatch(worker, __version__, version)
    from ..solver.point import solve_point

    prepare()
    (recipe, options, harmonics), started = job, time.perf_counter()
    count = len(table["omega"])
    records = blank(fields_for(options.g_osc), (count,), harmonics)
    for row in range(count):
        try:
            point = (*recipe.at(table, row), options)
            # Only a point that comes alone can be long.
            with reporting(partial(_expected_flops, *point)) if count == 1 else nullcontext():
                _enter(records, row, solve_point(*point, min(threads, available_cores())))
        except Exception as error:  # whatever goes wrong at one point, the others go on
            records["status"][row] = Status.FAILED
            records["reason"][row] = str(error) if isinstance(error, FrtrgError) else repr(error)
        if time.perf_counter() - started > _LONGEST_SECONDS:
            break
    done = {name: values[: row + 1] for name, values in records.items()}
    return done, time.perf_counter() - started


def _expected_flops(drive: Drive, model: Model, options: Options) -> int:
    from ..solver.api import estimate_point

    return estimate_point(drive, model, options).flops


def _enter(records: Records, row: int, result: Result) -> None:
    modes = result.conductance_modes.sum() + result.current_modes.sum()
    if not np.isfinite(modes + result.gamma + (result.g_osc or 0)):
        raise FrtrgError("The flow diverged. Lower tol, or leave the truncations automatic.")
    stored, left_out = records["current_modes"].shape[1], 0.0
    for name in MODES:
        records[name][row], dropped = fit_modes(getattr(result, name), stored)
        left_out = max(left_out, dropped)
    derived = {
        "largest_unstored_mode": left_out,
        "gauge": GAUGES.index(result.gauge),
        "reason": " ".join(result.notes),
        "status": Status.DONE,
    }
    for name, values in records.items():
        if values.ndim == 1:
            values[row] = derived[name] if name in derived else getattr(result, name)
