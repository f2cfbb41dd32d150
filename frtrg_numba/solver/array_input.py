"""Checks the arguments of the functions that take arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..array_arguments import MOST_VALUES, needs_a_unit, numbers_and_unit
from ..errors import InputError, TooLargeError
from ..units import ENERGY

# The lowest and the highest value, and how to say that.
_RANGES = {
    "omega": (0, math.inf, "zero or positive"),
    "temperature": (0, math.inf, "zero or positive"),
    "x_left": (0, 1, "between 0 and 1"),
    "t_k": (math.ulp(0), math.inf, "positive"),
}


def checked_arrays(given: dict[str, Any]) -> dict[str, NDArray]:
    """Float64 arrays that broadcast. NaN passes, and a masked value becomes NaN."""
    arrays = _in_one_unit(given)
    for name in (name for name, array in arrays.items() if np.isinf(array).any()):
        raise InputError(f"{name} must be finite. Use NaN for a value that is missing.")
    for name, (low, high, wording) in _RANGES.items():
        if len(wrong := arrays[name][(arrays[name] < low) | (arrays[name] > high)]):
            raise InputError(
                f"{name} must be {wording}, not {wrong[0]:g}. "
                "If an optimiser chose that value, give it bounds."
            )
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {each.shape}" for name, each in arrays.items() if each.ndim)
        raise InputError(
            f"These shapes do not broadcast: {shapes}. For every combination of two lists, "
            "make one of them a column, as in np.array(values)[:, None]."
        ) from None
    if math.prod(shape) > MOST_VALUES:
        raise TooLargeError(
            f"The arguments broadcast to the shape {shape}, and the limit is {MOST_VALUES:,} "
            "values. Ask for them in parts."
        )
    return arrays


def _in_one_unit(given: dict[str, Any]) -> dict[str, NDArray]:
    """Energies that have units are converted to that of `t_k`."""
    parsed = {
        name: numbers_and_unit(name, value, None if name == "x_left" else ENERGY)
        for name, value in given.items()
    }
    if not (with_unit := [name for name, (_, unit) in parsed.items() if unit]):
        return {name: numbers for name, (numbers, _) in parsed.items()}
    plain = [name for name in given if name not in (*with_unit, "x_left")]
    lacking = [name for name in plain if needs_a_unit(parsed[name][0])]
    if (common := parsed["t_k"][1]) is None or lacking:
        raise InputError(
            f"{with_unit[0]} has a unit, but {(lacking or ['t_k'])[-1]} has none. Give a unit to "
            "t_k and all other energies; or give plain numbers in one unit, which you get as in "
            "fr.energy('13.47GHz', 'uV')."
        )
    return {
        name: numbers * (unit.size / common.size) if unit else numbers
        for name, (numbers, unit) in parsed.items()
    }
