"""What a magnetic field costs, and how far the theory's own error there misleads a fit."""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import frtrg_numba as fr
from frtrg_numba.solver.static import half_temperature

from .common import CASES, ROOT, print_table, seconds_in_turns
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


def errors_from_heights(
    largest_field: float, warmest: float, has_offset: bool
) -> tuple[float, float]:
    """The relative errors of g and T_K, if the theory is fitted to the exact linear conductance.

    The rows up to this field and temperature, in T*, are fitted with a free scale.
    """
    exact = pd.read_csv(ROOT / "data" / "reference" / "field-nrg.csv", comment="#")
    rows = exact[(exact.field <= largest_field) & (exact.temperature <= warmest)]

    def residuals(logarithms: np.ndarray) -> np.ndarray:
        g, t_k = np.exp(logarithms)
        given = {"temperature": rows.temperature, "field": g * rows.field}
        ours = fr.conductance(0, **given, t_k=t_k / half_temperature("nlo"))
        columns = np.transpose([ours, np.ones(len(rows))][: 1 + has_offset])
        return columns @ np.linalg.lstsq(columns, rows.conductance)[0] - rows.conductance

    return tuple(np.expm1(least_squares(residuals, [0, 0], diff_step=1e-4).x))


def heights() -> None:
    rows = (
        [
            field,
            warmest,
            *(
                f"{e:+.0%}"
                for free in (False, True)
                for e in errors_from_heights(field, warmest, free)
            ),
        ]
        for field in (1, 2, 5, 30)
        for warmest in (1, 30)
    )
    header = ["h/T* up to", "T/T* up to", "error of g", "of T_K", "with a free offset: g", "T_K"]
    print_table("The theory, fitted to the exact linear conductance", header, rows)
