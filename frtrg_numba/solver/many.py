"""Solves many independent points in this process: the path of sweeps, arrays and fits.

If they are solved `together`, their small flows run side by side in SIMD lanes. A point's result
then still does not depend on the others, but it differs from that of `solve` within its error.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..core.errors import FrtrgError
from ..core.model import Model
from ..core.observables import Observed
from ..core.options import Options
from ..drives import Drive, Harmonic
from ..engine.linalg.jit import load_kernels
from ..kondo.flow.problem import Request, Settings
from ..kondo.theory import relative_cost
from ..system.machine import available_threads, memory_limit
from . import tuning
from .api import estimate_point
from .plan import Plan
from .point import prepare_point, restate, search_point, unit_size
from .result import Result
from .searches import Search, run_all, side_by_side

DrivenDot = tuple[Drive, Model]

_MEMORY_MARGIN = 4  # float64 takes 2.4 times the estimate, and refining takes more


def solve_many(
    points: Iterable[DrivenDot],
    options: Options,
    together: bool = True,
    smooth: bool = False,
    threads: int = 1,
    workers: int = 1,
) -> Iterator[list[Result | FrtrgError]]:
    """The results in order, a few seconds' worth at a time. A refused point gives its error."""
    load_kernels()
    searches, work = list[Search[Result] | FrtrgError](), 0.0
    for drive, model in points:
        try:
            point = prepare_point(drive, model, options, smooth=smooth, together=together)
            searches.append(search_point(point))
            work += _rough_work(point.planned[0]) if point.planned else 0
        except FrtrgError as error:
            searches.append(error)
        if work > tuning.WORK_AT_ONCE or len(searches) == tuning.POINTS_AT_ONCE:
            yield side_by_side(searches, threads, workers)
            searches, work = [], 0.0
    if searches:
        yield side_by_side(searches, threads, workers)


def _rough_work(plan: Plan) -> float:
    """N³, for a plain point."""
    cost = relative_cost(plan.forecast.problem.model) * (2 if plan.amplitude_step else 1)
    return (2 * plan.large + 1) ** 3 * cost * (1 if plan.single else 2)


def on_all_cores(
    points: Sequence[tuple[Harmonic, Model]], options: Options, smooth: bool = False
) -> Iterator[Result]:
    """The results in order. The first point that is refused raises its error."""
    for results in solve_many(
        points, options, smooth=smooth, workers=_useful_threads(points, options)
    ):
        for result in results:
            if isinstance(result, FrtrgError):
                raise result
            yield result


def by_rough_flows(
    drive: Harmonic,
    model: Model,
    options: Options,
    settings: Callable[[float], Settings],
    bias: NDArray,
) -> Observed:
    """G_avg and gamma at each bias, by one flow that is neither checked nor corrected."""
    problem, size = restate(drive, model, options).problem, unit_size(options.scheme, options.unit)
    restate(Harmonic(abs(bias).max(), drive.v_osc, drive.omega), model, options)  # may refuse it
    requests = [
        Request(problem.with_bias(v_avg, problem.modes), settings(v_avg))
        for v_avg in (size * bias).tolist()
    ]
    runs = run_all(requests, workers=_useful_threads([(drive, model)], options))
    return {
        "g_avg": np.array([run.outcome.conductance[0].real for run in runs]),
        "gamma": np.array([run.outcome.numbers["gamma"] for run in runs]) / size,
        "error": np.zeros(len(runs)),
    }


def _photons(point: tuple[Harmonic, Model]) -> float:
    drive, model = point
    return (
        abs(float(drive.v_osc)) / float(drive.omega) + abs(model.gate_depth) if drive.omega else 0.0
    )


def _useful_threads(points: Sequence[tuple[Harmonic, Model]], options: Options) -> int:
    """Also refuses the strongest drive, before any work, if it is too large."""
    strongest = max(points, key=_photons, default=None)
    if strongest is None or not _photons(strongest):
        return 1  # without matrices the time goes to Python, where threads only take turns
    needed = _MEMORY_MARGIN * estimate_point(*strongest, options).memory_bytes or 1
    return max(1, min(available_threads(), memory_limit() // needed))
