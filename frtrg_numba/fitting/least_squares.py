"""Least squares over the table of parameters."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from .data import Data
from .parameters import BACKGROUND, Point
from .signal import Peaks, resistance_of, signal


class Minimum(NamedTuple):
    point: dict[str, float]
    squares: float
    settled: bool = False


def minimise(
    data: Data, theory: Peaks, start: Point, most: int, defect: NDArray | float = 0.0
) -> Minimum:
    """Of the residuals plus `defect`, with at most this many evaluations.

    It works in units of the steps, and of logarithms, so that all parameters are alike in size.
    """
    keys, start = list(data.free), data.inside(start)
    size = float(np.linalg.norm(data.residuals(start, theory) + defect)) + 1e-300
    if not keys:
        return Minimum(start, size**2, True)
    steps = np.array([data.parameters[key].step for key in keys])
    logarithmic = np.array([data.parameters[key].kind.is_logarithmic for key in keys])
    origin = np.array([start[key] for key in keys])

    def to_point(x: NDArray) -> dict[str, float]:
        values = np.where(logarithmic, origin * np.exp(x * steps * logarithmic), origin + x * steps)
        return {**start, **dict(zip(keys, values.tolist(), strict=True))}

    def jacobian(x: NDArray) -> NDArray:
        point = to_point(x)
        by_x = steps * np.where(logarithmic, [point[key] for key in keys], 1)
        return data.jacobian(point, theory) * by_x / size

    limits = np.array([*data.free.values()]).T
    scaled = (limits - origin) / steps
    scaled[:, logarithmic] = (
        np.log(limits[:, logarithmic] / origin[logarithmic]) / steps[logarithmic]
    )
    found = least_squares(
        lambda x: (data.residuals(to_point(x), theory) + defect) / size,
        np.zeros(len(keys)),
        jacobian,
        tuple(scaled),
        x_scale=20.0,
        ftol=0.05 / len(data.measured),  # a small part of one unit of χ²
        xtol=1e-4,
        max_nfev=most,
    )
    return Minimum(to_point(found.x), 2 * found.cost * size**2, found.status > 0)


def with_best_line(data: Data, theory: Peaks, point: Point) -> Minimum:
    """Solves directly for the scales and backgrounds, which are linear but for a resistor."""
    linear = without_resistance(data, point)
    unit = {"scale": 1.0, "series_resistance": 0.0} | dict.fromkeys(BACKGROUND, 0.0)

    def shape(**changes: float) -> NDArray:
        settings = ((sweep, sweep.own(point) | unit | changes) for sweep in linear.sweeps)
        parts = [signal(s.axis, s.x, own, theory, data.quantum) for s, own in settings]
        return data.weights * np.concatenate(parts)

    def solved(columns: dict[str, NDArray], known: Point) -> dict[str, float]:
        free = [key for key in columns if key not in known]
        rest = target - sum(known[key] * columns[key] for key in columns if key in known)
        matrix = np.reshape([columns[key] for key in free], (-1, len(rest)))
        sizes = np.linalg.norm(matrix, axis=1) + 1e-300
        return dict(
            zip(free, (np.linalg.lstsq(matrix.T / sizes, rest)[0] / sizes).tolist(), strict=True)
        )

    target, best = data.weights * linear.measured, data.inside(point)
    columns: dict[str, NDArray] = {}
    for name, column in zip(BACKGROUND, linear.powers(point, 0, 1, 2).T, strict=True):
        columns |= data.split(column, name)
    fixed = {key: best[key] for key in best if key not in data.free}
    if "fano_phase" in data.free:
        parts = {"even": shape(fano_phase=0.0), "odd": shape(fano_phase=math.pi / 2)}
        found = solved(columns | parts, fixed)
        best = data.inside(best | {"fano_phase": math.atan2(found["odd"], found["even"])})
    peaks = data.split(shape(fano_phase=best.get("fano_phase", 0.0)), "scale")
    columns |= peaks
    best = data.inside(best | (found := solved(columns, fixed)))
    if any(best[key] != found[key] for key in found):  # a scale has met its bound
        best = data.inside(best | solved(columns, fixed | {key: best[key] for key in peaks}))
    line = sum(best[key] * column for key, column in columns.items())
    return Minimum(best, float(np.sum((line - target) ** 2)))


def without_resistance(data: Data, point: Point) -> Data:
    """As if the resistor were taken out; exact where there is no lock-in."""
    if not (resistance := resistance_of(point, data.quantum)):
        return data
    sweeps = []
    for sweep in data.sweeps:
        x, order = sweep.x.copy(), np.argsort(sweep.x)
        if sweep.axis == "bias":
            middles = (sweep.y[order][1:] + sweep.y[order][:-1]) / 2
            current = np.append(0, np.cumsum(middles * np.diff(x[order])))
            current -= np.interp(point[sweep.keys["v_shift"]], x[order], current)
            x[order] -= resistance * current
        sweeps.append(sweep._replace(x=x, y=sweep.y / np.maximum(1 - resistance * sweep.y, 0.02)))
    return replace(data, sweeps=sweeps)
