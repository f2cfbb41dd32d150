"""How values become an axis or a colour scale, for plots, fits and the explorer alike."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_NOTABLY_NEGATIVE = 0.02  # of the largest value
_BRIGHTEST_QUANTILE, _FEWEST_TO_SATURATE = 0.99, 200


class ColourRange(NamedTuple):
    low: float
    high: float
    is_signed: bool = False  # then it is centred on zero
    saturates: bool = False  # some values lie above `high`


def colour_range(values: NDArray) -> ColourRange:
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    if low < -_NOTABLY_NEGATIVE * high < 0:
        return ColourRange(-max(-low, high), max(-low, high), is_signed=True)
    # A central peak must not leave the satellites in the dark.
    most = float(np.quantile(known, _BRIGHTEST_QUANTILE)) if known.size else high
    if known.size > _FEWEST_TO_SATURATE and high - low > 2 * (most - low) > 0:
        return ColourRange(low, most, saturates=True)
    return ColourRange(low, high)


def axis_scale(values: NDArray) -> str:
    geometric = len(values) > 3 and values.min() > 0 and np.ptp(np.diff(np.log(values))) < 1e-6
    return "log" if geometric and values.max() > 8 * values.min() else "linear"


def cell_edges(centres: NDArray, scale: str = "linear", whole_ends: bool = False) -> NDArray:
    """Cells end halfway to their neighbours. The outer ones end at their own values, unless they
    are to be whole."""
    if scale == "log":
        return np.exp(cell_edges(np.log(centres), whole_ends=whole_ends))
    middles, ends = (centres[1:] + centres[:-1]) / 2, centres[[0, -1]]
    return np.insert(2 * ends - middles[[0, -1]] if whole_ends else 1.0 * ends, 1, middles)
