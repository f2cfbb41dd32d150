"""One flow against the matrix size: time, share of the core's peak, and threads."""

from collections.abc import Callable
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np

from frtrg_numba.flow.problem import Problem, Settings
from frtrg_numba.flow.run import Run, run
from frtrg_numba.linalg.dense import lanes_of, stride_of

from .common import median_seconds, print_table, save
from .peak import time_beside_peak

SIZES = (11, 21, 41, 49, 61, 101, 201, 401, 601)
TARGET_FROM, TARGET_SHARE = 41, 0.6
_V_AVG = {"general": 60.0, "resonant": 50.0, "half-period": 0.0}


class Measured(NamedTuple):
    seconds: float
    peak: float
    executed: float  # flops a second
    unpadded: float


def _flow(size: int, single: bool, kind: str = "general", threads: int = 1) -> Callable[[], Run]:
    """A flow of seven steps at V_osc = NΩ/5, with the kernels loaded and the equations traced."""
    problem = Problem(_V_AVG[kind], np.array([2.5 * size], complex), 25.0, 0.5, "nlo", 1e9)
    shifts, gauge = (3, "potential") if kind == "general" else (0, "coupling")
    settings = Settings(size // 2, shifts, gauge, 50.0 * size + 500, 1.0, size, single)
    schedule = np.linspace(np.log(settings.start), np.log(5.11), 8)
    run(problem, settings._replace(n_max=2))
    return lambda: run(problem, settings, None, schedule, threads)


def _measure(size: int, single: bool, kind: str = "general", budget: float = 5) -> Measured:
    flow, runs = _flow(size, single, kind), []
    dtype = np.complex64 if single else np.complex128
    seconds, peak = time_beside_peak(lambda: runs.append(flow()), dtype, budget)
    rate = runs[0].flops / seconds
    return Measured(seconds, peak, rate * stride_of(size, lanes_of(dtype)) / size, rate)


def _cells(flow: Measured) -> list[str]:
    shares = f"{flow.executed / flow.peak:.0%} ({flow.unpadded / flow.peak:.0%})"
    return [f"{flow.seconds:.3g} s", f"{flow.peak / 1e9:.0f}", shares]


def share_of_peak() -> None:
    singles, doubles = ([_measure(size, single) for size in SIZES] for single in (True, False))
    header = ["N", "float32", "peak", "share", "float64", "peak", "share"]
    rows = zip(SIZES, singles, doubles, strict=True)
    print_table("One flow", header, ([n, *_cells(a), *_cells(b)] for n, a, b in rows))
    for name, flows in (("float32", singles), ("float64", doubles)):
        large, highest = flows[SIZES.index(TARGET_FROM) :], max(flow.peak for flow in flows)
        lowest = min(flow.executed / flow.peak for flow in large)
        print(
            f"\n{name}, N ≥ {TARGET_FROM}: at least {lowest:.0%} (target {TARGET_SHARE:.0%}); "
            f"{min(flow.executed for flow in large) / highest:.0%} of the column's highest peak"
        )

    figure, axes = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
    axes.loglog(SIZES, [flow.seconds for flow in doubles], "o-", label="3 shifts, float64")
    axes.loglog(SIZES, [flow.seconds for flow in singles], "o-", label="3 shifts, float32")
    labels = {"resonant": r"$V_\mathrm{avg} = 2\Omega$", "half-period": r"$V_\mathrm{avg} = 0$"}
    for kind, label in labels.items():
        times = [_measure(size, True, kind, budget=1).seconds for size in SIZES]
        axes.loglog(SIZES, times, "o-", label=f"{label}, no shifts, float32")
        print(f"\n{kind} at N = {SIZES[-1]}: {singles[-1].seconds / times[-1]:.1f} times as fast")
    axes.set(xlabel="matrix size N", ylabel="time of one flow on one core (s)")
    axes.legend()
    save(figure, "cost-against-size.png")
    one, two = (median_seconds(_flow(201, True, threads=threads)) for threads in (1, 2))
    print(f"\nTwo threads at N = 201: {one / two:.2f}×")
