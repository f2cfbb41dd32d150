"""How high the peak is, and why: uneven leads, or an unknown gain.

Uneven leads lower the peak by 4 x_L x_R, and they also sharpen it, since less current flows to
dephase the spin. So a fit must know how much of a low height is due to them. There are three cases.

- In real units, all of it is. The table has only the peak's `height`, which gives x_left. Beyond
  the unitary limit the leads are equal, and the scale takes the rest.
- In arbitrary units, or if the scale is freed, the table has the height and x_left.
- If the user fixes or bounds the scale or x_left, the table has those two as they are.

The height exists only while the fit runs. `as_reported` turns it into a scale and x_left.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ....core.errors import InputError
from ....kondo.exact.correction import transmission
from ..data import ASKED, USUAL, Data, Parameter, Point, Sweep
from ..request import FitRequest
from .term import Addition, FitTerm, SearchCoordinate

UNITARY = -1.0, 1.0  # the heights that a dot can have; a dip has a negative one
_CLEARLY_TOO_HIGH = 1.1  # of 2e²/h, with room for a calibration
# The least x_left of which only the shape tells. It is within 0.1% of a tip in T_K, but still
# needs a flow, without which nothing would depend on it.
_WEAKEST_SEEN, _WEAKEST = 2.5e-4, 1e-15
_FIRST_GUESS = 0.15  # of x_left; half way between a tip and equal leads, in 4 x_L x_R
_LOST_OTHERWISE = 0.2  # of the height; the budget asks what that would change


def _share_for(height: float) -> float:
    """The x_left, up to ½, whose 4 x_L x_R is nearest to this."""
    height = min(max(height, _WEAKEST), 1)
    return height / (2 + 2 * math.sqrt(1 - height))


def x_left_of(own: Point) -> float:
    return own["x_left"] if "x_left" in own else _share_for(abs(own["height"]))


def height_of(own: Point) -> float:
    """Of the peak at T = 0, in 2e²/h. A tip has x_left = 0, and 4 x_L x_R in its scale."""
    return own["height"] if "height" in own else own["scale"] * (transmission(own["x_left"]) or 1)


def is_tied(data: Data) -> bool:
    """Whether the height gives the asymmetry."""
    return not data.keys("x_left")


def carrier_of(data: Data, sweep: Sweep) -> str | None:
    """The name of the free term that a sweep's height is proportional to, in its coordinate."""
    names = ("height", "scale", "x_left")
    return next((name for name in names if sweep.keys.get(name) in data.free), None)


def with_height_lost(own: Point) -> dict[str, float]:
    """The same peak, if the leads were more even, and a part of its height were lost otherwise."""
    return {**own, "x_left": _share_for(abs(own["height"]) / (1 - _LOST_OTHERWISE))}


def _is_unrestricted(request: FitRequest) -> bool:
    return not (
        request.stm or request.choices.restricts("scale") or request.choices.fixes("x_left")
    )


def _has_unknown_gain(request: FitRequest) -> bool:
    return not request.has_real_units or request.choices.names("scale")


def _searches_height(data: Data, request: FitRequest) -> bool:
    if _has_unknown_gain(request):  # at zero bias, the asymmetry is only one more gain
        return _is_unrestricted(request) and data.has_bias
    return _is_unrestricted(request) and not request.choices.restricts("x_left")


class _Factor(FitTerm):
    is_signed = is_linear = True

    def additions(self, data: Data) -> Iterator[Addition]:
        return self.each_sweep_its_own(data, "a scale for each sweep")


class Height(_Factor):
    name, words, symbol = "height", "the peak's height", r"G_0"

    def applies(self, data: Data) -> bool:
        return False

    def added_to(self, data: Data, request: FitRequest) -> Data:
        if not _searches_height(data, request):
            return data
        data = self.with_free_rows(data, "scale" in request.choices.per_trace, USUAL)
        return data if _has_unknown_gain(request) else data.changing([self.name], bounds=UNITARY)

    def additions(self, data: Data) -> Iterator[Addition]:
        if data.free.get(self.name) == UNITARY:
            words = "a scale, since the peak is higher than equal leads allow"
            yield Addition(self.name, words)
        yield from super().additions(data)

    def with_addition(self, data: Data, per_sweep: bool) -> Data:
        """Heights that differ between the sweeps have an unknown gain in them."""
        wider = self.with_free_rows(data, per_sweep, USUAL)
        if not (per_sweep and is_tied(wider)):
            return wider
        if wider.has_bias:
            return Asymmetry().with_free_rows(wider, False, USUAL)
        return wider.with_condition([Parameter("x_left", 0.5, origin=USUAL)])

    def size(self, data: Data, own: Point) -> float:
        return max(abs(own["height"]), data.contrast / data.quantum)

    def start(self, data: Data, own: Point) -> float:
        return 2 * data.contrast / data.quantum  # a warm or driven peak shows about half of it


class Gain(_Factor):
    name, words, symbol = "scale", "the scale", r"\mathrm{scale}"

    def added_to(self, data: Data, request: FitRequest) -> Data:
        if _searches_height(data, request):
            return data
        if _is_unrestricted(request) and not _has_unknown_gain(request):
            return data.with_condition([Parameter(self.name, 1.0, origin=USUAL)])
        return self.with_free_rows(data, self.name in request.choices.per_trace, ASKED)

    def size(self, data: Data, own: Point) -> float:
        least = data.contrast / data.quantum / (transmission(own["x_left"]) or 1)
        return max(abs(own["scale"]), least)

    def start(self, data: Data, own: Point) -> float:
        return 1.0

    def warnings(
        self, data: Data, request: FitRequest, errors: Mapping[str, float]
    ) -> Iterator[str]:
        sweep = max(data.sweeps, key=lambda each: height_of(each.own(data.point)))
        key, height = sweep.keys[self.name], height_of(sweep.own(data.point))
        if height < 0 and not data.keys("fano_phase") and not request.choices.restricts(self.name):
            yield (
                "The trace has a dip, not a peak, so it was fitted upside down, with a negative "
                "scale. That is right for a second tunnelling path, as in STM, and if the "
                "lock-in's phase was off by 180°. If it is a split peak, give its --field."
            )
        if request.has_real_units and key in errors:
            lowest = height * (1 - 2 * errors[key] / (abs(data.point[key]) or 1))
            if min(lowest, height) > _CLEARLY_TOO_HIGH:
                yield (
                    f"At T = 0 this peak would reach {height:.3g} times 2e²/h, and no Kondo dot "
                    "can exceed that unitary limit. Check the unit of dI/dV (e²/h or 2e²/h), and "
                    "any gain. If the scale is arbitrary, give --g-unit a.u."
                )


class Asymmetry(FitTerm):
    name, words, symbol = "x_left", "the left lead's share of the coupling", "x_L"
    coordinate, is_nuisance = SearchCoordinate(transmission, _share_for), True

    def added_to(self, data: Data, request: FitRequest) -> Data:
        if request.stm and request.choices.names(self.name):
            raise InputError(
                "--stm says that x_left is negligibly small. Give only one of the two."
            )
        if request.stm:
            return data.with_condition([Parameter(self.name, 0.0)])
        if data.keys("height") and not _has_unknown_gain(request):
            return data
        is_known_gain = not _has_unknown_gain(request) or request.choices.fixes("scale")
        if data.has_bias or is_known_gain or request.choices.names(self.name):
            return self.with_free_rows(data, False, USUAL)
        return data.with_condition([Parameter(self.name, 0.5, origin=USUAL)])

    def read(self, spelling: str, value: Any, data: Data, request: FitRequest) -> float:
        if (number := super().read(spelling, value, data, request)) >= 1:
            raise InputError(f"x_left cannot be {value}: keep it positive, and x_left below 1.")
        return number

    def check_fixed(self, spelling: str, value: float) -> None:
        if not value:
            raise InputError(
                "x_left cannot be fixed at 0; give a positive value. For the tip of an STM, give "
                "--stm instead."
            )

    def bounds(self, data: Data, key: str) -> tuple[float, float]:
        return _WEAKEST_SEEN if data.keys("height") else _WEAKEST, 0.5

    def within(self, low: float, high: float, default: tuple[float, float]) -> tuple[float, float]:
        """x_left and 1 - x_left are alike."""
        return max(min(low, 1 - high), min(default[0], high / 2)), min(high, 1 - low, 0.5)

    def size(self, data: Data, own: Point) -> float:
        return 1.0 if "height" in own else transmission(own["x_left"])

    def start(self, data: Data, own: Point) -> float:
        return _FIRST_GUESS

    def assumptions(self, data: Data) -> Iterator[str]:
        row, scales = data.parameters[self.name], data.free_keys("scale")
        if row.origin != USUAL:
            return
        if row.bounds and scales:
            yield "The scale is unknown, so the errors cover every asymmetry that the data allow."
        elif row.bounds:
            yield "The asymmetry was fitted to the peak's height, with nothing else to lower it."
        elif data.has_bias:
            yield "The leads were taken to be equal, since no others allow so high a peak."

    def remarks(self, data: Data, request: FitRequest) -> Iterator[str]:
        is_open = self.name in data.free and data.free_keys("scale")
        if is_open and any(trace._is_from_stm for trace in request.traces):
            yield (
                "This file comes from an STM's software. If one lead is a tip, say so with --stm "
                "(stm=True), which narrows the errors."
            )


def as_reported(data: Data) -> tuple[Data, dict[str, dict[str, float]]]:
    """With scales and x_left in place of the heights. `data` has the fitted values.

    For each new free key, it also gives the derivatives of its coordinate by the old ones.
    """
    heights = {key: data.parameters[key] for key in data.keys("height")}
    if not heights:
        return data, {}
    if is_tied(data) and abs(data.point["height"]) <= 1:
        sign = math.copysign(1, data.point["height"])
        share = Parameter("x_left", x_left_of(data.point), 0, (_WEAKEST, 0.5), USUAL)
        scale = Parameter("scale", sign, origin=USUAL)
        reported = data.without("height").with_condition([share]).with_condition([scale])
        return reported, {"x_left": {"height": sign}}
    if is_tied(data):
        data = data.with_condition([Parameter("x_left", 0.5, origin=USUAL)])
    share_passed = transmission(data.point["x_left"])
    reported = data.with_rows(Parameter("scale"), lambda _, sweep: sweep.keys["height"])
    rows, derivatives = {}, {}
    for old, new in zip(heights, reported.keys("scale"), strict=True):
        value = data.point[old] / share_passed
        rows[new] = heights[old]._replace(name="scale", value=value)
        derivatives[new] = {old: 1 / share_passed}
        if "x_left" in data.free:
            derivatives[new]["x_left"] = -value / share_passed
    return reported.replacing(rows).without("height"), derivatives
