"""Completes the table of parameters: which are free, within what bounds, and by what steps."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..core.arguments import flag, parse_quantity
from ..core.array_arguments import count_of
from ..core.errors import InputError, TooLargeError, choice, once
from ..core.model import DEEPEST_GATE
from ..core.units import ARBITRARY, BOHR_MAGNETON, CONDUCTANCE, lab_units
from ..solver.static import half_temperature
from . import quantities
from .data import Data, Sweep
from .parameters import AMPLITUDES, GATE, KINDS, PER_TRACE, Parameter
from .signal import energy_per_unit, resistance_of

_MOST_PHOTONS = 14
_MOST_DERIVATIVES = 50_000_000  # points times free parameters; 400 MB, and a few copies
_USUALLY_FREE = ("t_k", *AMPLITUDES, "v_shift", "scale", "offset")
_OF_THE_BIAS = ("v_shift", "slope", "curvature", "fano_phase")  # which no other axis has
_ALIASES = {"shift": "v_shift", "attenuation": "calibration", "t_half": "t_k"}
_NUMBERED = re.compile(r"(.*?)((?:_\d+)?)")


class Requests(NamedTuple):
    """As the arguments of `fit`, with plain names."""

    fix: dict[str, Any]
    bounds: dict[str, Any]
    free: list[str]
    per_trace: list[str]
    g_factor: Any
    stm: bool

    @property
    def has_g_factor(self) -> bool:
        return self.g_factor is not None or "g_factor" in {*self.fix, *self.bounds, *self.free}


def requests_of(
    fix: Any, bounds: Any, free: Any, per_trace: Any, g_factor: Any, stm: Any
) -> Requests:
    def plain(name: Any) -> str:
        return str(name).replace("-", "_").strip().lower()

    def by_name(argument: str, given: Any, example: str) -> dict[str, Any]:
        if given is not None and not isinstance(given, Mapping):
            raise InputError(f"{argument} must be a dictionary, as in {example}; not {given!r}.")
        once(argument, (_ALIASES.get(name, name) for name in map(plain, given or {})))
        return {plain(name): value for name, value in (given or {}).items()}

    def names(argument: str, given: Any) -> list[str]:
        if not isinstance(given := () if given is None else given, Iterable):
            raise InputError(f'{argument} must be a list of names, as in ["slope"]; not {given!r}.')
        texts = [given] if isinstance(given, str) else given
        return [plain(name) for text in texts for name in str(text).split(",")]

    return Requests(
        by_name("fix", fix, '{"t_k": "300mK"}'),
        by_name("bounds", bounds, '{"v_osc": ("20uV", "90uV")}'),
        names("free", free),
        [choice("per_trace", _ALIASES.get(n, n), PER_TRACE) for n in names("per_trace", per_trace)],
        g_factor,
        stm is not None and flag("stm", stm),
    )


def with_requests(data: Data, requests: Requests, g_unit: str, scheme: str) -> Data:
    """`data` has the conditions. This adds the model's own parameters, and frees some."""
    ranges = _ranges(data)
    if requests.has_g_factor and "g_factor" not in ranges:
        raise InputError("A g factor needs a field that is not zero. Give --field, as in 0.5T.")
    if not data.is_driven and any(
        n.startswith(GATE) for n in (*requests.fix, *requests.bounds, *requests.free)
    ):
        raise InputError("A shaken gate needs the drive's frequency. Give --frequency.")
    valid = [*ranges, "t_half", *["attenuation"] * ("calibration" in ranges)]

    def name_of(key: str) -> str:
        name = _NUMBERED.fullmatch(key)[1]  # type: ignore[index]
        name = choice("A parameter of this fit", "v_shift" if name == "shift" else name, valid)
        return _ALIASES.get(name, name)

    asked = [*requests.fix, *requests.bounds, *requests.free, *requests.per_trace]
    named = {name_of(key) for key in asked} | ({"g_factor"} if requests.has_g_factor else set())
    if requests.stm and "x_left" in named:
        raise InputError("--stm says that x_left is negligibly small. Give only one of the two.")
    is_cooled = all(sweep.axis == "temperature" for sweep in data.sweeps)
    if "temperature" in named and (is_cooled or {*data.keys("temperature")} - {"temperature"}):
        raise InputError(
            "Each trace has its own temperature, so that cannot be fixed or free. If the electrons "
            "may be warmer than the thermometer, give --free base_temperature."
        )
    if "gate_phase" in named and "gate_depth" not in named:
        raise InputError("gate_phase needs a depth. Give --free gate_depth, or fix it.")
    if "gate_depth" in named:
        data, named = _with_largest_nominals(data), named | {"gate_phase"}
    for name in ranges:
        if name in (*_USUALLY_FREE, "x_left", *named) and not data.keys(name):
            data = _with_rows(data, name, name in requests.per_trace)
    if not data.is_driven:
        data = _with_rows(data, "v_osc", False).changing(["v_osc"], value=0.0)

    def keys_of(key: str) -> list[str]:
        name, number = name_of(key), _NUMBERED.fullmatch(key)[2]  # type: ignore[index]
        keys = data.keys(name)
        return [choice(f"A key of {name}", name + number, keys)] if number else keys

    table, read = dict(data.parameters), partial(_number, data.quantum, g_unit, scheme)
    table["x_left"] = Parameter("x_left", 0.0 if requests.stm else 0.5)
    if requests.g_factor is not None:
        table["g_factor"] = Parameter("g_factor", *_stated("g_factor", requests.g_factor, read))
    fixed = {key: (given, value) for given, value in requests.fix.items() for key in keys_of(given)}
    loose = {key for given in (*requests.bounds, *requests.free) for key in keys_of(given)}
    if both := loose & fixed.keys():
        raise InputError(f"{min(both)} is both fixed and free. Choose one.")
    for key, (given, value) in fixed.items():
        if key != "x_left" and not math.isnan(table[key].value):
            raise InputError(f"The {key.replace('_', ' ')} is given twice. Drop one.")
        table[key] = Parameter(table[key].name, *_stated(given, value, read))
    for key in (
        loose | {*data.keys(*_USUALLY_FREE, "gate_phase", *requests.per_trace)} - fixed.keys()
    ):
        if (name := table[key].name) in ranges:
            table[key] = _freed(data, key, table[key], *ranges[name])
    for given, pair in requests.bounds.items():
        table |= {key: _bounded(given, pair, table[key], read) for key in keys_of(given)}
    order = {key: (list(KINDS).index(each.name), len(key), key) for key, each in table.items()}
    data = replace(
        data, parameters={key: table[key] for key in sorted(table, key=order.__getitem__)}
    )
    _check(data, g_unit)
    return data if data.has_gate else data.without_gate()  # whose phase could not be fitted


def _ranges(data: Data) -> dict[str, tuple[tuple[float, float], float]]:
    """The default bounds and the step of each parameter that this fit can have.

    Those of an amplitude are in photons.
    """
    everywhere, contrast = (-math.inf, math.inf), float(np.ptp(data.measured))
    biases = [sweep.x for sweep in data.sweeps if sweep.axis == "bias"]
    # Without a bias, the other axes set the scale, for a g factor of 2.
    others = [abs(s.x) * energy_per_unit(s.axis, {"g_factor": 2}) for s in data.sweeps]
    voltage = np.concatenate(biases or [np.zeros(1), *others])
    span, largest = float(np.ptp(voltage)), max(abs(data.measured)) * lab_units()["Ω"].size
    ranges = {
        "t_k": ((span / (2000 if biases else 1e6), 10 * span), 0.02),
        "calibration" if data.keys("nominal") else "v_osc": ((0.0, _MOST_PHOTONS), 0.02),
        "v_shift": ((voltage.min() - span / 2, voltage.max() + span / 2), span / 2000),
        "scale": ((0.0, math.inf), contrast / data.quantum / 20),
        "offset": (everywhere, contrast / 50),
        "x_left": ((0.002, 0.5), 0.03),  # x_left and 1 - x_left are alike
        "temperature": ((span / 5000, span), 0.04),
        "base_temperature": ((span / 5000 if biases else span / 1e5, span), 0.04),
        "slope": (everywhere, contrast / span / 50),
        "curvature": (everywhere, contrast / span**2 / 12),
        "fano_phase": (everywhere, 0.01),
        "gate_depth": ((0.0, DEEPEST_GATE), 0.02),
        "gate_phase": (everywhere, 0.03),
        "series_resistance": ((0.0, 0.98 * data.quantum / largest), 0.005 * data.quantum / largest),
    }
    fields = [data.parameters[key].value for key in data.keys("field")]
    if tesla := max([0, *fields, *(abs(s.x).max() for s in data.sweeps if s.axis == "field")]):
        # From a splitting that is far too small to see to one far out of sight. The step moves a
        # split peak by a small part of its width.
        reach = span / (BOHR_MAGNETON * tesla)
        ranges["g_factor"] = ((reach / 2000, (10 if biases else 100) * reach), 0.005)
    absent = [*["v_osc", *GATE] * (not data.is_driven), *_OF_THE_BIAS * (not biases)]
    return {name: each for name, each in ranges.items() if name not in absent}


def _with_rows(data: Data, name: str, per_sweep: bool) -> Data:
    """One row for all sweeps or for each. An amplitude and the gate have one for each frequency."""
    point, is_amplitude = (
        data.point,
        data.is_driven and name in (*AMPLITUDES, *GATE, "largest_nominal"),
    )

    def group(number: int, sweep: Sweep) -> float | None:
        if is_amplitude:
            return sweep.own(point).get("frequency")
        is_unused = name == sweep.axis or (name in _OF_THE_BIAS and sweep.axis != "bias")
        return None if is_unused else number * per_sweep

    groups = [group(*pair) for pair in enumerate(data.sweeps)]
    distinct = [each for each in dict.fromkeys(groups) if each is not None]
    keys = {each: name + f"_{n}" * (len(distinct) > 1) for n, each in enumerate(distinct, start=1)}
    sweeps = [
        sweep if each is None else sweep._replace(keys={**sweep.keys, name: keys[each]})
        for sweep, each in zip(data.sweeps, groups, strict=True)
    ]
    table = {**data.parameters, **dict.fromkeys(keys.values(), Parameter(name))}
    return replace(data, sweeps=sweeps, parameters=table)


def _with_largest_nominals(data: Data) -> Data:
    """In a series of amplitudes, the gate's depth is stated at the largest of each frequency."""
    if not data.keys("nominal"):
        return data
    data = _with_rows(data, "largest_nominal", False)
    for key in data.keys("largest_nominal"):
        users = (s.own(data.point) for s in data.sweeps if key in s.keys.values())
        data = data.changing([key], value=max(own["nominal"] for own in users))
    return data


def amplitude_of_a_photon(data: Data, key: str) -> float:
    """The value of this amplitude at which its strongest V_osc is Ω."""
    users = [s.own(data.point) for s in data.sweeps if key in s.keys.values()]
    return users[0]["frequency"] / (max(own.get("nominal", 1.0) for own in users) or 1.0)


def _freed(
    data: Data, key: str, row: Parameter, bounds: tuple[float, float], step: float
) -> Parameter:
    if row.uncertainty:
        raise InputError(
            f"{key} has an uncertainty, and is also free. Drop the ± to fit it, or leave it fixed."
        )
    size = amplitude_of_a_photon(data, key) if row.name in AMPLITUDES else 1.0
    guess = math.nan if key == "x_left" else row.value
    return row._replace(value=guess, bounds=(size * bounds[0], size * bounds[1]), step=size * step)


def _bounded(given: str, pair: Any, row: Parameter, read: Any) -> Parameter:
    if count_of(pair) != 2 or isinstance(pair, set):
        raise InputError(f"The bounds of {given} must be a pair (low, high).")
    assert row.bounds
    sides = zip(pair[::-1] if given.startswith("attenuation") else pair, row.bounds, strict=True)
    low, high = (default if value is None else read(given, value) for value, default in sides)
    if not low < high:
        raise InputError(f"The lower bound of {given} must be below the upper one.")
    stays_positive = row.kind.is_logarithmic or row.name == "x_left"
    return row._replace(bounds=(low or row.bounds[0] if stays_positive else low, high))


def _stated(given: str, value: Any, read: Any) -> tuple[float, float]:
    number, uncertainty = quantities.uncertain(given, value, partial(read, given))
    if given == "g_factor" and not number:
        raise InputError("g_factor cannot be zero. For no splitting, set the field to 0.")
    if given in ("t_k", "t_half", "x_left") and not number:
        hint = " For the tip of an STM, give --stm instead." * (given == "x_left")
        raise InputError(f"{given} cannot be fixed at 0; give a positive value.{hint}")
    return number, uncertainty


def _number(quantum: float, g_unit: str, scheme: str, given: str, value: Any) -> float:
    if (name := _NUMBERED.fullmatch(given)[1]) == "attenuation":  # type: ignore[index]
        return quantities.calibration_of_attenuation(value)
    if name == "series_resistance":
        return quantities.ohms(value)
    kind = KINDS[_ALIASES.get(name, name)]
    if kind.unit in ("µV", "µeV"):
        number = quantities.energy(given, value)
    else:
        dimension = CONDUCTANCE if name == "offset" and g_unit != ARBITRARY else None
        number, unit = parse_quantity(given, value, dimension)
        number *= unit.size * quantum if unit else 1
    if name == "gate_depth" and number > DEEPEST_GATE:
        raise InputError(f"{given} must be at most {DEEPEST_GATE}, not {value}.")
    if name == "g_factor":  # G is even in it
        return abs(number)
    if (number < 0 and not kind.is_signed) or (name == "x_left" and number >= 1):
        raise InputError(f"{given} cannot be {value}: keep it positive, and x_left below 1.")
    return number / half_temperature(scheme) if name == "t_half" else number


def _check(data: Data, g_unit: str) -> None:
    if len(data.measured) * len(data.free) > _MOST_DERIVATIVES:
        raise TooLargeError(
            f"The fit has {len(data.measured):,} points and {len(data.free):,} free parameters, "
            f"and the limit of their product is {_MOST_DERIVATIVES:,}. Fit fewer traces, or give "
            "--each."
        )
    if not (row := data.parameters.get("series_resistance")) or not (row.bounds or row.value):
        return
    if g_unit == ARBITRARY:
        raise InputError(
            "A series resistance cannot be used with arbitrary units: what drops across it depends "
            "on the true conductance. Give the trace's --g-unit, or leave out --series-resistance."
        )
    highest = max(np.quantile(sweep.y, 0.98) for sweep in data.sweeps)
    if (share := resistance_of(data.point, data.quantum) * highest) >= 1:
        raise InputError(
            f"A series resistance of {row.value:.4g} Ω is {share:.3g} times the whole measured "
            "resistance at the peak. Check it and the trace's unit, and that it was not taken off "
            "already."
        )
