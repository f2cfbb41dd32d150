"""Starting values, from a cheap stand-in for the theory."""

import dataclasses
import math
from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import jv

from ..model import Model
from ..options import Options
from ..solver.ruler import Ruler
from ..solver.static import kondo_ratio, static_curve
from .data import Data, Peak, Point
from .least_squares import Minimum, Space

_MOST_STARTS = 4
_PHOTON_STEP = 0.2
_MOST_SCANNED = 4  # traces


class _StandIn:
    """Photon-assisted tunnelling, with peaks that the drive, heat and the lock-in broaden."""

    def __init__(self, data: Data, model: Model, options: Options) -> None:
        self.omega, self.blur, self.x = data.omega, data.lock_in / 2, np.linspace(0, 9, 600)
        self.data, self.options = data, options
        curve = static_curve(options.scheme, model, options.lambda0, 1e-3)
        self.static = curve(kondo_ratio(options.scheme) * np.sinh(self.x))[0][0]

    def __call__(self, point: Point, v_osc: float, temperature: float) -> Peak:
        photons, t_k = v_osc / self.omega if v_osc else 0.0, point["t_k"]
        orders = (
            np.arange(-math.ceil(photons + 3), math.ceil(photons + 3) + 1) if v_osc else np.zeros(1)
        )
        weights = jv(orders, photons) ** 2
        by_drive = 0.9 * point["x_left"] * (1 - point["x_left"]) * v_osc
        broadening = math.hypot(by_drive, 1.6 * temperature, self.blur)

        def at(voltage: NDArray) -> NDArray:
            distance = np.hypot(voltage[:, None] + orders * self.omega, broadening)
            return np.interp(np.arcsinh(distance / t_k), self.x, self.static) @ weights

        def ruler() -> Ruler:
            return Ruler(*self.data.in_kondo_units(point, v_osc, temperature), self.options)

        return Peak(at, ruler, t_k)


def _centres(voltage: NDArray, conductance: NDArray, may_dip: bool) -> list[float]:
    """Likely values of v_shift: where the trace is most nearly even, and its extremes."""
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
        *[float(voltage[conductance.argmin()])] * may_dip,
    ]


def _few_traces(data: Data) -> Data:
    """From the weakest drive or the lowest temperature to the strongest."""
    order = np.lexsort([data.temperatures, data.nominal])
    kept = sorted(set(order[np.linspace(0, len(order) - 1, _MOST_SCANNED).round().astype(int)]))
    by_trace = ("voltages", "conductances", "nominal", "temperatures")
    fewer: dict[str, Any] = {name: [getattr(data, name)[i] for i in kept] for name in by_trace}
    return dataclasses.replace(data, **fewer)


def starting_points(data: Data, space: Space, options: Options) -> list[dict[str, float]]:
    """The best few local minima in the amplitude."""
    data = _few_traces(data)
    every = [math.ceil(len(voltage) / 200) for voltage in data.voltages]
    data = dataclasses.replace(
        data,
        voltages=[v[::n] for v, n in zip(data.voltages, every, strict=True)],
        conductances=[g[::n] for g, n in zip(data.conductances, every, strict=True)],
    )
    clearest, span = int(np.argmin(data.nominal)), np.ptp(np.concatenate(data.voltages))
    blank = {"t_k": 1, "amplitude": 0, "v_shift": 0, "scale": 1, "offset": 0, "x_left": 0.4}
    optional = {"temperature": span / 200, "slope": 0.0, "fano_phase": 0.0} | space.guesses
    blank = space.inside(
        blank | {name: optional[name] for name in optional if name in space.bounds}
    )
    stand_in = _StandIn(data, data.in_kondo_units(blank | {"t_k": 1.0}, 0, 0)[1], options)
    data = dataclasses.replace(data, lock_in=0.0)
    per_photon = data.omega / max(data.nominal) if data.omega else 1
    grids: dict[str, Iterable[float]] = {
        "amplitude": per_photon
        * np.arange(_PHOTON_STEP, min(12, max(5, span / (data.omega or span))), _PHOTON_STEP),
        "t_k": np.geomspace(span / 200, span, 10),
        "v_shift": _centres(
            data.voltages[clearest], data.conductances[clearest], "fano_phase" in blank
        ),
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
        trials = (space.with_best_line(data, point, stand_in) for point in points)
        profile.append(min(trials, key=lambda trial: trial.squares))

    heights = np.array([np.inf, *(trial.squares for trial in profile), np.inf])
    dips = np.flatnonzero((heights[1:-1] <= heights[:-2]) & (heights[1:-1] <= heights[2:]))
    # Here x_left only scales the curve, and the temperature only widens it, as others do.
    plain = {n: b for n, b in space.bounds.items() if n not in ("x_left", "temperature")}
    held = Space(space.fixed, plain, space.steps)
    polished = [
        held.minimise(lambda p: data.residuals(p, stand_in), profile[dip].point, 30)
        for dip in sorted(dips, key=lambda dip: heights[dip + 1])[: 2 * _MOST_STARTS]
    ]
    starts: list[Minimum] = []
    for found in sorted(polished, key=lambda found: found.squares):
        distances = (abs(found.point["amplitude"] - other.point["amplitude"]) for other in starts)
        if min(distances, default=math.inf) > _PHOTON_STEP * per_photon:
            starts.append(found)
    return [s.point for s in starts[:_MOST_STARTS] if s.squares <= 4 * starts[0].squares]
