"""What a magnetic field costs."""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import frtrg_numba as fr

from .common import CASES, print_table, seconds_in_turns
from .comparison import NEARBY, solve

_FIELDS, _WARM = (1, 30, 300), 1 / 3  # in T_K


def _row(name: str, drive: object, x_left: float) -> list[str]:
    cells, t_k = [name], fr.kondo_ratio()
    for temperature in (0, _WARM * t_k):
        point = partial(solve, drive, x_left, temperature=temperature)
        plain, *others = seconds_in_turns([partial(point, field=h * t_k) for h in (0, *_FIELDS)], 1)
        cells += [f"{seconds / plain:.1f}×" for seconds in others]
    return cells


def _map() -> None:
    axes = {"v_avg": np.linspace(-30, 30, 401), "field": np.linspace(0, 25, 401)}
    with tempfile.TemporaryDirectory() as folder:
        started, options = (
            time.perf_counter(),
            {"store": Path(folder, "map.zarr"), "progress": False},
        )
        found = fr.sweep(fr.Harmonic, **axes, temperature=0.1, interpolate=1e-3, **options)
        seconds, found = time.perf_counter() - started, found[["g_avg", "solved"]].compute()
    errors = []
    for at in np.random.default_rng(0).integers(401, size=(300, 2)):
        point = found.g_avg[tuple(at)]
        drive, field = fr.Harmonic(float(point.v_avg)), float(point.field)
        errors.append(abs(point / fr.solve(drive, field=field, temperature=0.1).g_avg - 1))
    row = [f"{seconds:.1f} s", f"{int(found.solved.sum()):,}", f"{np.max(errors):.1e}"]
    header = ["time", "solved", "worst error of G at 300 points"]
    print_table("401 × 401 points against bias and field, at T = 0.1 T_K", header, [row])


def costs() -> None:
    cases = {name: (drive, 0.5) for name, (drive, _) in CASES.items()} | NEARBY
    cases["zero bias: 0, 125, 25"] = (fr.Harmonic(0, 125, 25), 0.5)
    header = [f"h = {h} T_K{heat}" for heat in ("", ", T = T_K/3") for h in _FIELDS]
    rows = (_row(name, *case) for name, case in cases.items())
    print_table("Time against that without a field", ["case", *header], rows)
    _map()
