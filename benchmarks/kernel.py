"""One flow against the matrix size: time, share of the core's peak, and threads."""

from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np

from frtrg_numba.core.model import Model
from frtrg_numba.kondo.flow.problem import Problem, Settings, layout_for
from frtrg_numba.kondo.flow.run import Run, run

from .common import median_seconds, print_table, save
from .peak import time_beside_peak

SIZES = (11, 21, 41, 61, 101, 201)
_V_AVG = {"general": 60.0, "resonant": 50.0, "half-period": 0.0}


class Measured(NamedTuple):
    seconds: float
    peak: float
    executed: float  # flops a second
    unpadded: float


def _case(size: int, single: bool, kind: str = "general") -> tuple[Problem, Settings]:
    """A drive with V_osc = NΩ/5."""
    problem = Problem.biased(
        _V_AVG[kind], np.array([2.5 * size], complex), 25.0, Model(), "nlo", 1e9
    )
    shifts, gauge = (3, "potential") if kind == "general" else (0, "coupling")
    return problem, Settings(size // 2, shifts, gauge, 50.0 * size + 500, 1.0, size, single)


def _flow(problem: Problem, settings: Settings, threads: int = 1) -> Callable[[], Run]:
    """A flow of seven steps, with the kernels loaded and the equations traced."""
    schedule = np.linspace(np.log(settings.start), np.log(5.11), 8)
    run(problem, settings._replace(n_max=2))
    return lambda: run(problem, settings, None, schedule, threads)


def _measure(problem: Problem, settings: Settings) -> Measured:
    flow, layout, runs = _flow(problem, settings), layout_for(problem, settings), []
    seconds, peak = time_beside_peak(lambda: runs.append(flow()), settings.dtype, budget=4)
    rate = runs[0].flops / seconds
    return Measured(seconds, peak, rate * layout.padded_flops(settings.dtype) / layout.flops, rate)


def _cells(flow: Measured) -> list[str]:
    shares = f"{flow.executed / flow.peak:.0%} ({flow.unpadded / flow.peak:.0%})"
    return [f"{flow.seconds:.3g} s", f"{flow.peak / 1e9:.0f}", shares]


def _print_flows(title: str, flows: dict[str, list[Measured]]) -> None:
    header = ["N", *(word for name in flows for word in (name, "peak", "share"))]
    rows = zip(SIZES, *flows.values(), strict=True)
    print_table(title, header, ([n, *chain(*map(_cells, row))] for n, *row in rows))


def share_of_peak() -> None:
    def measure(single: bool, kind: str) -> list[Measured]:
        return [_measure(*_case(size, single, kind)) for size in SIZES]

    general = {"float32": measure(True, "general"), "float64": measure(False, "general")}
    _print_flows("One flow with three shifts", general)
    reduced = {"V_avg = 2Ω": measure(True, "resonant"), "V_avg = 0": measure(True, "half-period")}
    _print_flows("One flow without shifts, in float32", reduced)

    figure, axes = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
    for group, label in ((general, "3 shifts, {}"), (reduced, "{}, no shifts, float32")):
        for name, flows in group.items():
            axes.loglog(SIZES, [flow.seconds for flow in flows], "o-", label=label.format(name))
    axes.set(xlabel="matrix size N", ylabel="time of one flow on one core (s)")
    axes.legend()
    save(figure, "cost-against-size.png")
    one, two = (median_seconds(_flow(*_case(201, True), threads)) for threads in (1, 2))
    print(f"\nTwo threads at N = 201: {one / two:.2f}×")
