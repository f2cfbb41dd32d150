"""The time of `fr.conductance`, on all cores."""

import json
import os
import subprocess
import sys

from .common import print_table

_CASES = {
    "500,000 biases at each of two temperatures, no drive": (
        "np.linspace(-100, 100, 500_000), temperature=[[0.1 * shift], [shift]]"
    ),
    "1,000 temperatures, no drive": "0, temperature=np.geomspace(0.01, 100, 1000) * shift",
    "1,000 biases, driven": "np.linspace(-8, 8, 1000), 3 * shift, 2.1",
    "1,000 biases, driven, at T = 0.3 T_K": "np.linspace(-8, 8, 1000), 3 * shift, 2.1, 0.3",
}
# The second call has other numbers, so that it finds nothing solved.
_PROGRAM = """
import time, numpy as np, frtrg_numba as fr
times = []
for shift in (1, 1.01):
    started = time.perf_counter()
    fr.conductance({})
    times.append(time.perf_counter() - started)
print(times)
"""


def arrays() -> None:
    as_users_run_it = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}

    def row(name: str, arguments: str) -> list[str]:
        command = [sys.executable, "-c", _PROGRAM.format(arguments)]
        times = json.loads(subprocess.check_output(command, env=as_users_run_it))
        return [name, *(f"{seconds:.2f} s" for seconds in times)]

    header = ["values", "first call of a process, with imports", "later calls"]
    print_table("fr.conductance", header, [row(*case) for case in _CASES.items()])
