"""Does `error` hold? Random points at three tolerances, against far tighter flows."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

import frtrg_numba as fr
from frtrg_numba.core.model import Model
from frtrg_numba.core.observables import in_energy_unit, mirrored, with_derived
from frtrg_numba.core.options import Options
from frtrg_numba.kondo.flow.run import run
from frtrg_numba.solver.corrected import amendment
from frtrg_numba.solver.first_plan import make_plan
from frtrg_numba.solver.point import restate
from frtrg_numba.solver.refine import Solution
from frtrg_numba.sweeping.batch import solve_batch
from frtrg_numba.sweeping.spec import MOST_HARMONICS, Spec

from . import random_points
from .common import in_processes, print_table, true_errors
from .random_points import Point

TOLERANCES = (1e-3, 1e-4, 1e-6)
LOOSER = (1e-3, 1e-4, 1e-5)


class Truth(NamedTuple):
    conductance_modes: Any
    current_modes: Any
    g_avg: float


def truth(point: Point, tol: float = 2e-7, scale: float = 1.0) -> Truth:
    """One plain flow in float64 and in the potential gauge, larger than the plan for `tol`.

    It shares neither the combination of flows nor the error estimate with what it checks.
    `scale` is a factor on the oscillation alone.
    """
    task = restate(
        point.drive,
        Model(**point.model),
        Options(scheme=point.scheme),
    )
    plan = make_plan(task.problem, tol, "potential", smooth=True)
    size = plan.large + 2
    plan = plan._replace(level=plan.level + 0.5 * bool(point.gate_depth))
    settings = plan._replace(shifts=plan.shifts + 1, small=size, large=size, banded=True).fine
    problem = task.problem.with_bias(task.problem.v_avg, scale * task.problem.modes)
    solution = amendment(point.scheme, problem, tol)(Solution(run(problem, settings).outcome, 0.0))
    values = in_energy_unit(solution.outcome.observed, fr.kondo_ratio(point.scheme))
    values = with_derived(mirrored(values) if task.reflected else values)
    return Truth._make(values[name] for name in Truth._fields)


def errors_at(
    point: Point, tolerances: Sequence[float] = TOLERANCES, exact: Truth | None = None
) -> list[tuple[float, float]]:
    """The true and the estimated error at each tolerance."""
    exact = exact or truth(point, min(tolerances) / 5)
    results = (point.solve(tol=tol, threads=1) for tol in tolerances)
    return [
        (max(true_errors(r.conductance_modes, r.current_modes, exact)), r.error) for r in results
    ]


def in_a_sweep(point: Point, tol: float, g_osc: bool = False) -> dict[str, Any]:
    """What a large sweep stores for this point."""
    model = point.model | {"x_left": [point.x_left]}
    spec = Spec(point.drive, model, {"scheme": point.scheme, "tol": tol, "g_osc": g_osc})
    job = spec.job(MOST_HARMONICS)._replace(together=True, uses_curves=True)
    records, _ = solve_batch(fr.__version__, job, spec.table(np.arange(1)))
    return {name: values[0] for name, values in records.items()}


def sweep_errors_at(
    point: Point, tolerances: Sequence[float] = LOOSER, exact: Truth | None = None
) -> list[tuple[float, float]]:
    """As `errors_at`, by the path of a sweep."""
    exact = exact or truth(point, min(tolerances) / 5)
    found = (in_a_sweep(point, tol) for tol in tolerances)
    return [
        (max(true_errors(r["conductance_modes"], r["current_modes"], exact)), r["error"])
        for r in found
    ]


def g_osc_errors_at(
    point: Point, tolerances: Sequence[float] = LOOSER, swept: bool = False
) -> list[list[float]]:
    """At each tolerance: the true error of G_osc and its estimate, both over the larger of G_avg
    and G_osc, and the true error of the modes."""
    step, v_osc = 1e-5, 2 * abs(point.drive.spectrum()[1])
    above, below = (truth(point, min(tolerances) / 5, 1 + side) for side in (step, -step))
    g_osc = np.pi * (abs(above.current_modes[1]) - abs(below.current_modes[1])) / (step * v_osc)
    exact = Truth(*((a + b) / 2 for a, b in zip(above, below, strict=True)))
    size, rows = max(abs(g_osc), exact.g_avg), []
    for tol in tolerances:
        found: Any = (
            SimpleNamespace(**in_a_sweep(point, tol, True))
            if swept
            else point.solve(tol=tol, threads=1, g_osc=True)
        )
        of_modes = max(true_errors(found.conductance_modes, found.current_modes, exact))
        rows.append([abs(found.g_osc - g_osc) / size, found.g_osc_error / size, of_modes])
    return rows


def _on_all_cores(errors_of: Callable[[Point], Any], points: list[Point]) -> Any:
    """[tolerance, kind of error, point]."""
    return in_processes(errors_of, points).transpose(1, 2, 0)


def g_osc_calibration(count: int = 120, swept: bool = False) -> bool:
    """Returns whether `g_osc_error` holds, and `tol` for the modes beside it."""
    points = [*map(random_points.with_first_harmonic, range(count))]
    if swept:
        points = [*filter(random_points.runs_in_lanes, points)]
    errors = _on_all_cores(partial(g_osc_errors_at, swept=swept), points)
    rows, holds = [], True
    for tol, (true, estimated, of_modes) in zip(LOOSER, errors, strict=True):
        holds &= all(
            np.mean(x <= 1) >= 0.99 and max(x) <= 3 for x in (true / estimated, of_modes / tol)
        )
        sizes, ratios = (
            "{:.2f}, {:.2f}".format(*np.quantile(true / x, [0.5, 1])) for x in (tol, estimated)
        )
        rows.append(
            [
                f"{tol:g}",
                sizes,
                f"{np.mean(true <= estimated):.1%}",
                ratios,
                f"{max(of_modes) / tol:.2f}",
            ]
        )
    header = ["tol", "true error / tol: median, worst", "within g_osc_error"]
    header += ["true / estimated: median, worst", "modes: worst true error / tol"]
    print_table(f"G_osc at {len(points)} points", header, rows)
    return holds


def errors_on_both_paths(point: Point, tolerances: Sequence[float]) -> list[tuple[float, float]]:
    exact = truth(point, min(tolerances) / 5)
    return errors_at(point, tolerances, exact) + sweep_errors_at(point, tolerances, exact)


class PointSet(NamedTuple):
    draw: Callable[[int], Point]
    size: int
    tolerances: Sequence[float]
    measure: Callable[..., list[tuple[float, float]]]
    worst_allowed: float = 3  # true error over `tol`


SETS = {
    "harmonic": PointSet(random_points.harmonic, 300, TOLERANCES, errors_at),
    "mixed": PointSet(random_points.mixed, 150, TOLERANCES, errors_at),
    # The truth for 1e-6 would take hours.
    "sharp": PointSet(random_points.sharp, 100, LOOSER, errors_on_both_paths),
    "thermal": PointSet(random_points.thermal, 200, TOLERANCES, errors_at),
    "sweep": PointSet(random_points.small, 400, LOOSER, sweep_errors_at),
    "map": PointSet(random_points.of_a_map, 200, LOOSER[:2], sweep_errors_at),
    "hard": PointSet(random_points.hard, 400, LOOSER, errors_on_both_paths, 1.5),
    "field": PointSet(random_points.in_field, 200, LOOSER, errors_on_both_paths),
    "gate": PointSet(random_points.gated, 200, LOOSER, errors_on_both_paths),
    "nrg": PointSet(random_points.corrected, 200, LOOSER, errors_on_both_paths),
}


def _holds(name: str) -> bool:
    draw, count, tolerances, measure, most = SETS[name]
    points = [*map(draw, range(count))]
    errors = _on_all_cores(partial(measure, tolerances=tolerances), points)
    rows, holds = [], True
    for number, (true, estimated) in enumerate(errors):
        is_again, tol = number >= len(tolerances), tolerances[number % len(tolerances)]
        marked = estimated <= tol
        within, worst = np.mean(true[marked] <= tol), true[marked].max() / tol
        holds &= bool(marked.mean() >= 0.99 and within >= 0.99 and worst <= most)
        ratios = "{:.2f}, {:.2f}".format(*np.quantile(true / estimated, [0.5, 1]))
        label = f"{tol:g}" + ", in a sweep" * is_again
        rows.append([label, f"{marked.mean():.1%}", f"{within:.1%}", f"{worst:.2f}", ratios])
        for at in np.flatnonzero(~marked | (true > tol)):
            print(f"Point {at}, tol {label}: off by {true[at]:.1e}, {points[at]}")
    header = ["tol", "marked converged", "of those, within tol", "worst true error / tol"]
    print_table(f"{len(points)} {name} points", [*header, "true / estimated: median, worst"], rows)
    return holds


def calibration(names: Iterable[str] = SETS) -> bool:
    """Returns whether the estimate holds."""
    verdicts = [*map(_holds, names)]
    return all(verdicts)
