"""The electrons' temperature. It is never taken to be zero, nor as low as a thermometer says."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

from ....core.errors import InputError
from ....core.options import flow_of
from ....core.units import lab_units
from ....files.trace import Trace
from ....kondo.theory import is_known_when_warm
from ..data import STATED, USUAL, Data, Parameter, Point
from ..quantities import not_negative
from ..request import FitRequest
from .term import AGREEMENT, SQUARE, Addition, FitTerm, given_rows, is_map_of

_FIRST_GUESS = 0.2  # T/T_K; in the middle of what is usual for a dot
# Of the highest. At T = 0 the flows have other settings, across which no derivative can be taken.
_COLDEST = 1e-7
_NOTABLE = 0.3  # T/T_K, at which the peak has lost about a quarter of its height
# Electrons can only be warmer than the thermometer, so noise asks for that half as often as this.
_CHANCE_OF_WARM_ELECTRONS = 0.04


def temperature_of(own: Point) -> float:
    return math.hypot(own.get("temperature", 0.0), own.get("base_temperature", 0.0))


def is_warm(data: Data) -> bool:
    """Whether any temperature is not zero, or is still to be found."""
    return any(s.axis == "temperature" or temperature_of(s.own(data.point)) for s in data.sweeps)


def _thermometer(trace: Trace) -> float | None:
    """What the file states, in µeV."""
    if "temperature" in trace._setting:
        return trace._setting["temperature"]
    if trace.temperature_k is None or trace.axis == "temperature":
        return None
    return max(trace.temperature_k, 0) * lab_units()["K"].size


def _in_millikelvin(energy: float) -> str:
    return f"{energy / lab_units()['mK'].size:.4g} mK"


class _Heat(FitTerm):
    unit, ending, quoted_in = "µeV", "_uev", "mK"
    coordinate, is_nuisance = SQUARE, True

    def bounds(self, data: Data, key: str) -> tuple[float, float]:
        return _COLDEST * data.span, data.span

    def within(self, low: float, high: float, default: tuple[float, float]) -> tuple[float, float]:
        return low or _COLDEST * high, high

    def size(self, data: Data, own: Point) -> float:
        return 2 * (temperature_of(own) ** 2 + (_NOTABLE * own["t_k"]) ** 2)


class Temperature(_Heat):
    name, words, symbol = "temperature", "the electron temperature", "T"
    absent = "zero temperature"

    def added_to(self, data: Data, request: FitRequest) -> Data:
        """A temperature that is not given is fitted, from the thermometer's upwards.

        If thermometers differ between the traces, they stay fixed, and `BaseTemperature` adds
        the same unknown heat to each.
        """
        choices, is_map = request.choices, is_map_of(self.name, request, request.temperature)
        given = given_rows(
            self.name, request.temperature, request, partial(not_negative, self.name)
        )
        if any(given) and all(sweep.axis == self.name for sweep in data.sweeps):
            raise InputError("The trace sweeps the temperature itself. Leave out --temperature.")
        stated = [*map(_thermometer, request.traces)]
        if len(given) > 1 or given[0]:
            pairs = zip(given, stated, strict=False)
            return data.with_condition([row or self._unknown(data, low) for row, low in pairs])
        if not is_known_when_warm(flow_of(request.scheme)) and not any(stated):
            return data  # whoever chooses such a scheme asks for T = 0
        differ = len({*stated} - {None}) > 1 and (is_map or not choices.names(self.name))
        if differ or choices.names("base_temperature"):
            rows = [
                None if low is None else Parameter(self.name, low, origin=STATED) for low in stated
            ]
            if any(rows) or not choices.names(self.name):
                return data.with_condition(rows if len(set(rows)) > 1 else rows[:1])
        return data.with_condition([self._unknown(data, max(low or 0 for low in stated))])

    def _unknown(self, data: Data, lowest: float | None) -> Parameter:
        bounds = lowest or _COLDEST * data.span, (lowest or 0.0) + data.span
        return Parameter(self.name, bounds=bounds, origin=STATED if lowest else USUAL)

    def check(self, data: Data, request: FitRequest) -> None:
        if request.choices.names(self.name) and data.keys(self.name) != [self.name]:
            raise InputError(
                "Each trace has its own temperature, so that cannot be fixed or free. If the "
                "electrons may be warmer than the thermometer, give --free base_temperature."
            )

    def start(self, data: Data, own: Point) -> float:
        return _FIRST_GUESS * own["t_k"]

    def is_absent(self, data: Data) -> bool:
        return not is_warm(data) and not data.keys(self.name, "base_temperature")

    def assumptions(self, data: Data) -> Iterator[str]:
        for key in data.free_keys(self.name):
            origin, lowest = data.parameters[key].origin, _in_millikelvin(data.free[key][0])
            if origin == STATED:
                yield f"The temperature was fitted, with the file's {lowest} as its lower bound."
            elif origin == USUAL:
                yield "No temperature was given, so it was fitted."

    def warnings(
        self, data: Data, request: FitRequest, errors: Mapping[str, float]
    ) -> Iterator[str]:
        for trace, own in zip(request.traces, data.by_trace, strict=True):
            stated, used = _thermometer(trace), temperature_of(own)
            if stated and used < (1 - AGREEMENT) * stated:
                yield (
                    f"{trace._label} states a temperature of {_in_millikelvin(stated)}, but "
                    f"{_in_millikelvin(used)} was used. Electrons are not colder than the "
                    "thermometer."
                )


class BaseTemperature(_Heat):
    name, words, symbol = "base_temperature", "the base temperature T_0", "T_0"

    def added_to(self, data: Data, request: FitRequest) -> Data:
        rows = [data.parameters[key] for key in data.keys("temperature")]
        has_thermometers = any(row.origin == STATED and not row.bounds for row in rows)
        if has_thermometers and not request.choices.names(self.name):
            return self.with_free_rows(data, False, USUAL)
        return super().added_to(data, request)

    def additions(self, data: Data) -> Iterator[Addition]:
        # Along a sweep of the thermometer, the curve itself shows where the electrons stop cooling.
        if any(s.axis == "temperature" for s in data.sweeps) and not data.keys(self.name):
            words = "a base temperature, below which the electrons do not cool"
            yield Addition(self.name, words, chance=_CHANCE_OF_WARM_ELECTRONS)

    def assumptions(self, data: Data) -> Iterator[str]:
        if self.name in data.free and data.parameters[self.name].origin == USUAL:
            yield (
                "The files' temperatures were taken as lower bounds, and the electrons' as the "
                "root of T² + T_0², with a fitted base temperature T_0."
            )
