"""Starting values, from a scan with a cheap stand-in for the theory."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from ...core.options import NRG
from ...core.units import BOHR_MAGNETON
from ..model.data import Data, Point, Sweep, energy_per_unit
from ..model.table import possible_additions, with_additions
from ..model.terms import TERMS
from ..model.terms.drive import AMPLITUDES, amplitude_of_a_photon, is_driven, without_gate
from ..model.terms.field import has_field, largest_tesla
from ..model.terms.heat import is_warm
from ..model.terms.leads import carrier_of
from ..model.terms.term import Addition
from ..model.theory import PeakTheory, stand_in_shapes
from .best_line import with_best_line, without_resistor
from .centres import left_by_polynomial, likely_centres
from .minimiser import Minimum, minimise
from .scan import scan

_MOST_STARTS = 4
_PHOTON_STEP = 0.2
_FEWEST_PHOTONS = 0.4  # of a start; nothing depends on V_osc near zero, so it could not leave
_OTHER_T_K = 1.5  # the factor from which two minima count as different ones
_MOST_SCANNED, _MOST_POINTS = 4, 200  # sweeps, and points of each
_SCANNED_SPLITTINGS = np.geomspace(1 / 40, 0.6, 18)  # the largest, over the range of the bias
_POOR_START = 0.1  # of the squares that a parabola leaves; the stand-in itself leaves up to 0.05
_WORTH_ADDITIONS = 0.8  # of a poor start's squares; fitting noise gains far less


def starting_points(plain: Data) -> tuple[list[Addition], list[Minimum]]:
    """What to add to the table at first; and the best few starts, best first.

    A strong background can hide the resonance from a scan that does not allow for it.
    """
    cheap = PeakTheory(NRG, stand_in_shapes)
    starts, additions = _starts(without_gate(plain), cheap), possible_additions(plain)
    widest = with_additions(plain, additions)
    has_room = len(plain.measured) > 3 * len(widest.free)
    if starts[0].squares > _POOR_START and additions and has_room:
        others = _starts(without_gate(widest), cheap)
        if others[0].squares < _WORTH_ADDITIONS * starts[0].squares:
            return additions, others
    return [], starts


def _starts(data: Data, cheap: PeakTheory) -> list[Minimum]:
    """Each frequency has a scan of its own, for its own amplitude."""
    if len(amplitudes := data.free_keys(*AMPLITUDES)) < 2:
        return _scan(data, data.sweeps, cheap)
    scans = {key: _scan(data, data.users[key], cheap) for key in amplitudes}
    best = {key: found[0].point[key] for key, found in scans.items()}
    rivals = [
        each._replace(point=each.point | best | {key: each.point[key]})
        for key, found in scans.items()
        for each in found
    ]
    return sorted(rivals, key=lambda each: each.squares)[: 2 * _MOST_STARTS]


def _scan(whole: Data, sweeps: Sequence[Sweep], cheap: PeakTheory) -> list[Minimum]:
    """The best few local minima. Their `squares` are relative to those that a parabola leaves."""
    data = _thinned(whole, sweeps).without("lock_in_rms")  # which is too dear to scan with
    centres = likely_centres(data.sweeps[0].x, data.sweeps[0].y) if data.has_bias else [0.0]
    # The resistor shifts the other centres, but by far less than the peak's width.
    data = without_resistor(data, centres[0])
    grids = _grids(whole, data, centres)

    def trial(values: tuple[float, ...]) -> Minimum:
        return with_best_line(data, cheap, _filled(data, dict(zip(grids, values, strict=True))))

    key = next(iter(data.free_keys(*AMPLITUDES)), None)
    hopeful = _hopeful(scan(trial, [*grids.values()]), key or "t_k", not key and has_field(data))
    # The stand-in knows too little of the asymmetry to fit it to the shape.
    held = [] if carrier_of(data, data.sweeps[0]) == "x_left" else data.free_keys("x_left")
    polished = [
        minimise(data.holding(held, x.point), cheap, x.point, 8, negligible=1) for x in hopeful
    ]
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
    total = sum(np.sum((s.weights * left_by_polynomial(s.x, s.y, 2)) ** 2) for s in data.sweeps)

    def for_all_sweeps(point: Point) -> dict[str, float]:
        by_name = {data.parameters[key].name: point[key] for key in data.free}
        return whole.inside(_filled(whole, {"t_k": point["t_k"]} | by_name) | dict(point))

    return [
        Minimum(for_all_sweeps(each.point), each.squares / (total + 1e-300))
        for each in starts[:_MOST_STARTS]
        if each.squares <= 4 * starts[0].squares
    ]


def _filled(data: Data, by_name: Point) -> dict[str, float]:
    """A point with these values. Any other term has the value that it was given, or its start."""
    known, point = dict(by_name), {}
    for key, row in data.parameters.items():
        if math.isnan(row.value) and row.name not in known:
            known[row.name] = TERMS[row.name].start(data, known)
        point[key] = known[row.name] if row.name in by_name or math.isnan(row.value) else row.value
    return data.inside(point)


def _hopeful(trials: list[Minimum], key: str, is_coarse: bool) -> list[Minimum]:
    """The local minima along one key, best first. A coarse scan cannot rank the best three."""
    worst_first = sorted(trials, key=lambda each: -each.squares)
    best = {each.point[key]: each for each in worst_first}
    profile = [best[value] for value in sorted(best)]
    heights = np.array([np.inf, *(trial.squares for trial in profile), np.inf])
    is_hopeful = (heights[1:-1] <= heights[:-2]) & (heights[1:-1] <= heights[2:])
    if is_coarse:
        is_hopeful[np.argsort(heights[1:-1])[:3]] = True
    return sorted(compress(profile, is_hopeful), key=lambda each: each.squares)[: 2 * _MOST_STARTS]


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


def _grids(whole: Data, data: Data, centres: list[float]) -> dict[str, list[float]]:
    """The values to scan, by name."""
    axis = data.sweeps[0].axis
    g_factor = float(np.nan_to_num(data.point.get("g_factor", 2), nan=2))
    along = np.concatenate([sweep.x for sweep in data.sweeps if sweep.axis == axis])
    span = np.ptp(along) * energy_per_unit(axis, {"g_factor": g_factor})
    grids: dict[str, ArrayLike] = {}
    for key in data.free_keys(*AMPLITUDES):
        omega = data.users[key][0].own(data.point)["frequency"]
        photons = np.arange(_PHOTON_STEP, min(12, max(5, span / omega)), _PHOTON_STEP)
        grids = {data.parameters[key].name: amplitude_of_a_photon(whole, key) * photons}
    # A very hot peak looks much like one at T = T*, so the scan must reach far below T.
    grids["t_k"] = span * np.geomspace(1 / 200, 1, 10)
    if is_warm(data) and not is_driven(data):
        grids["t_k"] = np.append(grids["t_k"], span / np.array([450, 1000, 2000]))
    if data.has_bias:
        grids["v_shift"] = centres
    if "g_factor" in data.free:
        tesla = largest_tesla(data)
        by_peaks = span / (BOHR_MAGNETON * tesla) * _SCANNED_SPLITTINGS if tesla else []
        grids["g_factor"] = [*(by_peaks if data.has_bias else [0.3, 1, 10]), g_factor]

    def allowed(name: str, values: ArrayLike) -> list[float]:
        if keys := data.free_keys(name):
            return np.unique(np.clip(values, *data.free[keys[0]])).tolist()
        return data.values(name)[:1]

    return {name: allowed(name, values) for name, values in grids.items()}
