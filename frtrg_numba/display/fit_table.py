"""The table that `fit_each` makes: which columns are its axes, and its plot."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LARGEST_ERROR = 0.3  # of T_K; with more, it counts as not determined
_MOST_NAMES = 30  # of files, along the axis
_CONDITIONS = {"temperature_mk": "$T$ (mK)", "field_t": "$B$ (T)", "frequency_ghz": "$f$ (GHz)"}


def axis_columns(table: Any) -> list[str]:
    """The columns that vary, among those between "file" and "problem"."""
    if not isinstance(table, pd.DataFrame) or not {"file", "problem", "t_half_mk"} <= {
        *table.columns
    }:
        raise InputError("Give a table from fit_each, in which at least one fit has succeeded.")
    names = [*table.columns]
    between = names[names.index("file") + 1 : names.index("problem")]
    return [
        name for name in between if table[name].dtype.kind in "fi" and table[name].nunique() > 1
    ]


def is_determined(table: pd.DataFrame) -> pd.Series:
    errors = table["t_half_mk_error"].astype(float)
    return (errors > 0) & (errors < _LARGEST_ERROR * table["t_half_mk"])


def plot_fits(table: pd.DataFrame, axis: str | None = None) -> "Figure":
    """T* against the map's first axis, against a condition that differs, or by file."""
    from matplotlib.ticker import LogLocator

    from ..core.figures import new_figure

    choices = axis_columns(table)
    choices += [
        n
        for n in _CONDITIONS
        if n in table and table[n].dtype.kind == "f" and table[n].nunique() > 1
    ]
    axis = axis or next(iter(choices), None)
    x = table[axis].to_numpy(float) if axis else np.arange(len(table)) + 1
    y, errors = (table[name].to_numpy(float) for name in ("t_half_mk", "t_half_mk_error"))
    is_doubtful = np.array([isinstance(each, list) and bool(each) for each in table["warnings"]])
    figure, axes = new_figure(figsize=(5, 3.6))
    for chosen, label, face in (
        (~is_doubtful, "fit", "C0"),
        (is_doubtful, "fit with a warning", "none"),
    ):
        if (chosen := chosen & np.isfinite(y)).any():
            bars = np.where(is_determined(table), errors, np.nan)[chosen]
            axes.errorbar(x[chosen], y[chosen], bars, fmt="oC0", mfc=face, ms=4, label=label)
    if (failed := np.isnan(y)).any():
        on_the_axis = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(x[failed], np.zeros(failed.sum()), "xk", label="no fit", **on_the_axis)
    axes.set_yscale("log" if np.nanmax(y) > 3 * np.nanmin(y) else "linear")
    axes.yaxis.set_major_formatter("{x:g}")
    if axes.get_yscale() == "log":
        axes.yaxis.set_major_locator(
            LogLocator(subs=(1, 2, 3, 5, 7) if np.nanmax(y) < 30 * np.nanmin(y) else (1,))
        )
        axes.yaxis.set_minor_formatter("")
    axes.set_ylabel("$T^*$ (mK)")
    axes.set_xlabel(_CONDITIONS.get(axis or "", axis or "file"), parse_math=axis in _CONDITIONS)
    if not axis and len(table) <= _MOST_NAMES:
        axes.set_xticks(
            x, [Path(name).name for name in table["file"]], rotation=90, parse_math=False
        )
    axes.set_title(
        f"theory: {', '.join(table['scheme'].dropna().unique())}", loc="left", fontsize="small"
    )
    axes.legend(frameon=False)
    return figure
