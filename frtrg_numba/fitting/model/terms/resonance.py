"""The Kondo resonance: how wide it is, where it lies, and whether it is lopsided."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.units import lab_units
from ....solver.static import half_temperature
from ..data import Data, Parameter, Point
from ..peak import Curve, Peak
from ..request import FitRequest
from .heat import temperature_of
from .term import LOGARITHM, Addition, Condition, FitTerm

# T_K over the data's span. Against the temperature or the field, it can lie far below the points.
_NARROWEST, _NARROWEST_OFF_THE_BIAS, _WIDEST = 1 / 2000, 1e-6, 10
_OPEN = -math.inf, math.inf
_LOWEST_PHASES = {"fano_phase": -math.pi / 2, "gate_phase": -math.pi}  # as they are reported


class KondoTemperature(FitTerm):
    name, words, symbol, unit, ending = "t_k", "T_K", "T_K", "µeV", "_uev"
    coordinate, is_usual = LOGARITHM, True

    def read(self, spelling: str, value: Any, data: Data, request: FitRequest) -> float:
        number = super().read(spelling, value, data, request)
        return number / half_temperature(request.scheme) if spelling == "t_half" else number

    def check_fixed(self, spelling: str, value: float) -> None:
        if not value:
            raise InputError(f"{spelling} cannot be fixed at 0; give a positive value.")

    def bounds(self, data: Data, key: str) -> tuple[float, float]:
        narrowest = _NARROWEST if data.has_bias else _NARROWEST_OFF_THE_BIAS
        return narrowest * data.span, _WIDEST * data.span


class Shift(FitTerm):
    name, words, symbol = "v_shift", "the bias offset", r"V_\mathrm{shift}"
    unit, ending = "µV", "_uv"
    is_usual = is_signed = needs_bias = True

    def bounds(self, data: Data, key: str) -> tuple[float, float]:
        return data.ends[0] - data.span / 2, data.ends[1] + data.span / 2

    def size(self, data: Data, own: Point) -> float:
        return own["t_k"] + temperature_of(own)

    def large_error(self, data: Data, own: Point) -> float:
        return self.size(data, own)

    def additions(self, data: Data) -> Iterator[Addition]:
        return self.each_sweep_its_own(data, "a shift of the bias for each sweep")

    def warnings(
        self, data: Data, request: FitRequest, errors: Mapping[str, float]
    ) -> Iterator[str]:
        for trace in request.traces:
            is_in_kelvin = trace.axis == "bias" and lab_units()[trace.v_unit].kind == "temperature"
            if is_in_kelvin and np.min(trace.voltage) >= 0:
                yield (
                    f"{trace._label} was fitted against a bias in {trace.v_unit}. If that is the "
                    'temperature, make the Trace with axis="temperature".'
                )


class RestingBias(Condition):
    """That of a sweep of the temperature or the field."""

    name, words, symbol, unit, ending = "bias", "the resting bias", "V", "µV", "_uv"
    is_signed = True

    def added_to(self, data: Data, request: FitRequest) -> Data:
        biases = (trace._setting.get("bias") for trace in request.traces)
        return data.with_condition([Parameter("bias", v) if v else None for v in biases])


class Phase(FitTerm):
    unit, is_signed = "rad", True

    def large_error(self, data: Data, own: Point) -> float:
        return 2.0


class FanoPhase(Phase):
    name, words, symbol = "fano_phase", "the Fano phase", r"\varphi"
    needs_bias = True

    def additions(self, data: Data) -> Iterator[Addition]:
        # Under a drive, a shaken gate makes a peak lopsided too.
        if data.has_bias and not data.keys(self.name, "frequency"):
            yield Addition(self.name, "a Fano phase, for a lopsided peak", after="slope")


def with_fano_phase(peak: Peak, own: Point) -> Curve:
    """A second tunnelling path. A phase near π turns the peak into a dip."""
    if not (phase := own.get("fano_phase")):
        return peak.at
    return lambda v: math.cos(phase) * peak.at(v) + math.sin(phase) * peak.transform(v)


def may_turn(data: Data) -> bool:
    """Whether a dip may stand in the sign of the heights, and just as well in the Fano phase."""
    ends = (data.free.get(key, (0, 1)) for key in data.keys("height", "scale"))
    return data.free.get("fano_phase") == _OPEN and all(low == -high for low, high in ends)


def with_plain_phases(data: Data, point: Point) -> dict[str, float]:
    """The same signal, with each phase in its usual period, and a dip in the Fano phase."""
    plain, heights = dict(point), data.keys("height", "scale")
    if may_turn(data) and point[heights[0]] < 0:
        plain |= {key: -point[key] for key in heights}
        plain["fano_phase"] += math.pi
    for name, lowest in _LOWEST_PHASES.items():
        for key in (key for key in data.keys(name) if data.free.get(key) == _OPEN):
            plain[key] = (plain[key] - lowest) % math.tau + lowest
    return plain
