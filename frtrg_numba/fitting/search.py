"""Least squares over named parameters, and starting values from a cheap stand-in for the theory."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.special import jv

from ..model import Model
from ..options import Options
from ..solver.static import kondo_ratio, static_curve
from .theory import Curve, Data, Point

_MOST_STARTS = 4
_PHOTON_STEP = 0.2


class Minimum(NamedTuple):
    point: dict[str, float]
    squares: float
    settled: bool = False


@dataclass(frozen=True)
class Space:
    fixed: dict[str, float]
    bounds: dict[str, tuple[float, float]]  # of the free parameters
    steps: dict[str, float]  # for derivatives; that of t_k is relative

    def inside(self, point: Point) -> dict[str, float]:
        free = {name: float(np.clip(point[name], *self.bounds[name])) for name in self.bounds}
        return {**point, **free, **self.fixed}

    def jacobian(self, residuals: Callable[[Point], NDArray], point: Point) -> NDArray:
        """Forward differences, with steps wide enough to ignore the solver's tolerance."""
        here, columns = residuals(point), []
        for name, (_, high) in self.bounds.items():
            step = self.steps[name] * (point[name] if name in ("t_k", "x_left") else 1)
            step = -step if point[name] + step > high else step
            columns.append((residuals({**point, name: point[name] + step}) - here) / step)
        return np.array(columns).reshape(-1, len(here)).T

    def minimise(self, residuals: Callable[[Point], NDArray], start: Point, most: int) -> Minimum:
        """In units of the steps, and of the logarithm for t_k, so that all are alike in size."""
        names, start = list(self.bounds), self.inside(start)
        if not names:
            return Minimum(start, float(np.sum(residuals(start) ** 2)), True)
        steps, logarithmic = np.array([self.steps[n] for n in names]), np.array(names) == "t_k"
        origin = np.array([start[name] for name in names])

        def to_point(x: NDArray) -> dict[str, float]:
            values = np.where(
                logarithmic, origin * np.exp(x * steps * logarithmic), origin + x * steps
            )
            return {**start, **dict(zip(names, values.tolist(), strict=True))}

        def jacobian(x: NDArray) -> NDArray:
            point = to_point(x)
            by_x = steps * np.where(logarithmic, point["t_k"], 1)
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

    def with_best_line(self, data: Data, point: Point, curve: Callable[[float], Curve]) -> Minimum:
        """Solve for scale and offset, which enter linearly."""
        shape, measured = np.concatenate(data.shapes(point, curve)), data.measured
        if "offset" in self.fixed:
            scale = shape @ (measured - self.fixed["offset"]) / (shape @ shape)
        else:
            scale = (shape - shape.mean()) @ measured / (len(shape) * shape.var() + 1e-300)
        scale = self.inside({**point, "scale": scale})["scale"]
        best = self.inside({**point, "scale": scale, "offset": np.mean(measured - scale * shape)})
        return Minimum(best, float(np.sum((best["offset"] + scale * shape - measured) ** 2)))


class _StandIn:
    """Photon-assisted tunnelling, with peaks that the drive broadens."""

    def __init__(self, omega: float, x_left: float, options: Options) -> None:
        self.omega, self.x = omega, np.linspace(0, 9, 600)
        curve = static_curve(options.scheme, Model(x_left), options.lambda0, 1e-3)
        self.static = curve(kondo_ratio(options.scheme) * np.sinh(self.x))[0][0]

    def curves(self, point: Point) -> Callable[[float], Curve]:
        def curve(v_osc: float) -> Curve:
            photons = v_osc / self.omega if v_osc else 0.0
            orders = np.arange(-math.ceil(photons + 3), math.ceil(photons + 3) + 1)
            weights = jv(orders, photons) ** 2
            broadening = 0.9 * point["x_left"] * (1 - point["x_left"]) * v_osc
            return lambda voltage: (
                np.interp(
                    np.arcsinh(
                        np.hypot(voltage[:, None] + orders * self.omega, broadening) / point["t_k"]
                    ),
                    self.x,
                    self.static,
                )
                @ weights
            )

        return curve


def _centres(voltage: NDArray, conductance: NDArray) -> list[float]:
    """Likely values of v_shift: where the trace is most nearly even, and its highest point."""
    mismatches = {}
    for centre in np.quantile(voltage, np.linspace(0.2, 0.8, 121)):
        near = abs(voltage - centre) <= min(centre - voltage[0], voltage[-1] - centre)
        mirrored = np.interp(2 * centre - voltage[near], voltage, conductance)
        spread = conductance[near].var() + 1e-300
        mismatches[float(centre)] = np.mean((mirrored - conductance[near]) ** 2) / spread
    nearest_zero = float(np.clip(0, voltage[0], voltage[-1]))
    return [
        min(mismatches, key=mismatches.__getitem__),
        float(voltage[conductance.argmax()]),
        nearest_zero,
    ]


def starting_points(data: Data, space: Space, options: Options) -> list[dict[str, float]]:
    """The best few local minima in the amplitude."""
    every = [math.ceil(len(voltage) / 200) for voltage in data.voltages]
    data = dataclasses.replace(
        data,
        voltages=[v[::n] for v, n in zip(data.voltages, every, strict=True)],
        conductances=[g[::n] for g, n in zip(data.conductances, every, strict=True)],
    )
    blank = space.inside(
        {"t_k": 1, "amplitude": 0, "v_shift": 0, "scale": 1, "offset": 0, "x_left": 0.4}
    )
    stand_in = _StandIn(data.omega, blank["x_left"], options)
    clearest, span = int(np.argmin(data.nominal)), np.ptp(np.concatenate(data.voltages))
    per_photon = data.omega / max(data.nominal) if data.omega else 1
    grids: dict[str, Iterable[float]] = {
        "amplitude": per_photon
        * np.arange(_PHOTON_STEP, min(12, max(5, span / (data.omega or span))), _PHOTON_STEP),
        "t_k": np.geomspace(span / 200, span, 10),
        "v_shift": _centres(data.voltages[clearest], data.conductances[clearest]),
    }
    amplitudes, *others = (
        sorted({space.inside({**blank, name: value})[name] for value in grid})
        for name, grid in grids.items()
    )
    profile = []
    for amplitude in amplitudes:
        points = [
            {**blank, "amplitude": amplitude, "t_k": t, "v_shift": s} for t, s in product(*others)
        ]
        trials = (space.with_best_line(data, point, stand_in.curves(point)) for point in points)
        profile.append(min(trials, key=lambda trial: trial.squares))

    heights = np.array([np.inf, *(trial.squares for trial in profile), np.inf])
    dips = np.flatnonzero((heights[1:-1] <= heights[:-2]) & (heights[1:-1] <= heights[2:]))
    # Here x_left only scales the curve, as the scale does.
    held = Space(space.fixed, {n: b for n, b in space.bounds.items() if n != "x_left"}, space.steps)
    polished = [
        held.minimise(lambda p: data.residuals(p, stand_in.curves(p)), profile[dip].point, 30)
        for dip in sorted(dips, key=lambda dip: heights[dip + 1])[: 2 * _MOST_STARTS]
    ]
    starts: list[Minimum] = []
    for found in sorted(polished, key=lambda found: found.squares):
        distances = (abs(found.point["amplitude"] - other.point["amplitude"]) for other in starts)
        if min(distances, default=math.inf) > _PHOTON_STEP * per_photon:
            starts.append(found)
    return [s.point for s in starts[:_MOST_STARTS] if s.squares <= 4 * starts[0].squares]
