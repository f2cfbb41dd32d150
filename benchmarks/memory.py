"""The peak memory of a solve, against its prediction."""

import subprocess
import sys
from typing import Any

import frtrg_numba as fr

from .common import child_environment, print_table

# Linux's own high-water mark: getrusage would report that of the parent.
_MEMORY_PROBE = """
import frtrg_numba as fr
for options in ({{}}, {options}):
    fr.solve(fr.Harmonic(60, 40, 25), unit="rg", **options)
    print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def memory() -> None:
    def row(n_max: int, tol: float, temperature: float = 0, field: float = 0) -> list[Any]:
        options = {"n_max": n_max, "tol": tol, "temperature": temperature, "field": field}
        predicted = fr.estimate(fr.Harmonic(60, 40, 25), unit="rg", **options).memory_bytes
        probe = _MEMORY_PROBE.format(options=options)
        output = subprocess.check_output([sys.executable, "-c", probe], env=child_environment())
        before, after = (int(word) * 1024 for word in output.split())
        sizes = (f"{size / 1e9:.2f} GB" for size in (predicted, after - before, after))
        return [2 * n_max + 1, f"{tol:g}", temperature, field, *sizes]

    cases = ((75, 1e-4), (150, 1e-4), (150, 1e-5), (300, 1e-4), (75, 1e-4, 10), (150, 1e-4, 10))
    in_field = ((30, 1e-4, 0, 20), (75, 1e-4, 0, 20), (50, 1e-4, 10, 20))
    header = ["N", "tol", "T", "h", "predicted", "measured", "whole process"]
    print_table("Peak memory", header, (row(*case) for case in cases + in_field))
