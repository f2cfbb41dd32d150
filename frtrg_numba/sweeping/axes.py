"""The values of one parameter, and the dimensions of a grid."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.arguments import parse_quantity, whole
from ..core.array_arguments import check_label, count_of, numbers_and_unit, numbers_in
from ..core.errors import InputError, TooLargeError, choice, suggestion
from ..core.quantities import QUANTITIES
from ..core.units import ENERGY, TIME, Unit, parse_unit, theory_size

MOST_POINTS = 10_000_000
_RANGE_KEYS = ("start", "stop", "num", "spacing")


class GivenNumbers(NamedTuple):
    """Numbers as the user gave them: one, or a row."""

    numbers: NDArray[np.float64]
    unit: Unit | None

    def in_theory_units(
        self, energy_uev: float | None, g_factor: float | None = None
    ) -> NDArray[np.float64]:
        if self.unit is None:
            return self.numbers
        return (
            self.numbers * self.unit.size / theory_size(self.unit.dimension, energy_uev, g_factor)
        )


def parse_values(name: str, given: Any) -> GivenNumbers:
    """A number, a list, a range {start, stop, num, spacing}, or a pair (list, unit)."""
    dimension = QUANTITIES[name].dimension if name in QUANTITIES else _dimension_of(name, given)
    if isinstance(given, Mapping):
        return _parse_range(name, given)
    pair_unit = None
    match given:
        case [row, str(symbol)] if dimension and np.iterable(row) and not isinstance(row, str):
            given, pair_unit = row, parse_unit(name, symbol, dimension)
    check_count(count_of(given))
    if not np.iterable(given) or isinstance(given, str):
        number, unit = parse_quantity(name, given, dimension)
        return GivenNumbers(np.array(number), unit)
    if pair_unit:
        numbers, unit = numbers_in(name, given, pair_unit), pair_unit
    else:
        numbers, unit = numbers_and_unit(name, given, dimension)
        check_label(name, given, unit)
    if numbers.ndim != 1:
        raise InputError(f"The axis {name} must be a flat list, not of shape {numbers.shape}.")
    if not len(numbers):
        raise InputError(f"The axis {name} is empty. Give it at least one value.")
    if not np.isfinite(numbers).all():
        raise InputError(
            f"The axis {name} holds NaN, infinity or a masked value; give finite numbers."
        )
    return GivenNumbers(numbers + 0.0, unit)


def _dimension_of(name: str, given: Any) -> str | None:
    """An argument of a user's function may be an energy or a time, as its unit says."""
    for dimension in (ENERGY, TIME) if not isinstance(given, Mapping) else ():
        with suppress(InputError):
            like = next(n for n, quantity in QUANTITIES.items() if quantity.dimension == dimension)
            return dimension if parse_values(like, given).unit else None
    return None


def _parse_range(name: str, given: Mapping[str, Any]) -> GivenNumbers:
    for key in given:
        if key not in _RANGE_KEYS:
            raise InputError(
                f"A range of {name} has no key {key!r}. {suggestion(key, _RANGE_KEYS)}"
            )
    if missing := [key for key in _RANGE_KEYS[:3] if key not in given]:
        raise InputError(f"The range of {name} lacks {' and '.join(missing)}.")
    (start, stop), unit = parse_values(name, [given["start"], given["stop"]])
    if (count := whole(f"{name}.num", given["num"], 0)) == 0:
        raise InputError(f"The axis {name} is empty. Give it a num of at least 1.")
    check_count(count)
    if choice(f"{name}.spacing", given.get("spacing", "linear"), ("linear", "log")) == "linear":
        return GivenNumbers(np.linspace(start, stop, count), unit)
    if start * stop <= 0:
        raise InputError(f"A log range of {name} cannot touch zero; move its start or its stop.")
    return GivenNumbers(np.geomspace(start, stop, count), unit)


def check_count(points: int) -> None:
    if points > MOST_POINTS:
        raise TooLargeError(
            f"The sweep has {points:,} points, and the limit is {MOST_POINTS:,}. "
            "Use coarser axes, or split it."
        )


def columns_of(points: Mapping[str, Any] | Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """A list of points, by parameter."""
    if hasattr(points, "keys"):
        return dict(points)
    if not isinstance(points, list | tuple) or not all(isinstance(p, Mapping) for p in points):
        raise InputError("points must be a list such as [{'v_avg': 1, 'v_osc': 2}, …].")
    if not points:
        raise InputError("The list of points is empty. Give at least one.")
    for number, point in enumerate(points, start=1):
        if set(point) != set(points[0]):
            raise InputError(
                f"Point {number} gives {sorted(point)}, but the first gives {sorted(points[0])}. "
                "Give the same parameters in all."
            )
    return {name: [point[name] for point in points] for name in points[0]}


def rounded(values: NDArray, scale: float) -> NDArray:
    """Values made equal where they differ by rounding only, as ±x of one range may."""
    mantissa, exponent = np.frexp(np.where(abs(values) < 1e-15 * scale, 0.0, values))
    return np.ldexp(np.round(mantissa * 2**40), exponent - 40)


class Dimension:
    """An axis, or a list of points, along which some parameters change together."""

    def __init__(self, name: str, columns: dict[str, NDArray]) -> None:
        self.name, self.columns = name, columns
        if len({column.shape for column in columns.values()}) > 1:
            raise InputError("All parameters of a list of points must have the same length.")
        self.size = len(next(iter(columns.values())))
        self._scales = {name: abs(column).max() for name, column in columns.items()}

    def _keys(self, table: Mapping[str, NDArray]) -> NDArray:
        """One sortable value for each row."""
        keys = [rounded(table[name], scale) + 0.0 for name, scale in self._scales.items()]
        return keys[0] if len(keys) == 1 else np.column_stack(keys).view(f"S{8 * len(keys)}")[:, 0]

    @cached_property
    def _index(self) -> tuple[NDArray, NDArray | None]:
        """The keys in order, and their positions unless they were in order."""
        keys = self._keys(self.columns)
        if (keys[1:] > keys[:-1]).all():
            return keys, None
        return keys[order := np.argsort(keys, kind="stable")], order

    def first_repeat(self) -> int | None:
        keys, order = self._index
        repeats = [] if order is None else order[1:][keys[1:] == keys[:-1]]
        return int(min(repeats)) if len(repeats) else None

    def locate(self, table: Mapping[str, NDArray]) -> NDArray[np.int64]:
        """The position of each row of `table` on this dimension, or -1."""
        (known, order), keys = self._index, self._keys(table)
        places = np.minimum(known.searchsorted(keys), self.size - 1)
        return np.where(known[places] == keys, places if order is None else order[places], -1)
