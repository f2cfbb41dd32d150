"""Time and memory to read one cut of a large map."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from .common import print_table

_PROBE = """
import sys, time
from frtrg_numba import read_trace
started = time.process_time()
assert len(read_trace(sys.argv[1], where={"Vg": 0.5}).voltage) == 1000
print(time.process_time() - started, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def large_map() -> None:
    def row(gates: int) -> list[str]:
        gate, bias = np.mgrid[0 : 1 : gates * 1j, -1:1:1000j].reshape(2, -1)
        noise = np.random.default_rng(0).normal(1, 0.001, (3, len(bias)))
        header = "Vg (V),Vsd (mV),I (nA),G (uS),T (K)"
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "map.csv")
            np.savetxt(path, np.c_[gate, bias, noise.T], "%.8e", ",", header=header)
            seconds, peak = subprocess.check_output([sys.executable, "-c", _PROBE, path]).split()
            size = path.stat().st_size
        figures = (
            f"{size / 1e6:.0f} MB",
            f"{float(seconds):.1f} s",
            f"{int(peak) * 1024 / 1e9:.2f} GB",
        )
        return [f"{gates} × 1000", *figures]

    print_table(
        "A CSV map of five columns", ["points", "file", "CPU time", "memory"], map(row, (250, 1000))
    )
