"""The jobs that people wait for, as whole commands on all cores, in turns with the last release."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from .common import ROOT, in_turns, print_table
from .fitting import DRIVEN, SEEN, WARM_TRACE, write_driven_in_field
from .release import LAST_RELEASE, last_release

_ROUNDS, _LEAST_SECONDS = 2, 20
SPECS = {
    "the README's map": (ROOT / "workflows" / "map.toml").read_text(),
    "an interpolated map with G_osc, at Ω = 3": """
        [drive]
        v_avg = { start = -24, stop = 24, num = 301 }
        v_osc = { start = 0, stop = 20, num = 121 }
        omega = 3
        [numerics]
        interpolate = 1e-3
        [output]
        g_osc = true""",
    "a wide grid of 600 points": """
        [drive]
        v_avg = { start = 0, stop = 75, num = 25 }
        v_osc = { start = 0, stop = 75, num = 24 }
        omega = 7.55""",
    "128 pulses": """
        [drive]
        kind = "gaussian_pulse"
        phase = { start = 1.5, stop = 7.5, num = 16 }
        fwhm = { start = 0.15, stop = 0.5, num = 8 }
        omega = 2""",
    "a sweep of 4 points": """
        [drive]
        v_avg = [0, 5, 10, 15]
        v_osc = 10
        omega = 7.55""",
}


def jobs(folder: Path) -> Iterator[tuple[str, list]]:
    """The name and the arguments of each."""
    for number, (name, text) in enumerate(SPECS.items()):
        (spec := folder / f"{number}.toml").write_text(text)
        yield name, ["sweep", spec, "--quiet"]
    in_field = write_driven_in_field(folder), "--field", "4T", "--free", "g_factor"
    yield "a driven fit at 80 mK", ["fit", WARM_TRACE, *SEEN, *DRIVEN]
    yield "a driven fit at 4 T", ["fit", *in_field, *SEEN, *DRIVEN]


def seconds(package: Path, arguments: list) -> float:
    # As an installed package runs: on all cores, and with its bytecode.
    unwanted = "_NUM_THREADS", "PYTHONDONTWRITEBYTECODE"
    environment = {k: v for k, v in os.environ.items() if not k.endswith(unwanted)}
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "frtrg_numba", *arguments],
            cwd=folder,
            env=environment | {"PYTHONPATH": str(package)},
            capture_output=True,
            check=True,
        )
        return time.perf_counter() - started


def _row(name: str, arguments: list) -> list[str]:
    timers = [partial(seconds, package, arguments) for package in (last_release(), ROOT)]
    then, now = in_turns(timers, _ROUNDS, _LEAST_SECONDS)
    times = (f"{np.median(each):.1f} s" for each in (then, now))
    spread = f"{min(then / now):.2f} to {max(then / now):.2f}"
    return [name, *times, f"**{np.median(then / now):.2f}×**", spread]


def waiting() -> None:
    header = ["job", "then", "now", "gain", "in single turns"]
    with tempfile.TemporaryDirectory() as folder:
        rows = (_row(*job) for job in jobs(Path(folder)))
        print_table(f"Whole commands, against commit {LAST_RELEASE}", header, rows)
