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

SEEN = ["--temperature", "80mK", "--lock-in-rms", "3uV", "--series-resistance", "2kOhm"]
DRIVEN = ["--frequency", "13.47GHz"]
WARM_TRACE = ROOT / "data" / "synthetic-warm-trace.csv"


def write_driven_in_field(folder: Path) -> Path:
    truth = lab.FIELD_MAP | {"v_osc": 70}
    (one,) = lab.field_series(np.random.default_rng(0), truth, [4], 3, 2000, 250, 200)
    rows, path = np.c_[one.voltage, one.conductance], folder / "driven-in-field.csv"
    np.savetxt(path, rows, delimiter=",", header="Vsd (uV),G (e^2/h)")
    return path


def _row(name: str, path: Path, *flags: str) -> list[str]:
    command = [sys.executable, "-m", "frtrg_numba", "fit", path, *SEEN, *flags]
    as_users_run_it = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
    started = time.perf_counter()
    picture = OUTPUT / f"fit-{path.stem}.png"
    output = subprocess.check_output([*command, "--json", "-o", picture], env=as_users_run_it)
    seconds, report = time.perf_counter() - started, json.loads(output)
    found = [
        f"{report[key]:.4g} ± {report['errors'][key]:.2g}" if key in report["errors"] else ""
        for key in ("t_k_uev", "calibration", "g_factor")
    ]
    return [name, f"{seconds:.1f} s", *found]


def fits() -> None:
    with tempfile.TemporaryDirectory() as folder:
        undriven = lab.write_map(Path(folder, "undriven.csv"), [0], 200, 220)
        whole = lab.write_map(Path(folder, "map.csv"), np.linspace(0.2, 2, 10), 200, 220)
        fields = lab.write_field_map(Path(folder, "fields.csv"), np.linspace(0, 9.5, 20), 200, 350)
        in_field = write_driven_in_field(Path(folder))
        cases = [
            ("no drive", undriven),
            ("the example", WARM_TRACE, *DRIVEN),
            ("10 amplitudes × 200 biases", whole, *DRIVEN),
            ("20 fields × 200 biases", fields, "--free", "g_factor"),
            ("one driven trace at 4 T", in_field, *DRIVEN, "--field", "4T", "--free", "g_factor"),
        ]
        header = [
            "fit",
            "time",
            f"T_K (true: {lab.MAP['t_k']:g})",
            f"calibration ({lab.CALIBRATION})",
            f"g ({lab.FIELD_MAP['g_factor']})",
        ]
        print_table("Fits at 80 mK", header, [_row(*case) for case in cases])
