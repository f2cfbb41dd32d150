"""Our automatic solve against the authors' package, or else against our NumPy statement."""

import json
import subprocess
import time
from functools import cache, partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import frtrg_numba as fr
from frtrg_numba.sweeping.batch import PREPARE
from frtrg_numba.sweeping.workers.local import local
from tests.kondo import oracle

from .common import CASES, ROOT, child_environment, median_seconds, print_table, save, true_errors
from .grids import GRIDS, Grid, wide_grid

# name: (drive, x_left). The rival's n_max is the smallest that gives G_avg and I_avg to 1e-4.
NEARBY = {
    "typical, x_L = 0.3": (fr.Harmonic(60, 125, 25), 0.3),
    "slow: 5, 10, 2.5": (fr.Harmonic(5, 10, 2.5), 0.5),
    "slower: 3, 6, 0.7": (fr.Harmonic(3, 6, 0.7), 0.5),
    "nearby: 71, 110, 22": (fr.Harmonic(71, 110, 22), 0.5),
    "low bias: 2, 125, 25": (fr.Harmonic(2, 125, 25), 0.5),
}
_SAMPLE = 8  # points of a wide grid, each of which takes the rival many seconds


class Rival:
    def __init__(self, python: str) -> None:
        self.python = python
        probe = subprocess.run([python, "-c", "import frtrg.kondo"], capture_output=True)
        self.is_peer = probe.returncode == 0
        self.name = "frtrg" if self.is_peer else "NumPy statement"

    def solve(self, drive: Any, x_left: float, n_max: int, lambda0: float, rtol: float) -> Any:
        """Seconds, conductance modes and current modes."""
        v_avg, *modes = drive.spectrum()[: 2 * n_max + 1]
        if not self.is_peer:
            started = time.perf_counter()
            arguments = (v_avg.real, modes, drive.omega, n_max, 3, x_left)
            found = oracle.solve(*arguments, lambda0=lambda0, rtol=max(rtol, 1e-5))
            return time.perf_counter() - started, *found[:2]
        job = {"v_avg": v_avg.real, "modes": [[z.real, z.imag] for z in modes]}
        job |= {"omega": drive.omega, "x_left": x_left, "n_max": n_max}
        environment = child_environment()
        for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):  # let it use its native kernel
            environment.pop(name, None)
        done = subprocess.run(
            [self.python, ROOT / "benchmarks" / "peer_job.py"],
            input=json.dumps(job | {"lambda0": lambda0, "rtol": rtol}),
            capture_output=True,
            text=True,
            env=environment,
            check=True,
        )
        seconds, *columns = json.loads(done.stdout.splitlines()[-1])
        return seconds, *(np.array(column) @ [1, 1j] for column in columns)


solve = partial(fr.solve, scheme="nlo", unit="rg", threads=1)


@cache
def exact(drive: Any, x_left: float) -> Any:
    return fr.solve(drive, x_left, tol=1e-7, unit="rg")


def _averages_error(conductance: Any, current: Any, truth: Any) -> float:
    current_gap = abs(current[0] - truth.i_avg) / abs(truth.current_modes).max()
    return max(abs(conductance[0] / truth.g_avg - 1), current_gap)


def _smallest_n_max(drive: Any, x_left: float) -> int:
    """The error oscillates with the size, so the next size must reach 1e-4 as well."""
    reached = []
    for n_max in range(1, 40):
        pinned = solve(drive, x_left, n_max=n_max)
        modes = pinned.conductance_modes, pinned.current_modes
        reached.append(_averages_error(*modes, exact(drive, x_left)) < 1e-4)
        if reached[-2:] == [True, True]:
            break
    return n_max - 1


def _row(rival: Rival, name: str, drive: Any, x_left: float, n_max: int) -> list[str]:
    truth, ours = exact(drive, x_left), solve(drive, x_left)
    # Ours is timed before and after, so that a drift of the machine's speed affects both sides.
    before = median_seconds(lambda: solve(drive, x_left))
    theirs, *modes = rival.solve(drive, x_left, n_max, 1e9, 1e-8)
    seconds = (before + median_seconds(lambda: solve(drive, x_left))) / 2
    quick, *quick_modes = rival.solve(drive, x_left, n_max, 1e5, 1e-5)
    return [
        name,
        f"{seconds * 1e3:.3g} ms",
        f"{max(true_errors(ours.conductance_modes, ours.current_modes, truth)):.0e}",
        str(n_max),
        f"{theirs:.3g} s",
        f"{_averages_error(*modes, truth):.0e}, {max(true_errors(*modes, truth)):.0e}",
        f"**{theirs / seconds:.0f}×**",
        f"{quick:.2g} s ({quick / seconds:.0f}×)",
        "{:.0e}, {:.0e}".format(*true_errors(*quick_modes, truth)),
    ]


def speed(rival: Rival) -> None:
    header = ["case", "ours", "true error", "its nmax", rival.name]
    header += ["its error: averages, all modes", "speed-up", "at d = 1e5", "its error there: G, I"]
    cases = [(name, drive, 0.5, n_max) for name, (drive, n_max) in CASES.items()]
    cases += [(name, *case, _smallest_n_max(*case)) for name, case in NEARBY.items()]
    print_table(f"Against {rival.name}", header, (_row(rival, *case) for case in cases))


def _sweep_row(rival: Rival, client: Any, name: str, grid: Grid, sample: int = 0) -> list[str]:
    """The rival solves the centre of the grid, or a seeded `sample` of its points."""

    def seconds_a_point() -> float:
        started = time.process_time()
        fr.sweep(type(grid.centre), **grid.keywords(), unit="rg", client=client, progress=False)
        return (time.process_time() - started) / grid.size

    drives = grid.sample(sample) if sample else [grid.centre]
    sizes = [CASES[name][1] if name in CASES else _smallest_n_max(each, 0.5) for each in drives]
    # The first sweep is cold. Ours is timed before and after, as in `_row`.
    _, before = seconds_a_point(), seconds_a_point()
    theirs = np.mean(
        [rival.solve(d, 0.5, n, 1e9, 1e-8)[0] for d, n in zip(drives, sizes, strict=True)]
    )
    ours = (before + seconds_a_point()) / 2
    times = f"{ours * 1e3:.3g} ms", f"{theirs:.3g} s"
    return [name, f"{grid.size:,}", *times, f"**{theirs / ours:,.0f}×**"]


def sweep_speed(rival: Rival) -> None:
    """Our CPU time for a point of a whole sweep, against the rival's for one point."""
    cases = [*GRIDS.items(), ("a wide map", wide_grid(), _SAMPLE)]
    with local(0, PREPARE) as workers:
        rows = (_sweep_row(rival, workers.client, *case) for case in cases)
        header = ["grid", "points", "ours, a point", rival.name, "speed-up"]
        print_table(f"Sweeps against {rival.name}", header, rows)


def work_precision(rival: Rival) -> None:
    figure, axes = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
    for index, name in enumerate(("weak", "typical")):
        (drive, n_max), colour = CASES[name], f"C{index}"
        truth, ours, theirs = fr.solve(drive, tol=1e-9, unit="rg"), [], []
        for tol in 10.0 ** np.arange(-3, -8, -1):
            found = solve(drive, tol=tol)
            error = max(true_errors(found.conductance_modes, found.current_modes, truth))
            ours.append((error, median_seconds(partial(solve, drive, tol=tol), 0.3)))
        for size, rtol in ((n_max - 1, 1e-7), (n_max, 1e-8), (n_max + 3, 1e-9)):
            seconds, *modes = rival.solve(drive, 0.5, size, 1e9, rtol)
            theirs.append((max(true_errors(*modes, truth)), seconds))
        axes.loglog(*np.transpose(ours), "o-", color=colour, label=f"frtrg-numba, {name}")
        axes.loglog(*np.transpose(theirs), "s--", color=colour, label=f"{rival.name}, {name}")
    axes.set(xlabel="true relative error, over all modes", ylabel="time on one core (s)")
    axes.legend()
    save(figure, "work-precision.png")
