"""What a sweep will cost: roughly for every point, to order them, and closely for a sample."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..drives import Harmonic
from ..errors import InputError
from ..model import Model
from ..options import Options
from ..quantities import RATIO
from ..solver import tuning
from ..solver.api import Estimate, estimate_point
from ..solver.many import solve_many
from .recipe import Table
from .spec import MOST_HARMONICS, Spec
from .static_points import may_use_a_curve

_BASE_BYTES = 350e6  # of a worker with its libraries and kernels
_ADIABATIC_HARMONICS = 64
_SECONDS_ON_A_CURVE, _SECONDS_IN_PYTHON = 1e-5, 6e-4  # of a point; by `release-sweeps`
_PROBES = 8  # points, which fill the lanes


def _where_driven(measure: Callable[[Table], NDArray], table: Table, most: float) -> NDArray:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(table["omega"] > 0, np.minimum(measure(table), most), 0)


def rough_photons(spec: Spec, table: Table) -> NDArray[np.float64]:
    """V_osc/Ω, or its like for other drives."""
    return _where_driven(spec.sample._rough_photons, table, 1e9)


def rough_size(spec: Spec, table: Table) -> NDArray[np.float64]:
    """About the n_max of each point, at the speed of array arithmetic."""
    return _where_driven(spec.sample._rough_size, table, 1000)


def rough_seconds(spec: Spec, table: Table) -> NDArray[np.float64]:
    size = rough_size(spec, table)
    if spec.options.n_max is not None:
        size = np.maximum(size, spec.options.n_max)
    seconds = np.where(size > tuning.LARGEST_IN_LANES, 1.5e-6, 1e-6) * size**3 + 1.2e-4 * size
    seconds += np.where(
        may_use_a_curve(table, spec.options) & spec.uses_curves,
        _SECONDS_ON_A_CURVE,
        _SECONDS_IN_PYTHON,
    )
    seconds *= np.where(table["x_left"] == 0.5, 1, tuning.COST_OF_ASYMMETRY)
    seconds *= np.where(table["temperature"], tuning.COST_OF_HEAT, 1)
    return seconds * (2 if spec.options.g_osc else 1)


def _estimates(spec: Spec, table: Table, rows: NDArray) -> list[Estimate | None]:
    """None stands for a point that will be refused."""
    found: list[Estimate | None] = []
    for row in rows:
        try:
            found.append(estimate_point(*spec.recipe.at(table, row), spec.options))
        except InputError:
            found.append(None)
    return found


def _spread(spec: Spec, count: int) -> Table:
    if spec.size <= count:
        return spec.table(np.arange(spec.size))
    drawn = np.random.default_rng(0).integers(spec.size, size=count)
    return spec.table(np.append(drawn, [0, spec.size - 1]))


def _largest(spec: Spec) -> list[Estimate]:
    table = _spread(spec, 100_000)
    order = np.argsort(-rough_size(spec, table), kind="stable")
    rows = np.union1d(order[:8], order[:: max(1, len(order) // 8)])
    return [found for found in _estimates(spec, table, rows) if found]


def harmonics_to_store(spec: Spec) -> int:
    """As many as were asked for, or room for all that the points are likely to have."""
    if spec.harmonics is not None:
        return spec.harmonics
    swing = spec.values.get("v_osc", spec.values.get(RATIO, np.ones(1)))
    adiabatic = _ADIABATIC_HARMONICS if spec.values["omega"].min() == 0 and swing.any() else 0
    largest = max((found.n_max for found in _largest(spec)), default=0)
    return min(max(adiabatic, math.ceil(1.2 * largest)), MOST_HARMONICS)


class Budget(NamedTuple):
    points: int
    refused_share: float
    core_hours: float  # of solving every point
    seconds_per_solve: float
    worker_bytes: float
    store_bytes: float


def budget(spec: Spec) -> Budget:
    """From the predicted flops of a sample of the points, and this core's speed."""
    table = _spread(spec, 200)
    sample = _estimates(spec, table, np.arange(len(table["omega"])))
    probe = Options(
        tol=min(1e-4, spec.options.tol) if spec.options.tol > 1e-6 else 1e-6,
        unit="rg",
        g_osc=spec.options.g_osc,
    )
    point = Harmonic(40, 75, 25), Model()
    flops = _PROBES * estimate_point(*point, probe).flops
    for _ in range(2):  # the second is warm
        started = time.perf_counter()
        list(solve_many([point] * _PROBES, probe))
    rate = flops / (time.perf_counter() - started)
    on_a_curve = may_use_a_curve(table, spec.options) & spec.uses_curves
    seconds = np.array([_SECONDS_IN_PYTHON + each.flops / rate if each else 0 for each in sample])
    seconds[on_a_curve] = _SECONDS_ON_A_CURVE
    if name := spec.mirrored:
        seconds[(table[name] < 0) & (spec.locate(table | {name: -table[name]}) >= 0)] = 0
    accepted = [found for found in sample if found]
    memory = max((found.memory_bytes for found in [*accepted, *_largest(spec)]), default=0)
    # The zeros beyond a point's n_max compress to nothing.
    stored = harmonics_to_store(spec)
    modes = np.mean([min(found.n_max, stored) + 1 for found in accepted] or [0])
    return Budget(
        spec.size,
        1 - len(accepted) / len(sample),
        float(seconds.mean()) * spec.size / 3600,
        float(seconds.sum()) / max(1, int((seconds > 0).sum())),
        _BASE_BYTES + memory,
        20e3 + spec.size * (45 + 28 * float(modes)),
    )
