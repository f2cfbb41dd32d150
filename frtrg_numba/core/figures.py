"""What plots, fits and the explorer share: new figures, and the scales of axes and colours."""

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


def new_figure(*grid: int, **options: Any) -> tuple["Figure", Any]:
    """As `plt.subplots`. A notebook shows it exactly once."""
    import matplotlib.pyplot as plt  # which is slow to load, and the explorer needs none of it

    figure, axes = plt.subplots(*grid, layout="constrained", **options)
    if "inline" in plt.get_backend():
        figure._ipython_display_ = partial(_show_and_close, figure)
    return figure, axes


def _show_and_close(figure: Any) -> None:
    """A notebook shows a cell's last value, and then every open figure."""
    import matplotlib.pyplot as plt
    from IPython.display import display

    del figure._ipython_display_
    display(figure)
    plt.close(figure)
