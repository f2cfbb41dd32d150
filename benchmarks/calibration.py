"""Does `error` hold? Random points at three tolerances, against far tighter flows."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

import frtrg_numba as fr
from frtrg_numba.flow.run import run
from frtrg_numba.options import Options
from frtrg_numba.solver.plan import make_plan
from frtrg_numba.solver.point import reflect, restate

from .common import print_table, true_errors

TOLERANCES = (1e-3, 1e-4, 1e-6)
POINTS = 300
SEED = 106  # choose another once its points have shaped the solver


class Truth(NamedTuple):
    conductance_modes: Any
    current_modes: Any
    g_avg: float


def draw(number: int, most_photons: float = 12) -> tuple[Any, float]:
    """A harmonic drive in T_K, and x_left. Every third point is on or beside a resonance."""
    random = np.random.default_rng([SEED, number])
    omega = math.exp(random.uniform(math.log(0.2), math.log(50)))
    v_osc = omega * random.uniform(0, most_photons)
    # Half of the points lie within reach of the drive, where the structure is.
    reach = 100 if random.random() < 0.5 else min(100, 1.5 * v_osc + omega)
    v_avg = random.uniform(-reach, reach)
    if number % 3 == 0:
        v_avg = omega * math.trunc(v_avg / omega) + (number % 9 == 0) * random.normal(0, 0.1)
    return fr.Harmonic(v_avg, v_osc, omega), 0.5 if number % 2 else random.uniform(0.02, 0.98)


def truth(drive: Any, x_left: float, tol: float = 2e-7) -> Truth:
    """One plain flow in float64 and in the potential gauge, larger than the plan for `tol`.

    It shares neither the combination of flows nor the error estimate with what it checks.
    """
    task = restate(drive, x_left, Options())
    plan = make_plan(task.problem, tol, "potential", smooth=True)
    outcome = run(task.problem, plan.pin(plan.large + 2, None)).outcome
    conductance, current = reflect(*outcome[:2]) if task.reflected else outcome[:2]
    return Truth(conductance, current / fr.kondo_ratio(), conductance[0].real)


def errors_at(number: int) -> list[tuple[float, float]]:
    """The true and the estimated error at each tolerance."""
    drive, x_left = draw(number)
    exact = truth(drive, x_left)
    results = (fr.solve(drive, x_left, tol=tol, threads=1) for tol in TOLERANCES)
    return [
        (max(true_errors(r.conductance_modes, r.current_modes, exact)), r.error) for r in results
    ]


def calibration() -> bool:
    """Returns whether the estimate holds."""
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        errors = np.array(list(tqdm(pool.map(errors_at, range(POINTS)), total=POINTS)))
    rows, holds = [], True
    for tol, (true, estimated) in zip(TOLERANCES, errors.transpose(1, 2, 0), strict=True):
        marked = estimated <= tol
        within, worst = np.mean(true[marked] <= tol), true[marked].max() / tol
        holds &= bool(marked.mean() >= 0.99 and within >= 0.99 and worst <= 3)
        ratios = "{:.2f}, {:.2f}".format(*np.quantile(true / estimated, [0.5, 1]))
        rows.append([f"{tol:g}", f"{marked.mean():.1%}", f"{within:.1%}", f"{worst:.2f}", ratios])
        for number in np.flatnonzero(~marked | (true > tol)):
            print(f"Point {number}, tol {tol:g}: off by {true[number]:.1e}, {draw(number)}")
    header = ["tol", "marked converged", "of those, within tol", "worst true error / tol"]
    print_table(f"{POINTS} random points", [*header, "true / estimated: median, worst"], rows)
    return holds
