"""The one door for arrays that users hand in. `arguments` is that for single numbers."""

import math
import reprlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arguments import parse_quantity, unwrapped
from .errors import InputError, TooLargeError
from .units import Unit, find_any_unit, parse_unit

MOST_VALUES = 100_000_000
_DEEPEST = 32  # lists within lists


def count_of(value: Any, depth: int = 0) -> int:
    """How many numbers it holds if its rows are alike, without reading or copying them."""
    if isinstance(shape := getattr(value, "shape", None), tuple):
        return math.prod(shape)
    if isinstance(value, range):  # whose `len` can overflow
        return max(0, -((value.start - value.stop) // value.step))
    if not _is_list(value) or depth > _DEEPEST:
        return 1
    return len(value) * count_of(next(iter(value), None), depth + 1)


def _is_list(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | bytes | Mapping)


def numbers_and_unit(
    name: str, value: Any, dimension: str | None, most: int = MOST_VALUES, kinds: str = "iuf"
) -> tuple[NDArray, Unit | None]:
    """A new array of floats, with NaN for what is masked or missing; and its unit, if it has one.

    `kinds` are those of NumPy that are allowed. With "c" among them, the array is complex.
    """
    if (count := count_of(value)) > most:
        raise TooLargeError(f"{name} has {count:,} values, and the limit is {most:,}. Give fewer.")
    if value is None:
        raise InputError(f"{name} must be real numbers, not None.")
    return _converted(name, value, dimension, kinds, 0)


def _converted(
    name: str, value: Any, dimension: str | None, kinds: str, depth: int
) -> tuple[NDArray, Unit | None]:
    dtype = complex if "c" in kinds else float
    if value is None or type(value).__name__ == "NAType":  # the latter is pandas's
        return np.array(math.nan, dtype), None
    if isinstance(value, str):
        with suppress(ValueError):
            return np.array(float(value), dtype), None
    value, symbol = unwrapped(name, value)
    if symbol and dimension is None:
        raise InputError(f"{name} takes plain numbers, and no unit such as {symbol}.")
    is_bare = (
        symbol or hasattr(value, "__array__") or isinstance(value, range | complex | bool | float)
    )
    if is_bare or (isinstance(value, list | tuple) and {*map(type, value)} <= {float, np.float64}):
        if (array := np.asarray(value)).dtype.kind in kinds:
            return array.astype(dtype), parse_unit(name, symbol, dimension) if symbol else None
        if array.dtype.kind not in "OUT" or symbol:
            raise InputError(f"{name} must be real numbers, not {reprlib.repr(value)}.")
        value = array.tolist()
    if not _is_list(value) or depth > _DEEPEST:
        number, unit = parse_quantity(name, value, dimension)
        return np.array(number, dtype), unit
    if len({count_of(entry) for entry in value}) > 1:
        raise InputError(f"{name} must be a number or an array; its rows differ in length.")
    return _joined(name, [_converted(name, each, dimension, kinds, depth + 1) for each in value])


def _joined(name: str, entries: list[tuple[NDArray, Unit | None]]) -> tuple[NDArray, Unit | None]:
    """In the first of their units."""
    if len({numbers.shape for numbers, _ in entries}) > 1:
        raise InputError(f"{name} must be a number or an array; its rows differ in length.")
    if (first := next((unit for _, unit in entries if unit), None)) is None:
        return np.array([numbers for numbers, _ in entries]), None
    if any(unit is None and needs_a_unit(numbers) for numbers, unit in entries):
        raise InputError(f"Some values of {name} have a unit and some have none. Give all a unit.")
    return np.array([_rescaled(name, numbers, unit, first) for numbers, unit in entries]), first


def needs_a_unit(numbers: NDArray) -> bool:
    """Zero and a missing value are the same in every unit."""
    return bool(np.nan_to_num(numbers).any())


def _rescaled(name: str, numbers: NDArray, unit: Unit | None, wanted: Unit) -> NDArray:
    if unit and unit.dimension != wanted.dimension:
        raise InputError(
            f"{name} mixes {unit.symbol} and {wanted.symbol}: some are in tesla and some are not. "
            "Give all alike."
        )
    return numbers * (unit.size / wanted.size) if unit else numbers


def numbers_in(name: str, value: Any, unit: Unit | None, kinds: str = "iuf") -> NDArray:
    """As `numbers_and_unit`, where plain numbers mean `unit`, and others are converted to it."""
    numbers, given = numbers_and_unit(name, value, unit and unit.dimension, kinds=kinds)
    check_label(name, value, given or unit)
    return _rescaled(name, numbers, given, unit) if unit else numbers


def label_of(value: Any) -> Unit | None:
    return find_any_unit(str(getattr(value, "attrs", {}).get("units", "")))


def check_label(name: str, value: Any, taken: Unit | None) -> None:
    """xarray's attribute `units` survives arithmetic, so it can be neither trusted nor ignored."""
    if (label := label_of(value)) and label != taken:
        raise InputError(
            f"{name} has the attribute units = {label.symbol!r}, but would be read as "
            f"{f'in {taken.symbol}' if taken else 'plain numbers'}. State its unit beside it, as "
            "you would for a list; or, if the attribute is out of date, give its .values."
        )
