"""Does `error` hold? Random points at three tolerances, against far tighter flows."""

import multiprocessing
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

import frtrg_numba as fr
from frtrg_numba.flow.run import run
from frtrg_numba.model import Model
from frtrg_numba.options import Options
from frtrg_numba.solver.plan import make_plan
from frtrg_numba.solver.point import reflect, restate

from . import random_points
from .common import print_table, true_errors
from .random_points import Point

TOLERANCES = (1e-3, 1e-4, 1e-6)
SETS = {
    "harmonic": (random_points.harmonic, 300),
    "mixed": (random_points.mixed, 150),
    "thermal": (random_points.thermal, 200),
}


class Truth(NamedTuple):
    conductance_modes: Any
    current_modes: Any
    g_avg: float


def truth(point: Point, tol: float = 2e-7) -> Truth:
    """One plain flow in float64 and in the potential gauge, larger than the plan for `tol`.

    It shares neither the combination of flows nor the error estimate with what it checks.
    """
    task = restate(
        point.drive, Model(point.x_left, point.temperature), Options(scheme=point.scheme)
    )
    plan = make_plan(task.problem, tol, "potential", smooth=True)
    settings = plan._replace(shifts=plan.shifts + 1).pin(plan.large + 2, None)
    outcome = run(task.problem, settings).outcome
    conductance, current = reflect(*outcome[:2]) if task.reflected else outcome[:2]
    return Truth(conductance, current / fr.kondo_ratio(point.scheme), conductance[0].real)


def errors_at(point: Point, tolerances: Sequence[float] = TOLERANCES) -> list[tuple[float, float]]:
    """The true and the estimated error at each tolerance."""
    exact = truth(point, min(tolerances) / 5)
    results = (point.solve(tol=tol, threads=1) for tol in tolerances)
    return [
        (max(true_errors(r.conductance_modes, r.current_modes, exact)), r.error) for r in results
    ]


def _holds(name: str, points: list[Point]) -> bool:
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        errors = np.array(list(tqdm(pool.map(errors_at, points), total=len(points))))
    rows, holds = [], True
    for tol, (true, estimated) in zip(TOLERANCES, errors.transpose(1, 2, 0), strict=True):
        marked = estimated <= tol
        within, worst = np.mean(true[marked] <= tol), true[marked].max() / tol
        holds &= bool(marked.mean() >= 0.99 and within >= 0.99 and worst <= 3)
        ratios = "{:.2f}, {:.2f}".format(*np.quantile(true / estimated, [0.5, 1]))
        rows.append([f"{tol:g}", f"{marked.mean():.1%}", f"{within:.1%}", f"{worst:.2f}", ratios])
        for number in np.flatnonzero(~marked | (true > tol)):
            print(f"Point {number}, tol {tol:g}: off by {true[number]:.1e}, {points[number]}")
    header = ["tol", "marked converged", "of those, within tol", "worst true error / tol"]
    print_table(f"{len(points)} {name} points", [*header, "true / estimated: median, worst"], rows)
    return holds


def calibration(names: Iterable[str] = SETS) -> bool:
    """Returns whether the estimate holds."""
    verdicts = [_holds(name, [*map(SETS[name][0], range(SETS[name][1]))]) for name in names]
    return all(verdicts)
