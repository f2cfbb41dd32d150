"""A magnetic field: in tesla with a g factor, or as the splitting that it makes."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ....core.arguments import parse_quantity
from ....core.errors import InputError
from ....core.units import BOHR_MAGNETON, MAGNETIC
from ....files.tables.field import NEGLIGIBLE_TESLA
from ....files.trace import Trace
from ..data import STATED, Data, Parameter, Point
from ..quantities import one_or_each, uncertain
from ..request import FitRequest
from .term import AGREEMENT, LOGARITHM, Condition, FitTerm

# The splitting over the data's span: from far too small to see, to far out of sight.
_SMALLEST, _LARGEST, _LARGEST_OFF_THE_BIAS = 1 / 2000, 10, 100


def splitting_of(own: Point) -> float:
    return own.get("splitting", 0.0) + BOHR_MAGNETON * own.get("g_factor", 0) * own.get("field", 0)


def has_field(data: Data) -> bool:
    return any(s.axis == "field" or splitting_of(s.own(data.point)) for s in data.sweeps)


def largest_tesla(data: Data) -> float:
    swept = (abs(sweep.x).max() for sweep in data.sweeps if sweep.axis == "field")
    return max([0.0, *data.values("field"), *swept])


def _stated_tesla(trace: Trace) -> float | None:
    """The field of a map's cut may have further components beside the map's axis."""
    return trace._setting.get("field") if trace.field_t is None else trace.field_t


def _has_g_factor(request: FitRequest) -> bool:
    return request.g_factor is not None or request.choices.names("g_factor")


class Splitting(Condition):
    """`Field` adds its rows, since one argument gives either."""

    name, words, symbol, unit, ending = "splitting", "the Zeeman splitting", "h", "µeV", "_uev"


class Field(Condition):
    name, words, symbol, unit, ending = "field", "the magnetic field", "B", "T", "_t"
    absent = "no magnetic field"

    def added_to(self, data: Data, request: FitRequest) -> Data:
        traces, given = request.traces, request.field
        is_map = any("field" in trace._setting for trace in traces)
        are_swept = [trace.axis == "field" for trace in traces]
        if given is not None and (is_map or all(are_swept)):
            what, mend = ("map", ", or pick one cut with --where") if is_map else ("trace", "")
            raise InputError(
                f"The {what} brings its own values of the field. Leave out --field{mend}."
            )
        rows = [_from_argument(value) for value in one_or_each("field", given, len(traces))]
        if not all(rows):
            is_needed = given is None and (_has_g_factor(request) or is_map or any(are_swept))
            pairs = zip(rows * (len(traces) // len(rows)), traces, strict=True)
            rows = [row or _from_file(trace, is_needed) for row, trace in pairs]
        names = {row.name for row in rows if row and row.value}
        name = _one_name(names | {"field"} if any(are_swept) else names, rows, request)
        return data.with_condition([row and row._replace(name=name) for row in rows])

    def is_absent(self, data: Data) -> bool:
        return not has_field(data) and not data.keys("field", "splitting")

    def warnings(
        self, data: Data, request: FitRequest, errors: Mapping[str, float]
    ) -> Iterator[str]:
        for trace, own in zip(request.traces, data.by_trace, strict=True):
            tesla, used = _stated_tesla(trace), own.get("field", 0.0)
            if tesla is None or own.get("splitting"):
                continue
            if not math.isclose(abs(tesla), used, rel_tol=AGREEMENT, abs_tol=NEGLIGIBLE_TESLA):
                yield f"{trace._label} states a field of {tesla:.4g} T, but {used:.4g} T was used."


def _one_name(names: set[str], rows: list[Parameter | None], request: FitRequest) -> str:
    """Of all rows: "field" or "splitting"."""
    if len(names) > 1:
        raise InputError("Some fields are in tesla and some are not. Give all alike.")
    if names == {"splitting"} and _has_g_factor(request):
        raise InputError(
            "The field is given as an energy, which has the g factor in it already. Give it in "
            "tesla, or leave out the g factor."
        )
    if names == {"field"} and not _has_g_factor(request):
        stated = [row.value for row in rows if row and row.origin == STATED]
        says, other_way = "", ""
        if any("field" in trace._setting for trace in request.traces):
            other_way = " To fit one cut of the map, pick it with --where."
        elif any(stated):
            says = f"The file states a magnetic field of {max(stated):.4g} T. "
            other_way = " If the field was off, give --field 0."
        raise InputError(
            f"{says}A field in tesla needs the dot's g factor, which is never assumed. Give "
            f"--g-factor, or fit it with --free g_factor.{other_way}"
        )
    return min(names, default="splitting")


def _from_file(trace: Trace, is_needed: bool) -> Parameter | None:
    if trace.axis == "field":
        return None
    if (tesla := _stated_tesla(trace)) is not None:
        is_there = is_needed or abs(tesla) > NEGLIGIBLE_TESLA
        return Parameter("field", abs(tesla), origin=STATED) if is_there else None
    if trace._unclear_field:
        raise InputError(
            f"{trace.name} speaks of a magnetic field, but states no clear one: "
            f"{trace._unclear_field}. Give --field, as in 0.5T, with a g factor; or --field 0 if "
            "it was off."
        )
    if is_needed:
        raise InputError(
            f"A g factor needs a field, but {trace.name} states no clear one. Give --field, as in "
            "0.5T, once or for each trace."
        )
    return None


def _from_argument(given: Any) -> Parameter | None:
    names = set()

    def size(value: Any) -> float:
        number, unit = parse_quantity("field", value, MAGNETIC)
        if number and unit is None:
            raise InputError(f"field needs a unit, as in '0.5T' or '80uV'; not {given!r}.")
        names.add("field" if unit and unit.dimension == MAGNETIC else "splitting")
        return number * (unit.size if unit else 0)

    if given is None:
        return None
    value, uncertainty = uncertain("field", given, size)
    if len(names) > 1:
        raise InputError(f"Give the field and its uncertainty both in tesla or not; not {given!r}.")
    return Parameter(names.pop(), abs(value), uncertainty)


class GFactor(FitTerm):
    name, words, symbol = "g_factor", "the g factor", "g"
    coordinate = LOGARITHM

    def applies(self, data: Data) -> bool:
        return largest_tesla(data) > 0

    def added_to(self, data: Data, request: FitRequest) -> Data:
        if _has_g_factor(request) and not self.applies(data):
            raise InputError("A g factor needs a field that is not zero. Give --field, as in 0.5T.")
        if request.g_factor is None:
            return super().added_to(data, request)
        value, uncertainty = uncertain(
            self.name, request.g_factor, lambda text: self.read(self.name, text, data, request)
        )
        self.check_fixed(self.name, value)
        return data.with_condition([Parameter(self.name, value, uncertainty)])

    def read(self, spelling: str, value: Any, data: Data, request: FitRequest) -> float:
        return abs(parse_quantity(spelling, value, None)[0])  # G is even in it

    def check_fixed(self, spelling: str, value: float) -> None:
        if not value:
            raise InputError("g_factor cannot be zero. For no splitting, set the field to 0.")

    def bounds(self, data: Data, key: str) -> tuple[float, float]:
        reach = data.span / (BOHR_MAGNETON * largest_tesla(data))
        return _SMALLEST * reach, (_LARGEST if data.has_bias else _LARGEST_OFF_THE_BIAS) * reach

    def size(self, data: Data, own: Point) -> float:
        return 0.25  # which moves a well split peak by about its width

    def start(self, data: Data, own: Point) -> float:
        return 1.0
