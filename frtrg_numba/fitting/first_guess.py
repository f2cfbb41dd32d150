"""Starting values, from a scan with a cheap stand-in for the theory."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.options import NRG
from ..core.units import BOHR_MAGNETON
from .data import Data, Sweep
from .least_squares import Minimum, minimise, with_best_line, without_resistance
from .parameters import AMPLITUDES, Point
from .requests import amplitude_of_a_photon
from .scan import scan
from .signal import energy_per_unit
from .theory import PeakTheory, stand_in_shapes

_MOST_STARTS = 4
_PHOTON_STEP = 0.2
_FEWEST_PHOTONS = 0.4  # of a start; nothing depends on V_osc near zero, so it could not leave
_OTHER_T_K = 1.5  # the factor from which two minima count as different ones
_MOST_SCANNED, _MOST_POINTS = 4, 200  # sweeps, and points of each
_SCANNED_SPLITTINGS = np.geomspace(1 / 40, 0.6, 18)  # the largest, over the range of the bias


def starting_points(data: Data) -> list[Minimum]:
    """The best few, best first. Each frequency has a scan of its own, for its own amplitude."""
    if len(amplitudes := data.free_keys(*AMPLITUDES)) < 2:
        return _scan(data, data.sweeps)
    scans = {
        key: _scan(data, [s for s in data.sweeps if key in s.keys.values()]) for key in amplitudes
    }
    best = {key: found[0].point[key] for key, found in scans.items()}
    rivals = [
        each._replace(point=each.point | best | {key: each.point[key]})
        for key, found in scans.items()
        for each in found
    ]
    return sorted(rivals, key=lambda each: each.squares)[: 2 * _MOST_STARTS]


def _scan(given: Data, sweeps: Sequence[Sweep]) -> list[Minimum]:
    """The best few local minima. Their `squares` are relative to the data's."""
    whole = given.changing(given.keys("lock_in_rms"), value=0.0)  # which is too dear to scan with
    data = _thinned(whole, sweeps)
    cheap = PeakTheory(NRG, stand_in_shapes)
    blank, grids = _grids(whole, data, data.sweeps[0])

    def point_of(values: tuple[float, ...]) -> dict[str, float]:
        by_name = dict(zip(grids, values, strict=True))
        return whole.inside({k: by_name.get(p.name, blank[k]) for k, p in whole.parameters.items()})

    trials = scan(lambda values: with_best_line(data, cheap, point_of(values)), [*grids.values()])
    key = next(iter(data.free_keys(*AMPLITUDES)), None)
    # The best trial at each amplitude. Without one to find, heat and a field make minima in T_K.
    worst_first = sorted(trials, key=lambda each: -each.squares)
    best = {each.point[key or "t_k"]: each for each in worst_first}
    profile = [best[value] for value in sorted(best)]
    heights = np.array([np.inf, *(trial.squares for trial in profile), np.inf])
    is_hopeful = (heights[1:-1] <= heights[:-2]) & (heights[1:-1] <= heights[2:])
    if not key and data.has_field:  # the scan of g is too coarse to rank T_K
        is_hopeful[np.argsort(heights[1:-1])[:3]] = True
    hopeful = sorted(compress(profile, is_hopeful), key=lambda each: each.squares)

    # Here these only scale or widen the curve, as others do.
    held = data.at(blank).changing(
        data.keys("x_left", "temperature", "base_temperature"), bounds=None
    )
    held = without_resistance(held, hopeful[0].point)
    held = held.changing(data.keys("series_resistance"), value=0.0, bounds=None)
    polished = [minimise(held, cheap, each.point, 30) for each in hopeful[: 2 * _MOST_STARTS]]
    photon = amplitude_of_a_photon(whole, key) if key else 0.0

    def is_apart(first: Point, second: Point) -> bool:
        if key:
            return abs(first[key] - second[key]) > _PHOTON_STEP * photon
        return abs(math.log(first["t_k"] / second["t_k"])) > math.log(_OTHER_T_K)

    starts: list[Minimum] = []
    for found in sorted(polished, key=lambda found: found.squares):
        if key:
            found.point[key] = max(found.point[key], _FEWEST_PHOTONS * photon)
        if all(is_apart(found.point, start.point) for start in starts):
            starts.append(found)
    resistor = {key: blank[key] for key in data.keys("series_resistance")}
    total = sum(np.sum((s.weights * (s.y - s.y.mean())) ** 2) for s in data.sweeps) + 1e-300
    return [
        each._replace(point=given.inside(each.point | resistor), squares=each.squares / total)
        for each in starts[:_MOST_STARTS]
        if each.squares <= 4 * starts[0].squares
    ]


def _thinned(data: Data, sweeps: Sequence[Sweep]) -> Data:
    """A few sweeps with a few points, from the weakest drive, field or heat to the strongest."""
    point, names = data.point, ("nominal", "field", "splitting", "temperature")

    def strength(sweep: Sweep) -> list[float]:
        own = sweep.own(point)
        return [sweep.axis != "bias", *(np.nan_to_num(own.get(name, 0.0)) for name in names)]

    ranked = sorted(sweeps, key=strength)
    kept = sorted(set(np.linspace(0, len(ranked) - 1, _MOST_SCANNED).round().astype(int)))
    few = [ranked[index].take(np.argsort(ranked[index].x)) for index in kept]
    return data.only([s.take(slice(None, None, math.ceil(len(s.x) / _MOST_POINTS))) for s in few])


def _grids(
    whole: Data, data: Data, clearest: Sweep
) -> tuple[dict[str, float], dict[str, list[float]]]:
    """A plain point, and the values to scan by name."""
    is_bias = clearest.axis == "bias"
    biases = np.concatenate([sweep.x for sweep in data.sweeps if sweep.axis == clearest.axis])
    g_factor = float(np.nan_to_num(data.point.get("g_factor", 2), nan=2))
    span = np.ptp(biases) * energy_per_unit(clearest.axis, {"g_factor": g_factor})
    plain = {"t_k": 1, "scale": 1, "x_left": 0.4, "g_factor": 1}
    plain |= {"temperature": span / 200, "base_temperature": span / 200}
    guesses = {
        key: plain.get(each.name, 0.0) if math.isnan(each.value) else each.value
        for key, each in whole.parameters.items()
    }
    blank = whole.inside(guesses)
    grids: dict[str, ArrayLike] = {}
    for key in data.free_keys(*AMPLITUDES):
        omega = next(s for s in data.sweeps if key in s.keys.values()).own(blank)["frequency"]
        photons = np.arange(_PHOTON_STEP, min(12, max(5, span / omega)), _PHOTON_STEP)
        grids = {data.parameters[key].name: amplitude_of_a_photon(whole, key) * photons}
    # A very hot peak looks much like one at T = T*, so the scan must reach far below T.
    grids["t_k"] = span * np.geomspace(1 / 200, 1, 10)
    if data.is_warm and not data.is_driven:
        grids["t_k"] = np.append(grids["t_k"], span / np.array([450, 1000, 2000]))
    if is_bias:
        grids["v_shift"] = _centres(clearest.x, clearest.y, _may_dip(data))
    if "g_factor" in data.free:
        fields = [blank[key] for key in data.keys("field")]
        tesla = max([*fields, *(abs(s.x).max() for s in data.sweeps if s.axis == "field")])
        by_peaks = span / (BOHR_MAGNETON * tesla) * _SCANNED_SPLITTINGS if is_bias and tesla else []
        grids["g_factor"] = [*by_peaks, *[0.3, 2, 10] * (not is_bias), blank["g_factor"]]

    def allowed(name: str, values: ArrayLike) -> list[float]:
        keys = data.free_keys(name)
        return np.unique(np.clip(values, *data.free[keys[0]])).tolist() if keys else [0.0]

    return blank, {name: allowed(name, values) for name, values in grids.items()}


def _may_dip(data: Data) -> bool:
    scales = (data.free.get(key, [data.parameters[key].value])[0] for key in data.keys("scale"))
    return bool(data.keys("fano_phase")) or min(scales) < 0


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
