"""Numbers as users give them to a fit: with a unit, and perhaps an uncertainty, as in 50±10mK."""

import math
import re
from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np

from ...core.arguments import as_typed, micro_ev, parse_quantity
from ...core.errors import InputError
from ...core.units import ENERGY, RESISTANCE, lab_units, peak_of_power

_NUMBER = r"[-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+(?![\d/]))?"
_MOST_DECIBEL = 300  # far beyond any cable, and far below an overflow
_PLUS_MINUS = re.compile(r"±|\+/?[-−]")
_WITH_UNIT = re.compile(rf"\s*\(?\s*({_NUMBER})\s*\)?\s*(.*?)\s*")


def uncertain(name: str, given: Any, convert: Callable[[Any], float]) -> tuple[float, float]:
    """The value and its standard uncertainty. `convert` reads a value that has none."""
    if not isinstance(given := as_typed(name, given), str) or not _PLUS_MINUS.search(given):
        return convert(given), 0.0
    first, second = (_WITH_UNIT.fullmatch(part) for part in _PLUS_MINUS.split(given, 1))
    if not first or not second or (not second[1][0].isdigit() and second[1][0] != "."):
        raise InputError(
            f"Give {name} and its uncertainty as in 50±10mK or 2kOhm+-5%; not {given!r}."
        )
    number, spread = (float(part[1].replace("−", "-")) for part in (first, second))
    its_unit = second[2]
    unit = first[2] or ("" if its_unit == "%" else its_unit)
    value, is_power = convert(f"{number!r} {unit}"), _is_power(unit)
    if its_unit == "%":
        return value, abs(value) * (math.sqrt(1 + spread / 100) - 1 if is_power else spread / 100)
    if its_unit in ("", unit):
        return value, abs(convert(f"{number + spread!r} {unit}") - value)
    if its_unit.lower() in ("db", "dbm"):
        return value, abs(value) * (10 ** (min(spread, _MOST_DECIBEL) / 20) - 1)
    other = abs(convert(f"{spread!r} {its_unit}"))
    # Powers add, and `convert` gives their roots.
    return value, math.hypot(value, other) - abs(value) if _is_power(its_unit) else other


def _is_power(unit: str) -> bool:
    return peak_of_power(1, unit) is not None


def energy(name: str, value: Any) -> float:
    """In µeV. Only a zero needs no unit."""
    return 0.0 if parse_quantity(name, value, ENERGY) == (0, None) else micro_ev(name, value)


def not_negative(name: str, value: Any) -> float:
    if (number := energy(name, value)) < 0:
        raise InputError(f"{name} must not be negative, so not {value!r}.")
    return number


def amplitude(value: Any) -> float:
    """A peak voltage in µV, from a voltage or from a power on 50 Ω."""
    found = _WITH_UNIT.fullmatch(value) if isinstance(value, str) else None
    if found and (peak := peak_of_power(float(found[1].replace("−", "-")), found[2])) is not None:
        return peak
    return energy("amplitude", value)


def calibration_of_attenuation(value: Any) -> float:
    value = as_typed("attenuation", value)
    decibel = re.sub(r"(?i)\s*dB\s*$", "", value) if isinstance(value, str) else value
    return 10 ** (-max(parse_quantity("attenuation", decibel, None)[0], -_MOST_DECIBEL) / 20)


def ohms(value: Any) -> float:
    number, unit = parse_quantity("series_resistance", value, RESISTANCE)
    if number < 0 or (number and unit is None):
        raise InputError(
            f"series_resistance must be positive, with a unit as in '2kOhm'; not {value!r}."
        )
    return number * unit.size / lab_units()["Ω"].size if unit else 0.0


def one_or_each(name: str, given: Any, count: int) -> list[Any]:
    """A list of one value for all traces, or of one for each."""
    is_list = not isinstance(given, str) and np.iterable(given)
    if len(values := [*islice(given, count + 1)] if is_list else [given]) not in (1, count):
        raise InputError(f"Give one {name}, or one for each of the {count} traces.")
    return values


def with_error(value: float, error: float | None) -> str:
    """The error has two digits, and the value ends where it does."""
    if error is None:
        return f"{value:.4g}"
    if not 0 < error < math.inf:
        return f"{value:.4g} ± {error:g}"
    places = 1 - math.floor(math.log10(float(f"{error:.2g}")))
    if not -4 < places < 7:
        power = math.floor(math.log10(max(abs(value), error)))
        digits = min(places + power, 12)
        return f"({value / 10**power:.{digits}f} ± {error / 10**power:.{digits}f})e{power}"
    return " ± ".join(f"{round(x, places):.{max(places, 0)}f}" for x in (value, error))
