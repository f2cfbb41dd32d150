"""Least squares over named parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from .data import Data, Peaks, Point

LOGARITHMIC = ("t_k", "temperature", "g_factor")


class Minimum(NamedTuple):
    point: dict[str, float]
    squares: float
    settled: bool = False


@dataclass(frozen=True)
class Space:
    fixed: dict[str, float]
    bounds: dict[str, tuple[float, float]]  # of the free parameters
    steps: dict[str, float]  # for derivatives; those in LOGARITHMIC are relative
    guesses: dict[str, float] = field(default_factory=dict)

    def inside(self, point: Point) -> dict[str, float]:
        free = {name: float(np.clip(point[name], *self.bounds[name])) for name in self.bounds}
        return {**point, **free, **self.fixed}

    def jacobian(self, residuals: Callable[[Point], NDArray], point: Point) -> NDArray:
        """Forward differences, with steps wide enough to ignore the solver's tolerance."""
        here, columns = residuals(point), []
        for name, (_, high) in self.bounds.items():
            step = self.steps[name] * (point[name] if name in (*LOGARITHMIC, "x_left") else 1)
            step = -step if point[name] + step > high else step
            columns.append((residuals({**point, name: point[name] + step}) - here) / step)
        return np.array(columns).reshape(-1, len(here)).T

    def minimise(self, residuals: Callable[[Point], NDArray], start: Point, most: int) -> Minimum:
        """In units of the steps, and of logarithms, so that all are alike in size."""
        names, start = list(self.bounds), self.inside(start)
        if not names:
            return Minimum(start, float(np.sum(residuals(start) ** 2)), True)
        steps, logarithmic = np.array([self.steps[n] for n in names]), np.isin(names, LOGARITHMIC)
        origin = np.array([start[name] for name in names])

        def to_point(x: NDArray) -> dict[str, float]:
            values = np.where(
                logarithmic, origin * np.exp(x * steps * logarithmic), origin + x * steps
            )
            return {**start, **dict(zip(names, values.tolist(), strict=True))}

        def jacobian(x: NDArray) -> NDArray:
            point = to_point(x)
            by_x = steps * np.where(logarithmic, [point[name] for name in names], 1)
            return self.jacobian(residuals, point) * by_x / size

        limits = np.array([self.bounds[name] for name in names]).T
        scaled = (limits - origin) / steps
        scaled[:, logarithmic] = (
            np.log(limits[:, logarithmic] / origin[logarithmic]) / steps[logarithmic]
        )
        size = float(np.linalg.norm(residuals(start))) + 1e-300
        found = least_squares(
            lambda x: residuals(to_point(x)) / size,
            np.zeros(len(names)),
            jacobian,
            tuple(scaled),
            x_scale=20.0,
            ftol=0.05 / len(residuals(start)),  # a small part of one unit of χ²
            xtol=1e-4,
            max_nfev=most,
        )
        return Minimum(to_point(found.x), 2 * found.cost * size**2, found.status > 0)

    def with_best_line(self, data: Data, point: Point, theory: Peaks) -> Minimum:
        """Solve for the parameters that enter linearly, as they do without a resistor."""
        linear, peaks = data.without_resistance(point["v_shift"]), data.peaks(point, theory)
        unit = {**point, "scale": 1.0, "offset": 0.0, "slope": 0.0}

        def shape(**changes: float) -> NDArray:
            return linear.sampled(unit | changes, peaks)

        background = {"offset": np.ones(len(linear.measured))}
        if "slope" in point:
            background["slope"] = np.concatenate(linear.voltages) - point["v_shift"]
        free = [name for name in background if name in self.bounds]
        rest = linear.measured - sum(
            self.fixed[n] * background[n] for n in background if n not in free
        )

        def solve(target: NDArray, *shapes: NDArray) -> list[float]:
            columns = np.array([*shapes, *(background[name] for name in free)]).reshape(
                -1, len(rest)
            )
            sizes = np.linalg.norm(columns, axis=1) + 1e-300
            return (np.linalg.lstsq(columns.T / sizes, target)[0] / sizes).tolist()

        best = dict(point)
        if "fano_phase" in self.bounds:
            even, odd, *_ = solve(rest, shape(fano_phase=0.0), shape(fano_phase=math.pi / 2))
            best = self.inside(best | {"fano_phase": math.atan2(odd, even)})
        peak = shape(fano_phase=best.get("fano_phase", 0.0))
        best = self.inside(best | {"scale": solve(rest, peak)[0]})
        best = self.inside(best | dict(zip(free, solve(rest - best["scale"] * peak), strict=True)))
        line = best["scale"] * peak + sum(
            best[name] * column for name, column in background.items()
        )
        return Minimum(best, float(np.sum((line - linear.measured) ** 2)))
