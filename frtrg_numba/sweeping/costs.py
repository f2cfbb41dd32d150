"""What a sweep will cost: roughly for every point, to order them, and closely for a sample."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError
from ..core.model import Model
from ..core.quantities import RATIO
from ..kondo.forecast import LOW_BIAS_WIDTH
from ..kondo.theory import relative_cost
from ..solver import tuning
from ..solver.api import Estimate, estimate_point
from .quick_points import may_use_a_curve, needs_no_flow
from .recipe import PointTable
from .spec import MOST_HARMONICS, Spec

DRIVER_SECONDS_PER_TASK = 3e-3  # with its scheduler; by the benchmark `cluster`
_ADIABATIC_HARMONICS = 64
_RG_UNIT = 0.3  # T_K' in T_K, about
_SIZE_PER_DEPTH = 3  # of a gate; by `calibration-gate`
SECONDS_ON_A_CURVE, SECONDS_IN_PYTHON = 1e-5, 6e-4  # of a point; by `release-sweeps`
SECONDS_WITHOUT_FLOW = 5e-5  # in the tunnelling limit; by `nrg-cost`


def _where_driven(
    measure: Callable[[PointTable], NDArray], table: PointTable, most: float
) -> NDArray:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(table["omega"] > 0, np.minimum(measure(table), most), 0)


def rough_photons(spec: Spec, table: PointTable) -> NDArray[np.float64]:
    """V_osc/Ω, or its like for other drives."""
    return _where_driven(spec.sample._rough_photons, table, 1e9)


def rough_size(spec: Spec, table: PointTable) -> NDArray[np.float64]:
    """About the n_max of each point, at the speed of array arithmetic."""
    size, depth = _where_driven(spec.sample._rough_size, table, 1000), abs(table["gate_depth"])
    return np.where(
        (depth > 0) & (table["omega"] > 0), np.maximum(size, 3) + _SIZE_PER_DEPTH * depth, size
    )


def has_low_bias(table: PointTable) -> NDArray[np.bool_]:
    """Roughly, where the solver keeps more terms. For other drives than harmonic ones, nowhere."""
    limit = tuning.WHOLE_BELOW_BIAS * (table["omega"] + LOW_BIAS_WIDTH * _RG_UNIT)
    return abs(table.get("v_avg", np.inf)) < limit * (table["omega"] > 0)


def rough_seconds(spec: Spec, table: PointTable) -> NDArray[np.float64]:
    size = rough_size(spec, table)
    if spec.options.n_max is not None:
        size = np.maximum(size, spec.options.n_max)
    seconds = np.where(size > tuning.LARGEST_IN_LANES, 1.5e-6, 1e-6) * size**3 + 1.2e-4 * size
    seconds += np.where(
        may_use_a_curve(table, spec.options) & spec.uses_curves,
        SECONDS_ON_A_CURVE,
        SECONDS_IN_PYTHON,
    )
    seconds *= relative_cost(Model.in_table(table))
    seconds[needs_no_flow(table, spec.options)] = SECONDS_WITHOUT_FLOW
    return seconds * (2 if spec.options.g_osc else 1)


def useful_workers(seconds: float) -> int:
    """How many finish so much work soonest.

    With a task for each of n workers it takes seconds/n + n·c, where c is the driver's time for a
    task. That is least for n = √(seconds/c).
    """
    return max(1, round(math.sqrt(seconds / DRIVER_SECONDS_PER_TASK)))


def estimates(spec: Spec, table: PointTable, rows: NDArray) -> list[Estimate | None]:
    """The estimate of each row. None stands for a point that will be refused."""
    found: list[Estimate | None] = []
    for row in rows:
        try:
            found.append(estimate_point(*spec.recipe.at(table, row), spec.options))
        except InputError:
            found.append(None)
    return found


def spread(spec: Spec, count: int) -> PointTable:
    if spec.size <= count:
        return spec.table(np.arange(spec.size))
    drawn = np.random.default_rng(0).integers(spec.size, size=count)
    return spec.table(np.append(drawn, [0, spec.size - 1]))


def largest(spec: Spec) -> list[Estimate]:
    table = spread(spec, 100_000)
    order = np.argsort(-rough_size(spec, table), kind="stable")
    rows = np.union1d(order[:8], order[:: max(1, len(order) // 8)])
    return [found for found in estimates(spec, table, rows) if found]


def harmonics_to_store(spec: Spec) -> int:
    """As many as were asked for, or room for all that the points are likely to have."""
    if spec.harmonics is not None:
        return spec.harmonics
    swing = spec.values.get("v_osc", spec.values.get(RATIO, np.ones(1)))
    omega = spec.drives.omega if spec.drives else spec.values["omega"]
    is_driven = spec.drives or swing.any() or spec.values["gate_depth"].any()
    adiabatic = _ADIABATIC_HARMONICS if omega.min() == 0 and is_driven else 0
    n_max = max((found.n_max for found in largest(spec)), default=0)
    return min(max(adiabatic, math.ceil(1.2 * n_max)), MOST_HARMONICS)
