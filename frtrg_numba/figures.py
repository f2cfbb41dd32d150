"""New Matplotlib figures, which a notebook shows exactly once."""

from functools import partial
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure


def new_figure(*grid: int, **options: Any) -> tuple[Figure, Any]:
    """As `plt.subplots`."""
    figure, axes = plt.subplots(*grid, layout="constrained", **options)
    if "inline" in plt.get_backend():
        figure._ipython_display_ = partial(_show_and_close, figure)
    return figure, axes


def _show_and_close(figure: Any) -> None:
    """A notebook shows a cell's last value, and then every open figure."""
    from IPython.display import display

    del figure._ipython_display_
    display(figure)
    plt.close(figure)
