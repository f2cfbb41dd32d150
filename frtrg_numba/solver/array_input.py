"""Checks the arguments of the functions that take arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, TooLargeError

MOST_VALUES = 100_000_000

# The lowest and the highest value, and how to say that.
_RANGES = {
    "omega": (0, math.inf, "zero or positive"),
    "temperature": (0, math.inf, "zero or positive"),
    "x_left": (0, 1, "between 0 and 1"),
    "t_k": (math.ulp(0), math.inf, "positive"),
}


def checked_arrays(given: dict[str, Any]) -> dict[str, NDArray]:
    """Float64 arrays that broadcast. NaN passes, and a masked value becomes NaN."""
    arrays = {name: floats(name, value) for name, value in given.items()}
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


def floats(name: str, value: Any) -> NDArray:
    """A float64 array without infinities."""
    # NumPy would silently drop the unit of a quantity from Pint or Astropy.
    has_unit = any(hasattr(type(value), each) for each in ("to_base_units", "unit"))
    try:
        array: Any = np.ma.asarray(None if has_unit else value)
        if array.dtype.kind == "O" and array.ndim:  # as from a table with mixed columns
            array = np.ma.asarray(array.tolist())
    except ValueError:
        raise InputError(
            f"{name} must be a number or an array; its rows differ in length."
        ) from None
    if has_unit or array.dtype.kind in "UST":
        raise InputError(
            f"{name} must be plain numbers here, in the one unit that all energies share. "
            "Convert it first, as in fr.energy('13.47GHz', 'uV')."
        )
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must be real numbers, not {repr(value)[:60]}.")
    numbers = np.asarray(array.astype(float).filled(math.nan))
    if np.isinf(numbers).any():
        raise InputError(f"{name} must be finite. Use NaN for a value that is missing.")
    return numbers
