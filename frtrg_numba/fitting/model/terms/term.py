"""A *term* is one thing that a fit can know or find, such as the temperature or a slope.

Its object says how it is read, what a file states of it, whether it is fitted, within what bounds,
from what start, and how it is put into words. Its effect on the signal stands beside it.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, NamedTuple

from ....core.arguments import parse_quantity
from ....core.errors import InputError
from ....core.units import lab_units
from ..data import ASKED, USUAL, Data, Parameter, Point, Sweep
from ..quantities import energy, one_or_each, uncertain
from ..request import FitRequest

AGREEMENT = 0.02  # of a given condition with the one that a file states, which may be a read-back
# How often white noise may ask for a further term. With all of them, about 2 fits in 100 then add
# one without cause, by the benchmark `fit-errors`.
CHANCE = 0.002


class SearchCoordinate(NamedTuple):
    """The function of a value in which the signal is most nearly linear. It rises with it."""

    of: Callable[[float], float]
    back: Callable[[float], float]

    def value_per_unit(self, value: float, error: float) -> float:
        """Turns an error of the coordinate into one of the value, two of which reach as far."""
        if self in (PLAIN, LOGARITHM):
            return 1.0 if self is PLAIN else value
        ends = (self.back(self.of(value) + side * error) for side in (-2, 2))
        return max(abs(end - value) for end in ends) / (2 * error or 1)


PLAIN = SearchCoordinate(float, float)
LOGARITHM = SearchCoordinate(math.log, math.exp)
# For what the signal is even in. A search in the value itself could never leave zero.
SQUARE = SearchCoordinate(lambda value: value * value, lambda square: math.sqrt(max(square, 0)))


class Addition(NamedTuple):
    """A term that the fit adds by itself if the data ask for it."""

    name: str
    words: str
    per_sweep: bool = False
    chance: float = CHANCE
    after: str = ""  # a plainer term that looks alike; only what that leaves counts


class FitTerm:
    name: str
    words: str
    symbol: str  # in Matplotlib's math notation
    unit = ""  # of its values; {} stands for that of the conductance
    ending = ""  # of its key in the JSON
    quoted_in = ""  # the unit in sentences, if it is another
    coordinate = PLAIN
    is_signed = False
    is_linear = False  # the signal is, in it; or nearly so
    is_condition = False  # so it is listed among the results only if it is fitted
    is_usual = False  # so it is fitted unless it is fixed
    needs_bias = False  # so a sweep of the temperature or the field lacks it
    # It is fitted only so that the errors cover it. It may well stay open, or rest on a bound.
    is_nuisance = False
    absent = ""  # what a fit assumes if it lacks this term

    # ---- Its rows in the table

    def applies(self, data: Data) -> bool:
        """Whether this fit can have it as a parameter."""
        return data.has_bias or not self.needs_bias

    def added_to(self, data: Data, request: FitRequest) -> Data:
        """With its rows as they are before any is fixed or bounded."""
        is_named = request.choices.names(self.name)
        if not self.applies(data) or not (self.is_usual or is_named):
            return data
        per_sweep = self.name in request.choices.per_trace
        return self.with_free_rows(data, per_sweep, ASKED if is_named else USUAL)

    def with_free_rows(self, data: Data, per_sweep: bool, origin: str) -> Data:
        def group(number: int, sweep: Sweep) -> Hashable:
            if self.needs_bias and sweep.axis != "bias":
                return None
            return number if per_sweep else self.shared_by(sweep.own(data.point))

        data = data.with_rows(Parameter(self.name, origin=origin), group)
        return self.freed(data, data.keys(self.name))

    def freed(self, data: Data, keys: list[str]) -> Data:
        rows = data.parameters
        return data.replacing({k: rows[k]._replace(bounds=self.bounds(data, k)) for k in keys})

    def shared_by(self, own: Point) -> Hashable:
        """Sweeps for which this is the same share a row."""
        return "all"

    def read(self, spelling: str, value: Any, data: Data, request: FitRequest) -> float:
        """A value in `fix` or `bounds`, where the term is spelt so."""
        if self.unit in ("µV", "µeV"):
            number = energy(spelling, value)
        else:
            number = parse_quantity(spelling, value, None)[0]
        if number < 0 and not self.is_signed:
            raise InputError(f"{spelling} cannot be {value}: keep it positive.")
        return number

    def check_fixed(self, spelling: str, value: float) -> None:
        """Refuses a value that may be a bound, but nothing else."""

    def bounds(self, data: Data, key: str) -> tuple[float, float]:
        return -math.inf, math.inf

    def within(self, low: float, high: float, default: tuple[float, float]) -> tuple[float, float]:
        """The bounds that the search gets for these of the user."""
        if self.coordinate is LOGARITHM and not low:
            return min(default[0], high / 2), high
        return low, high

    def check(self, data: Data, request: FitRequest) -> None:
        """Refuses a whole table that makes no sense for this term."""

    # ---- The search

    def size(self, data: Data, own: Point) -> float:
        """A change of its coordinate that changes the signal by about as much as the peak."""
        return 1.0

    def start(self, data: Data, own: Point) -> float:
        """If it has no value yet. `own` has those of the terms before it, at least."""
        return 0.0

    def additions(self, data: Data) -> Iterator[Addition]:
        yield from ()

    def each_sweep_its_own(self, data: Data, words: str) -> Iterator[Addition]:
        if len(data.sweeps) > 1 and self.name in data.free:
            yield Addition(self.name, words, per_sweep=True)

    def with_addition(self, data: Data, per_sweep: bool) -> Data:
        """What the user has bounded stays bounded."""
        wider = self.with_free_rows(data, per_sweep, USUAL)
        if bounds := data.free.get(self.name):
            return wider.changing(wider.keys(self.name), bounds=bounds)
        return wider

    # ---- Words

    def quoted_unit(self, g_unit: str) -> tuple[str, float]:
        """The unit in sentences, and its size in that of the values."""
        if not self.quoted_in:
            return self.unit.format(g_unit), 1.0
        return self.quoted_in, lab_units()[self.quoted_in].size / lab_units()[self.unit].size

    def large_error(self, data: Data, own: Point) -> float:
        """What its error is measured against. Where zero is a likely value, that is no guide."""
        return abs(own[self.name])

    def is_absent(self, data: Data) -> bool:
        return not data.keys(self.name)

    def assumptions(self, data: Data) -> Iterator[str]:
        """What the fit did about it without being told. `data` has the fitted values."""
        yield from ()

    def remarks(self, data: Data, request: FitRequest) -> Iterator[str]:
        yield from ()

    def warnings(
        self, data: Data, request: FitRequest, errors: Mapping[str, float]
    ) -> Iterator[str]:
        yield from ()


class Condition(FitTerm):
    """One that is given and never fitted."""

    is_condition = True

    def applies(self, data: Data) -> bool:
        return False


def given_rows(
    name: str, given: Any, request: FitRequest, convert: Callable[[Any], float]
) -> list[Parameter | None]:
    """From an argument that has one value for all traces or one for each: a row or None each."""
    values = one_or_each(name, given, len(request.traces))
    return [None if v is None else Parameter(name, *uncertain(name, v, convert)) for v in values]


def or_stated(
    given: list[Parameter | None], stated: list[Parameter | None]
) -> list[Parameter | None]:
    """What a file states counts where nothing was given. Files that agree share a row."""
    if all(given):
        return given
    if not any(given) and len(set(stated)) == 1:
        return stated[:1]
    for_each = given * (len(stated) // len(given))
    return [own or of_file for own, of_file in zip(for_each, stated, strict=True)]


def is_map_of(name: str, request: FitRequest, given: Any) -> bool:
    """Whether the traces are cuts at several values of this condition."""
    are_cuts = [name in trace._setting for trace in request.traces]
    if any(are_cuts) and (given is not None or not all(are_cuts)):
        raise InputError(
            f"The map brings its own values of the {name}. Leave out --{name} and other files, "
            "or pick one cut with --where."
        )
    return any(are_cuts)
