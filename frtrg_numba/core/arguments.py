"""The one door for single numbers that users hand in. `array_arguments` is that for arrays.

A number may come plain, as text with a unit, or as a quantity of Pint, Astropy or unyt. NumPy and
`float` would drop the unit of a quantity, and the mask of a masked value. So no argument goes to
them before it has passed `unwrapped`.
"""

import math
import numbers
import re
import reprlib
import sys
from typing import Any

from .errors import InputError
from .units import ENERGY, MAGNETIC, Unit, is_exact_symbol, parse_unit, theory_size

_PURE = ("", "dimensionless", "(dimensionless)", "rad")


def unwrapped(name: str, value: Any) -> tuple[Any, str]:
    """The bare numbers, with NaN for those that are masked; and their unit's symbol, or ""."""
    if isinstance(value, float | int | str | list | tuple):
        return value, ""
    library = type(value).__module__.partition(".")[0]
    if library in ("xarray", "pandas"):  # which may hold a quantity, and whose `units` is a label
        inner = getattr(value, "data" if library == "xarray" else "array", None)
        inner = getattr(inner, "quantity", inner)
        return (value, "") if _unit_of(inner) is None else unwrapped(name, inner)
    symbol = ""
    if (unit := _unit_of(value)) is not None:
        symbol = format(unit, "~D") if hasattr(value, "to_base_units") else str(unit)  # Pint
        symbol = "" if symbol in _PURE else symbol
        if symbol and not is_exact_symbol(symbol):
            raise InputError(
                f"{name} is in {symbol}, which is none of our units. Convert it first, as to µV, "
                "µeV, GHz (of Ω/2π), mK, T, ps or µS."
            )
        bare = (getattr(value, key) for key in ("magnitude", "value") if hasattr(value, key))
        value = next(bare, value)
    if hasattr(type(value), "filled") and value.dtype.kind in "biufcO":
        value = (value.astype(float) if value.dtype.kind in "biu" else value).filled(math.nan)
    return value, symbol


def _unit_of(value: Any) -> Any:
    """A unit that is mere text counts only on a NumPy array. Elsewhere it is a label."""
    is_array = hasattr(type(value), "__array_finalize__")
    units = (getattr(value, key, None) for key in ("units", "unit"))
    return next((u for u in units if u is not None and (is_array or not isinstance(u, str))), None)


def as_typed(name: str, value: Any) -> Any:
    """A quantity as the text that a user would type, such as "26.0 µV". All else stays."""
    bare, symbol = unwrapped(name, value)
    return f"{real(name, bare)!r} {symbol}" if symbol else bare


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float within bounds."""
    if type(value) is float and low < value < high:  # the checks below would slow a static solve
        return value + 0.0
    value, symbol = unwrapped(name, value)
    if symbol:
        raise InputError(f"{name} is a pure number and takes no unit, so not {symbol}.")
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real):
        raise InputError(f"{name} must be one real number, not {reprlib.repr(value)}.")
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InputError(f"{name} has over 300 digits. Give a smaller number.")
    if not math.isfinite(number := float(value)):
        raise InputError(
            f"{name} must be a finite number, not {value}{' or masked' * math.isnan(number)}."
        )
    if not low <= number <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {allowed}, not {number:g}.")
    return number + 0.0  # never -0.0


def whole(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """`value` as an int within bounds."""
    number = real(name, value, low, high)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.")
    return int(number)


def flag(name: str, value: Any) -> bool:
    if getattr(value, "shape", ()) != () or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {reprlib.repr(value)}.")
    return bool(value)


def parse_quantity(name: str, value: Any, dimension: str | None) -> tuple[float, Unit | None]:
    """Split 13.47, "13.47 GHz" or a library's quantity into its number and its unit."""
    if not isinstance(value := as_typed(name, value), str):
        return real(name, value), None
    text = value.strip().replace("−", "-")
    found = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+(?![\d/]))?)\s*(.*)", text)
    if not found or found[2].startswith(","):
        raise InputError(
            f"{name} must be a finite number, with a decimal point and perhaps a unit, "
            f"as in 2.5 or '13.47GHz'; not {value!r}."
        )
    if found[2] and dimension is None:
        raise InputError(f"{name} is a pure number and takes no unit, so not {value!r}.")
    return real(name, float(found[1])), parse_unit(name, found[2], dimension) if found[2] else None


def micro_ev(name: str, value: Any) -> float:
    """An energy that must be given with a unit, in µeV."""
    number, unit = parse_quantity(name, value, ENERGY)
    if unit is None:
        raise InputError(f"{name} needs a unit, as in '300mK', '26ueV', '50uV' or '13.47GHz'.")
    return number * unit.size


def energy(value: str, unit: str, *, g_factor: float | None = None) -> float:
    """Convert a voltage, frequency, temperature, energy or field into another of these units.

    They are related by eV = hf = k_B·T = g·μ_B·B, so a frequency f gives ħΩ with Ω = 2πf.

    Args:
        value: A number with its unit, such as "13.47GHz" or "80mK".
        unit: The unit of the result, such as "uV".
        g_factor: The dot's g factor. Without it, neither the value nor the result can be in tesla.

    Returns:
        A plain number, in `unit`.

    Raises:
        InputError: If a unit is missing or unknown, or if tesla comes without `g_factor`.

    Example:
        >>> round(fr.energy("13.47GHz", "uV"), 2)
        55.71
    """
    number, given = parse_quantity("value", value, MAGNETIC)
    if given is None:
        return micro_ev("value", value)  # which asks for the unit
    ours, theirs = (
        each.size / theory_size(each.dimension, 1.0, checked_g_factor(g_factor))
        for each in (given, parse_unit("unit", unit, MAGNETIC))
    )
    return number * ours / theirs


def checked_g_factor(value: Any) -> float | None:
    """Its sign does not matter, since G and I are even in the field."""
    if value is not None and not (value := abs(real("g_factor", value))):
        raise InputError("g_factor cannot be zero. For no splitting, set the field to 0.")
    return value


def kondo_micro_ev(name: str, given: Any) -> float | None:
    """A Kondo temperature that may be left out, in µeV."""
    if given is None:
        return None
    if (size := micro_ev(name, given)) <= 0:
        raise InputError(f"{name} must be positive, not {given!r}.")
    return size


def to_theory(
    name: str,
    value: Any,
    dimension: str | None,
    energy_uev: float | None,
    g_factor: float | None = None,
) -> float:
    number, unit = parse_quantity(name, value, dimension)
    return (
        number
        if unit is None
        else number * unit.size / theory_size(unit.dimension, energy_uev, g_factor)
    )
