"""One flow against the matrix size: time, share of the core's peak, threads and memory."""

import statistics
import subprocess
import sys
import time
from typing import Any

import matplotlib.pyplot as plt
import numba
import numpy as np

import frtrg_numba as fr
from frtrg_numba.flow.problem import Problem, Settings, layout_for
from frtrg_numba.flow.run import run
from frtrg_numba.flow.start import write_start
from frtrg_numba.flow.workspace import Workspace
from frtrg_numba.linalg.dense import lanes_of, stride_of
from frtrg_numba.linalg.simd import VECTOR_BYTES, fma, lanes, load, store

from .common import child_environment, median_seconds, print_table, save

SIZES = (11, 21, 41, 49, 61, 101, 201, 401, 601)
_CHAINS = 10
_CLOCK = time.process_time  # leaves out the time that a shared host gives to others


@numba.njit
def _fma_chains(work: Any, rounds: int) -> None:
    x, y = load(work, 0), load(work, lanes(work))
    a, b, c, d, e = load(work, 2), load(work, 3), load(work, 4), load(work, 5), load(work, 6)
    f, g, h, i, j = load(work, 7), load(work, 8), load(work, 9), load(work, 10), load(work, 11)
    for _ in range(rounds):
        a, b, c, d, e = fma(x, y, a), fma(x, y, b), fma(x, y, c), fma(x, y, d), fma(x, y, e)
        f, g, h, i, j = fma(x, y, f), fma(x, y, g), fma(x, y, h), fma(x, y, i), fma(x, y, j)
    store(work, 0, fma(fma(a, b, c), fma(d, e, f), fma(g, h, fma(i, j, j))))


def peak_flops(single: bool) -> float:
    work, rounds = np.zeros(64, np.complex64 if single else np.complex128), 10_000_000
    per_round = _CHAINS * 2 * VECTOR_BYTES // work.real.itemsize
    return rounds * per_round / median_seconds(lambda: _fma_chains(work, rounds), 0.3, _CLOCK)


def _flow(size: int, single: bool, kind: str = "general", threads: int = 1) -> tuple[float, float]:
    """Seconds and flops of a flow, start included, at V_osc = NΩ/5."""
    v_avg = {"general": 60.0, "resonant": 50.0, "half-period": 0.0}[kind]
    problem = Problem(v_avg, np.array([2.5 * size], complex), 25.0, 0.5, "nlo", 1e9)
    shifts, gauge = (3, "potential") if kind == "general" else (0, "coupling")
    settings = Settings(size // 2, shifts, gauge, 50.0 * size + 500, 1.0, size, single)
    schedule = np.linspace(np.log(settings.start), np.log(5.11), 8)
    run(problem, settings._replace(n_max=2))

    layout, clock = layout_for(problem, settings), _CLOCK if threads == 1 else time.perf_counter

    def timed(steps: int) -> tuple[float, int]:
        started, space = clock(), Workspace(layout, settings.dtype, threads)
        write_start(space, problem, settings)
        ready = clock()
        _, evaluations = space.advance(
            (False, problem.x_left, settings.scale), schedule[: steps + 1]
        )
        scale = 7 // steps  # the other steps would take as long
        return ready - started + scale * (clock() - ready), scale * evaluations * layout.flops

    return statistics.median_low(timed(7) for _ in range(5)) if size < 200 else timed(1)


def share_of_peak() -> None:
    rows, seconds = [], {True: [], False: []}
    for size in SIZES:
        rows.append([size])
        for single in (True, False):
            before = peak_flops(single)
            taken, flops = _flow(size, single)
            peak = max(before, peak_flops(single))
            seconds[single].append(taken)
            padding = stride_of(size, lanes_of(np.complex64 if single else np.complex128)) / size
            useful = flops / taken / peak
            rows[-1] += [
                f"{taken:.3g} s",
                f"{peak / 1e9:.0f}",
                f"{useful * padding:.0%} ({useful:.0%})",
            ]
    header = ["N", "float32", "peak", "share", "float64", "peak", "share"]
    print_table("One flow", header, rows)

    figure, axes = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
    axes.loglog(SIZES, seconds[False], "o-", label="3 shifts, float64")
    axes.loglog(SIZES, seconds[True], "o-", label="3 shifts, float32")
    labels = {"resonant": r"$V_\mathrm{avg} = 2\Omega$", "half-period": r"$V_\mathrm{avg} = 0$"}
    for kind, label in labels.items():
        times = [_flow(size, True, kind)[0] for size in SIZES]
        axes.loglog(SIZES, times, "o-", label=f"{label}, no shifts, float32")
        print(f"\n{kind} at N = {SIZES[-1]}: {seconds[True][-1] / times[-1]:.1f} times as fast")
    axes.set(xlabel="matrix size N", ylabel="time of one flow on one core (s)")
    axes.legend()
    save(figure, "cost-against-size.png")
    print(f"\nTwo threads at N = 201: {_flow(201, True)[0] / _flow(201, True, threads=2)[0]:.2f}×")


# Linux's own high-water mark: getrusage would report that of the parent.
_MEMORY_PROBE = """
import frtrg_numba as fr
for options in ({{}}, {options}):
    fr.solve(fr.Harmonic(60, 40, 25), unit="rg", **options)
    print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def memory() -> None:
    def row(n_max: int, tol: float) -> list[Any]:
        options = {"n_max": n_max, "tol": tol}
        predicted = fr.estimate(fr.Harmonic(60, 40, 25), unit="rg", **options).memory_bytes
        probe = _MEMORY_PROBE.format(options=options)
        output = subprocess.check_output([sys.executable, "-c", probe], env=child_environment())
        before, after = (int(word) * 1024 for word in output.split())
        sizes = (f"{size / 1e9:.2f} GB" for size in (predicted, after - before, after))
        return [2 * n_max + 1, f"{tol:g}", *sizes]

    cases = ((75, 1e-4), (150, 1e-4), (150, 1e-5), (300, 1e-4))
    header = ["N", "tol", "predicted", "measured", "whole process"]
    print_table("Peak memory", header, (row(*case) for case in cases))
