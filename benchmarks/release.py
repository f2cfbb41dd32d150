"""Single solves and sweeps, in turns with the last release."""

import dataclasses
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import frtrg_numba as fr

from .common import CASES, ROOT, child_environment, in_turns, print_table
from .comparison import NEARBY
from .grids import Grid

LAST_RELEASE = "8e8d1cb"
_ROUNDS, _SWEEP_ROUNDS = 15, 3
_NEIGHBOURS = 8  # of each case, with every energy changed by up to 15%

Timer = Callable[[str], float]


@contextmanager
def _timer(package_folder: Path) -> Iterator[Timer]:
    with subprocess.Popen(
        [sys.executable, ROOT / "benchmarks" / "release_job.py"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=child_environment() | {"PYTHONPATH": str(package_folder)},
    ) as job:
        if not Path(job.stdout.readline().strip()).is_relative_to(package_folder):
            raise RuntimeError(f"Another package was imported than that in {package_folder}.")

        def seconds(call: str) -> float:
            print(call, file=job.stdin, flush=True)
            return float(job.stdout.readline())

        yield seconds


def now_alone() -> AbstractContextManager[Timer]:
    return _timer(ROOT)


def _neighbours(drive: Any) -> Iterator[Any]:
    random = np.random.default_rng(0)
    given = {name: value for name, value in dataclasses.asdict(drive).items() if value}
    for _ in range(_NEIGHBOURS):
        yield type(drive)(**{name: x * random.uniform(0.85, 1.15) for name, x in given.items()})


def _row(timers: tuple[Timer, Timer], name: str, drive: Any, x_left: float) -> list[str]:
    def both(drive: Any, **options: Any) -> list[Callable[[], float]]:
        call = f"fr.solve(fr.{drive!r}, {x_left}, unit='rg', threads=1, **{options})"
        return [partial(timer, call) for timer in timers]

    then, now, g_osc_then, g_osc_now = in_turns(
        both(drive) + both(drive, g_osc=bool(drive.omega)), _ROUNDS
    )
    nearby = [np.median(np.divide(*in_turns(both(each), 3))) for each in _neighbours(drive)]
    return [
        name,
        f"{np.median(then) * 1e3:.3g} ms",
        f"{np.median(now) * 1e3:.3g} ms",
        f"**{np.median(then / now):.2f}×**",
        "{:.1f}×, {:.1f}×".format(*np.quantile(nearby, [0.5, 0])),
        f"{np.median(g_osc_then / then):.2f}×",
        f"**{np.median(g_osc_now / now):.2f}×**",
    ]


@cache
def _unpacked_release() -> tempfile.TemporaryDirectory:
    """Needs the project's git history. It is unpacked once, so that it compiles once."""
    folder = tempfile.TemporaryDirectory()
    files = subprocess.check_output(["git", "archive", LAST_RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder.name], input=files, check=True)
    return folder


def last_release() -> Path:
    return Path(_unpacked_release().name)


@contextmanager
def _then_and_now() -> Iterator[tuple[Timer, Timer]]:
    fr.kondo_ratio()
    with _timer(last_release()) as then, _timer(ROOT) as now:
        yield then, now


def against_last_release() -> None:
    cases = {name: (drive, 0.5) for name, (drive, _) in CASES.items()} | NEARBY
    header = ["case", "then", "now", "speed-up", "nearby: median, least"]
    header += ["G_osc costs then", "and now"]
    with _then_and_now() as timers:
        rows = (_row(timers, name, *case) for name, case in cases.items())
        print_table(f"One solve, against commit {LAST_RELEASE}", header, rows)


def _sweep_row(timers: tuple[Timer, Timer], name: str, call: str, points: int) -> list[str]:
    then, now = in_turns([partial(timer, call) for timer in timers], _SWEEP_ROUNDS)
    times = (f"{np.median(seconds) / points * 1e3:.3g} ms" for seconds in (then, now))
    spread = f"{min(then / now):.2f} to {max(then / now):.2f}"
    return [name, f"{points:,}", *times, f"**{np.median(then / now):.2f}×**", spread]


def sweep_call(grid: Grid) -> str:
    return f"sweep(fr.{type(grid.centre).__name__}, **{grid.keywords()})"


def sweeps_against_last_release(grids: dict[str, Grid]) -> None:
    """The CPU time of whole sweeps, with that of Dask and of the driver."""
    header = ["grid", "points", "a point, then", "now", "gain", "in single turns"]
    with _then_and_now() as timers:
        rows = (_sweep_row(timers, name, sweep_call(g), g.size) for name, g in grids.items())
        print_table(f"Sweeps, against commit {LAST_RELEASE}", header, rows)
