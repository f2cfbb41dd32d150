"""What the benchmarks share."""

import math
import multiprocessing
import os
import time
import timeit
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

import frtrg_numba as fr

ROOT = Path(__file__).resolve().parent.parent
OUTPUT = ROOT / "output" / "benchmarks"
ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# name: (drive in T_K', the peer's nmax)
CASES = {
    "static": (fr.Harmonic(3.31), 0),
    "weak": (fr.Harmonic(30, 40, 25), 5),
    "typical": (fr.Harmonic(60, 125, 25), 13),
    "strong": (fr.Harmonic(110, 250, 25), 22),
    "pulse": (fr.GaussianPulse(1.5 * math.pi, 0.1, 6), 18),
}


def median_seconds(action: Callable[[], Any], budget: float = 1.5) -> float:
    """Warm, over at least three calls."""
    action()
    times: list[float] = []
    while len(times) < 3 or sum(times) < budget:
        started = time.perf_counter()
        action()
        times.append(time.perf_counter() - started)
    return float(np.median(times))


def in_turns(timers: Sequence[Callable[[], float]], rounds: int, budget: float = 0) -> np.ndarray:
    """[timer, round]: the seconds that each reports, warm.

    They take turns, so that a drift of the host affects all, until both limits are reached.
    """
    times: list[list[float]] = []
    while len(times) <= rounds or np.sum(times[1:]) < budget:
        times.append([timer() for timer in timers])
    return np.transpose(times[1:])


def seconds_in_turns(actions: Sequence[Callable[[], Any]], budget: float = 3.0) -> list[float]:
    """The median time of each."""
    timers = [partial(timeit.timeit, action, "gc.enable()", number=1) for action in actions]
    return np.median(in_turns(timers, 5, budget), axis=1).tolist()


def true_errors(conductance: Any, current: Any, exact: Any) -> tuple[float, float]:
    """The two measures that `tol` bounds, over all modes; missing ones count as zero."""

    def gap(modes: Any, truth: Any) -> float:
        size = max(len(modes), len(truth))
        ours, theirs = (np.pad(np.asarray(x), (0, size - len(x))) for x in (modes, truth))
        return float(abs(ours - theirs).max())

    return (
        gap(conductance, exact.conductance_modes) / abs(exact.g_avg),
        gap(current, exact.current_modes) / (abs(exact.current_modes).max() or 1),
    )


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def child_environment() -> dict[str, str]:
    return {**os.environ, **ONE_CORE}


def save(figure: Any, name: str) -> None:
    OUTPUT.mkdir(parents=True, exist_ok=True)
    figure.savefig(OUTPUT / name, dpi=110)


def in_processes(function: Callable[[Any], Any], points: list[Any]) -> np.ndarray:
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return np.array(list(tqdm(pool.map(function, points), total=len(points))))
