"""Starting values, from a cheap stand-in for the theory."""

import dataclasses
import math
from collections.abc import Iterable
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import jv

from ..model import Model
from ..options import NRG, Options
from ..solver.ruler import Ruler, ruler_for
from ..solver.static import kondo_ratio, static_curve
from .data import Data, Peak, Peaks, Point
from .least_squares import Minimum, Space
from .theory import Theory, flow_options, table_shapes

_MOST_STARTS = 4
_PHOTON_STEP = 0.2
_MOST_SCANNED = 4  # traces
_WEAKEST_FIELD, _STRONGEST_FIELD, _FIELD_RATIO = 0.1, 300, 1.8  # in T_K, of the stand-in's ladder
_SCANNED_SPLITTINGS = np.geomspace(1 / 40, 0.6, 18)  # the largest, over the range of the bias


class _StandIn:
    """Photon-assisted tunnelling, with peaks that the drive, heat and the lock-in broaden."""

    def __init__(self, data: Data, model: Model, options: Options) -> None:
        self.omega, self.blur, self.x = data.omega, data.lock_in / 2, np.linspace(0, 9, 600)
        self.data, self.options = data, options
        self.model, self._row = model, cache(self._new_row)
        self.static = self._new_row(None)

    def _new_row(self, number: int | None) -> NDArray:
        """G at T = 0, at the biases sinh(x), in one field of a fixed ladder or in none."""
        ratio, options = kondo_ratio(self.options.scheme), self.options
        field = 0.0 if number is None else ratio * _WEAKEST_FIELD * _FIELD_RATIO**number
        model = dataclasses.replace(self.model, field=field)
        curve = static_curve(options.scheme, model, options.lambda0, 1e-3 if not field else 1e-2)
        return curve(ratio * np.sinh(self.x))[0][0]

    def _in_field(self, bias: NDArray, field: float) -> NDArray:
        """Between the two nearest rows, each stretched so that its peak is in place. In T_K."""
        place = math.log(min(field, _STRONGEST_FIELD) / _WEAKEST_FIELD, _FIELD_RATIO)
        if place < 0:
            return np.interp(np.arcsinh(bias), self.x, self.static)
        total = np.zeros_like(bias)
        for number in (int(place), int(place) + 1):
            stretch = (1 + _WEAKEST_FIELD * _FIELD_RATIO**number) / (1 + field)
            row = np.interp(np.arcsinh(stretch * bias), self.x, self._row(number))
            total += (1 - abs(place - number)) * row
        return total

    def __call__(self, point: Point, v_osc: float, temperature: float, field: float) -> Peak:
        photons, t_k = v_osc / self.omega if v_osc else 0.0, point["t_k"]
        orders = (
            np.arange(-math.ceil(photons + 3), math.ceil(photons + 3) + 1) if v_osc else np.zeros(1)
        )
        weights = jv(orders, photons) ** 2
        by_drive = 0.9 * point["x_left"] * (1 - point["x_left"]) * v_osc
        broadening = math.hypot(by_drive, 1.6 * temperature, self.blur)

        def at(voltage: NDArray) -> NDArray:
            distance = np.hypot(voltage[:, None] + orders * self.omega, broadening)
            if not field:
                return np.interp(np.arcsinh(distance / t_k), self.x, self.static) @ weights
            # That broadens a peak at zero bias. One that is split off takes an average.
            share = field / (field + t_k + broadening)
            sides = (abs(distance + side * share * broadening) / t_k for side in (-1.2, 0, 1.2))
            return np.mean([self._in_field(bias, field / t_k) for bias in sides], axis=0) @ weights

        def ruler() -> Ruler:
            setting = self.data.in_kondo_units(point, v_osc, temperature, field)
            return ruler_for(*setting, self.options)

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
    """From the weakest drive, field or heat to the strongest."""
    order = np.lexsort([data.temperatures, data.fields, data.nominal])
    kept = sorted(set(order[np.linspace(0, len(order) - 1, _MOST_SCANNED).round().astype(int)]))
    by_trace = ("voltages", "conductances", "nominal", "temperatures", "fields")
    fewer: dict[str, Any] = {name: [getattr(data, name)[i] for i in kept] for name in by_trace}
    return dataclasses.replace(data, **fewer)


def starting_points(data: Data, space: Space, scheme: str) -> list[dict[str, float]]:
    """The best few local minima in the amplitude."""
    data = _few_traces(data)
    every = [math.ceil(len(voltage) / 200) for voltage in data.voltages]
    data = dataclasses.replace(
        data,
        voltages=[v[::n] for v, n in zip(data.voltages, every, strict=True)],
        conductances=[g[::n] for g, n in zip(data.conductances, every, strict=True)],
    )
    clearest, span = (
        int(np.lexsort([data.fields, data.nominal])[0]),
        np.ptp(np.concatenate(data.voltages)),
    )
    blank = {"t_k": 1, "amplitude": 0, "v_shift": 0, "scale": 1, "offset": 0, "x_left": 0.4}
    optional = {"temperature": span / 200, "slope": 0.0, "fano_phase": 0.0, "g_factor": 1.0}
    optional |= space.guesses
    blank = space.inside(
        blank | {name: optional[name] for name in optional if name in space.bounds}
    )
    stand_in: Peaks = Theory(data, scheme, table_shapes)
    if scheme != NRG:
        cold = data.in_kondo_units(blank | {"t_k": 1.0}, 0, 0, 0)[1]
        stand_in = _StandIn(data, cold, flow_options(scheme))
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
    if "g_factor" in space.bounds:
        grids["g_factor"] = [*span / max(data.fields) * _SCANNED_SPLITTINGS, blank["g_factor"]]
    amplitudes, *others = (
        sorted({space.inside({**blank, name: value})[name] for value in grid})
        for name, grid in grids.items()
    )
    profile, trials = [], []
    for amplitude in amplitudes:
        points = [
            blank | dict(zip(grids, values, strict=True))
            for values in product([amplitude], *others)
        ]
        trials = [space.with_best_line(data, point, stand_in) for point in points]
        profile.append(min(trials, key=lambda trial: trial.squares))

    heights = np.array([np.inf, *(trial.squares for trial in profile), np.inf])
    dips = np.flatnonzero((heights[1:-1] <= heights[:-2]) & (heights[1:-1] <= heights[2:]))
    hopeful = [profile[dip] for dip in sorted(dips, key=lambda dip: heights[dip + 1])]
    if len(profile) == 1 and scheme == NRG:  # a field or heat can make local minima in T_K too
        by_t_k = {t.point["t_k"]: t for t in sorted(trials, key=lambda trial: -trial.squares)}
        hopeful = sorted(by_t_k.values(), key=lambda trial: trial.squares)[:3]
    # Here x_left only scales the curve, and the temperature only widens it, as others do.
    plain = {n: b for n, b in space.bounds.items() if n not in ("x_left", "temperature")}
    held = Space(space.fixed, plain, space.steps)
    polished = [
        held.minimise(lambda p: data.residuals(p, stand_in), each.point, 30)
        for each in hopeful[: 2 * _MOST_STARTS]
    ]
    starts: list[Minimum] = []
    for found in sorted(polished, key=lambda found: found.squares):
        distances = (abs(found.point["amplitude"] - other.point["amplitude"]) for other in starts)
        if min(distances, default=math.inf) > _PHOTON_STEP * per_photon:
            starts.append(found)
    return [s.point for s in starts[:_MOST_STARTS] if s.squares <= 4 * starts[0].squares]
