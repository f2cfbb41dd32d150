"""How long `frtrg solve` takes from its start to its end, with an empty and a full cache."""

import subprocess
import sys
import tempfile
import time

import numpy as np

from .common import child_environment, print_table

_SOLVE = [sys.executable, "-m", "frtrg_numba", "solve", "--v-avg=1", "--v-osc=2", "--omega=5"]


def start_up() -> None:
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*flags: str) -> float:
            environment = child_environment() | {"FRTRG_CACHE_DIR": folder}
            started = time.perf_counter()
            subprocess.run([*_SOLVE, *flags], env=environment, check=True, capture_output=True)
            return time.perf_counter() - started

        def row(name: str, *flags: str) -> list[str]:
            first, *later = (seconds(*flags) for _ in range(8))
            return [name, f"{first:.1f} s", f"{np.median(later):.2f} s", f"{max(later):.2f} s"]

        rows = [row("T = 0"), row("then T > 0", "--temperature=1")]
        rows += [row("then in a field, at T > 0", "--temperature=1", "--field=2")]
        rows += [row("then in a field, at T = 0", "--field=2")]
    print_table("frtrg solve", ["case", "first", "later: median", "worst"], rows)
