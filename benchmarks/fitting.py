"""The time of `frtrg fit`, from its start to its end, on all cores."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.fitting import lab

from .common import OUTPUT, ROOT, print_table

_SEEN = ["--temperature", "80mK", "--lock-in-rms", "3uV", "--series-resistance", "2kOhm"]


def _row(name: str, path: Path, *flags: str) -> list[str]:
    command = [sys.executable, "-m", "frtrg_numba", "fit", path, *_SEEN, *flags]
    as_users_run_it = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
    started = time.perf_counter()
    picture = OUTPUT / f"fit-{path.stem}.png"
    output = subprocess.check_output([*command, "--json", "-o", picture], env=as_users_run_it)
    seconds, report = time.perf_counter() - started, json.loads(output)
    found = [
        f"{report[key]:.4g} ± {report['errors'][key]:.2g}" if key in report else ""
        for key in ("t_k_uev", "calibration")
    ]
    return [name, f"{seconds:.1f} s", *found]


def fits() -> None:
    with tempfile.TemporaryDirectory() as folder:
        undriven = lab.write_map(Path(folder, "undriven.csv"), [0], 200, 220)
        whole = lab.write_map(Path(folder, "map.csv"), np.linspace(0.2, 2, 10), 200, 220)
        driven = ("--frequency", "13.47GHz")
        cases = [
            ("no drive", undriven),
            ("the example", ROOT / "data" / "synthetic-warm-trace.csv", *driven),
            ("10 amplitudes × 200 biases", whole, *driven),
        ]
        header = [
            "fit",
            "time",
            f"T_K (true: {lab.MAP['t_k']:g})",
            f"calibration ({lab.CALIBRATION})",
        ]
        print_table("Fits at 80 mK", header, [_row(*case) for case in cases])
