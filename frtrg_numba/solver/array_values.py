"""Evaluates arrays of points, one group of equal settings at a time.

An optimiser takes derivatives from steps of about 1e-8, so the values must be smooth far below
`tol`. They come from float64 solves, which do not change their method at special inputs.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ..core.model import ENERGIES, PARAMETERS, Model
from ..core.observables import OBSERVABLES, Observed, in_energy_unit
from ..core.options import NRG, Options
from ..drives import Harmonic
from ..kondo.exact.correction import tunnelling_limit
from ..kondo.photons import Oscillation, driven_average
from .bias_curve import BiasCurve
from .corrected import error_without_flow
from .corrected_curve import needed_in
from .many import on_all_cores
from .point import bias_curve_for, restate, unit_size

HarmonicDot = tuple[Harmonic, Model]

_VALUES_AT_ONCE = 2**20  # each takes about 200 bytes while it is computed
_REMEMBERED = 2**14  # points
_SOLVES_SHARE = 0.6  # of `tol`, at the nodes of a curve; the interpolation has the rest
_CURVE_OVERHEAD = 1.3  # a curve's cost over that of its first nodes: halved cells, a tighter tol
_CURVE_HEADROOM = 100  # its last node lies well within this factor of the largest bias
_FEWEST_FOR_A_CURVE = 8  # voltages; a single cell has as many nodes
# Times √tol, in T_K. The results are even in V_osc, Ω, T and h, so a smaller one changes them by
# far less than `tol`. The number is not round, since an optimiser's starting values are.
_NEGLIGIBLE = 0.0093
_SHALLOWEST = (
    0.093  # times √tol; up to this depth, the results are linear in it to a tenth of `tol`
)
_QUIET_SECONDS = 2  # before a progress bar appears


class _Setting(NamedTuple):
    """All but the bias, in T_K."""

    v_osc: float
    omega: float
    model: Model

    def at(self, voltage: float) -> HarmonicDot:
        return Harmonic(voltage, self.v_osc, self.omega), self.model


Groups = list[tuple[_Setting, NDArray]]  # each with the places in the flat result that have it


def in_blocks(
    arrays: dict[str, NDArray], result: NDArray
) -> Iterator[tuple[dict[str, NDArray], NDArray]]:
    """The arguments of each part of the result. Where it can, a part holds whole curves."""
    if result.size <= _VALUES_AT_ONCE:
        yield arrays, result
        return
    arrays = {
        name: a.reshape((1,) * (result.ndim - a.ndim) + a.shape) for name, a in arrays.items()
    }
    settings = np.broadcast_shapes(*(a.shape for name, a in arrays.items() if name != "v_avg"))
    axis = int(np.argmax(settings if max(settings) > 1 else result.shape))
    halves = {
        name: np.array_split(a, 2, axis) if a.shape[axis] > 1 else [a, a]
        for name, a in arrays.items()
    }
    for number, part in enumerate(np.array_split(result, 2, axis)):
        yield from in_blocks({name: each[number] for name, each in halves.items()}, part)


def evaluate(
    observable: str, arrays: dict[str, NDArray], options: Options
) -> tuple[NDArray, NDArray]:
    """The values, and their relative errors."""
    least, depth = _SHALLOWEST * math.sqrt(options.tol), arrays["gate_depth"]
    if (is_shallow := (depth != 0) & (abs(depth) < least)).any():
        # A gate takes another method, which differs within its error. So towards a depth of zero,
        # a straight line keeps the values free of that jump.
        low, high = (
            evaluate(
                observable,
                arrays | {"gate_depth": np.where(is_shallow, end, depth)},
                options,
            )
            for end in (0.0, np.sign(depth) * least)
        )
        return np.asarray(low[0] + abs(depth) / least * (high[0] - low[0])), np.maximum(
            low[1], high[1]
        )
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    voltage = np.broadcast_to(arrays["v_avg"] / arrays["t_k"], shape).ravel()
    groups = [
        (setting, known)
        for setting, places in _groups(arrays, shape, options.tol)
        if len(known := places[~np.isnan(voltage[places])])
    ]
    found = np.repeat([[math.nan], [0.0]], voltage.size, axis=1)
    if options.scheme == NRG:
        groups = _fill_without_flow(observable, voltage, groups, options, found)
    _fill_by_the_flow(observable, voltage, groups, options, found)
    unit = arrays["t_k"] if observable == "i_avg" else 1
    return np.asarray(unit * found[0].reshape(shape)), found[1]


def _fill_without_flow(
    observable: str, voltage: NDArray, groups: Groups, options: Options, found: NDArray
) -> Groups:
    """Where the tunnelling limit holds. Returns the places that are left."""
    size, left = unit_size(options.scheme, options.unit), []
    for setting, places in groups:
        model, bias = setting.model.for_the_flow(size), size * voltage[places]
        swing, omega = size * abs(setting.v_osc), size * setting.omega
        errors = error_without_flow(model, bias, swing, omega, options)
        holds = np.isfinite(errors)
        if holds.any():
            drive = Oscillation(np.array([swing / 2]), omega)
            g_avg, i_avg = tunnelling_limit(driven_average, model, bias[holds], drive, options.tol)
            values = in_energy_unit({"g_avg": g_avg, "i_avg": i_avg}, size)
            found[:, places[holds]] = values[observable], errors[holds]
        if not holds.all():
            left.append((setting, places[~holds]))
    return left


def _fill_by_the_flow(
    observable: str, voltage: NDArray, groups: Groups, options: Options, found: NDArray
) -> None:
    """The two rows of `found` are the values and their relative errors."""
    singly: list[tuple[NDArray, NDArray, Any]] = []  # places in the result and in `points`; signs
    points: list[HarmonicDot] = []
    with tqdm(total=0, unit=" solves", delay=_QUIET_SECONDS, leave=False) as bar:
        solver = _Solver(observable, bar)
        for setting, places in groups:
            if curve := _curve_if_cheaper(solver, setting, voltage[places], options):
                on_curve = curve(voltage[places])
                found[:, places] = on_curve[observable], on_curve["error"]
            else:
                signs = 1 if setting.model.gate_depth else np.sign(voltage[places])
                sizes, which = np.unique(signs * voltage[places], return_inverse=True)
                singly.append((places, len(points) + which, signs))
                points += map(setting.at, sizes.tolist())
        solved = solver(points, options)
    for places, rows, signs in singly:
        signs = signs if OBSERVABLES[observable].parity < 0 else 1
        found[:, places] = signs * solved[observable][rows], solved["error"][rows]


def _groups(
    arrays: dict[str, NDArray], shape: tuple[int, ...], tol: float
) -> Iterator[tuple[_Setting, NDArray]]:
    """Each setting without a NaN, and the flat places in the result that have it."""
    v_osc, omega, *energies = (
        abs(arrays[n]) / arrays["t_k"] for n in ("v_osc", "omega", *ENERGIES)
    )
    # The method changes where one of these becomes zero, and the result jumps within its error.
    # That must not happen between zero and an optimiser's first step away from it.
    least = _NEGLIGIBLE * math.sqrt(tol)
    has_gate = arrays["gate_depth"] != 0  # then the results are not even in V_osc
    is_driven = has_gate | (v_osc >= least)
    model = {name: arrays[name] for name in PARAMETERS}
    model |= {n: energy * (energy >= least) for n, energy in zip(ENERGIES, energies, strict=True)}
    model["gate_phase"] = model["gate_phase"] * has_gate
    columns = np.broadcast_arrays(
        v_osc * np.where(has_gate, np.sign(arrays["v_osc"]), is_driven),
        omega * is_driven * (omega * np.maximum(v_osc, 1) >= least),
        *model.values(),
    )
    # Numbered column by column, since NumPy is slow to sort whole rows.
    number = np.zeros(columns[0].shape, int)
    for column in columns:
        distinct, which = np.unique(column, return_inverse=True)
        _, first, number = np.unique(
            number * len(distinct) + which, return_index=True, return_inverse=True
        )
    numbers = np.broadcast_to(number, shape).ravel()
    ends = np.cumsum(np.bincount(numbers))
    for row, places in zip(first, np.split(np.argsort(numbers, stable=True), ends), strict=False):
        if not math.isnan(sum(values := [float(column.flat[row]) for column in columns])):
            own = Model(**dict(zip(model, values[2:], strict=True)))
            yield _Setting(values[0], values[1], own), places


# An optimiser that varies a scale or an offset asks for the same points again.
_solved: dict[tuple[HarmonicDot, Options], dict[str, float]] = {}


class _Solver(NamedTuple):
    observable: str
    bar: Any

    def __call__(self, points: list[HarmonicDot], options: Options) -> Observed:
        found = {point: known for point in points if (known := _solved.get((point, options)))}
        new = [point for point in dict.fromkeys(points) if point not in found]
        self.bar.total += len(new)
        for point, result in zip(new, on_all_cores(new, options, smooth=True), strict=True):
            if len(_solved) >= _REMEMBERED:
                _solved.clear()
            numbers = {n: getattr(result, n) for n in ("g_avg", "i_avg", "gamma", "error")}
            found[point] = _solved[point, options] = numbers
            self.bar.update()
        names = self.observable, *needed_in(options.scheme)
        return {name: np.array([found[point][name] for point in points]) for name in names}


def _curve_if_cheaper(
    solver: _Solver, setting: _Setting, voltage: NDArray, options: Options
) -> BiasCurve | None:
    """The solver's observable as a curve, if it takes fewer solves than there are voltages."""
    # Voltages of opposite sign count twice. Else the choice could change between a symmetric
    # trace and the same trace after an optimiser's tiny shift.
    distinct, largest = np.unique(voltage), float(abs(voltage).max())
    if len(distinct) <= _FEWEST_FOR_A_CURVE:
        return None
    near_cutoff = 100 * _CURVE_HEADROOM * restate(*setting.at(largest), options).problem.v_avg
    tighter = Options(options.scheme, max(_SOLVES_SHARE * options.tol, 1e-12))
    curve = bias_curve_for(
        lambda nodes: solver([*map(setting.at, nodes.tolist())], tighter),
        *setting.at(0),
        options,
        (1 - _SOLVES_SHARE) * options.tol,
    )
    is_cheaper = _CURVE_OVERHEAD * curve.first_solves(distinct) < len(distinct)
    return curve if is_cheaper and near_cutoff < options.lambda0 else None
