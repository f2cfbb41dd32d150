"""Pictures of a sweep: a line for one axis, a colour map for two, and panels for a third."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError, choice
from ..quantities import QUANTITIES
from ..store.schema import HARMONIC

_MOST_PANELS = 12


def label(array: xr.DataArray) -> str:
    """A symbol or name, and the unit."""
    quantity = QUANTITIES.get(str(array.name))
    name = (
        f"${quantity.symbol}$"
        if quantity
        else str(array.attrs.get("long_name", array.name)).replace("$", r"\$")
    )
    unit = str(array.attrs.get("units", "1")).replace("$", r"\$").replace("T_K", "$T_K$")
    return name if unit == "1" else f"{name} ({unit})"


def plot(
    data: xr.Dataset | xr.DataArray, variables: Sequence[str] | None = None, *, solved: bool = False
) -> Figure:
    """Draw a sweep, or one array of it, and return the Matplotlib figure.

    By default it shows g_avg, and g_osc if there is one. Points that missed `tol` carry a cross;
    those not computed are grey or left out. Where an interpolation is still too rough, a map is
    hatched. `solved` puts a dot on each point that was solved.
    """
    dataset = data.to_dataset(name=data.name or "value") if isinstance(data, xr.DataArray) else data
    available = [str(name) for name, array in dataset.items() if array.dtype.kind in "fcib"]
    if solved and "solved" not in dataset:
        raise InputError("To mark the solved points, give the whole dataset, not one variable.")
    if variables is None:
        variables = [name for name in ("g_avg", "g_osc") if name in dataset] or available[:1]
    names = [choice("variable", name, available) for name in np.atleast_1d(variables).tolist()]
    dataset = dataset.squeeze([name for name in dataset.dims if dataset.sizes[name] == 1])
    dimensions = [str(name) for name in dataset[names[0]].dims]
    if any(dataset[name].dims != dataset[names[0]].dims for name in names):
        raise InputError(
            f"These variables have different axes: select one {HARMONIC}, or plot them apart."
        )
    if not dimensions:
        raise InputError("Only one point is left, and there is nothing to draw. Select less.")
    # The shortest of three axes makes the panels.
    outer = min(dimensions[::-1], key=dataset.sizes.__getitem__) if len(dimensions) > 2 else None
    if len(dimensions) > 3 or (outer and dataset.sizes[outer] > _MOST_PANELS):
        raise InputError(
            f"The axes {', '.join(dimensions)} are too many for one picture. Select a value, as in "
            f"--select {outer}=VALUE, or .sel({outer}=VALUE) in Python."
        )
    parts = [dataset.isel({outer: i}) for i in range(dataset.sizes[outer])] if outer else [dataset]
    columns = min(len(parts), 4) if outer else len(names)
    rows = len(names) * math.ceil(len(parts) / columns) if outer else 1
    figure, grid = plt.subplots(
        rows, columns, figsize=(5 * columns, 3.9 * rows), squeeze=False, layout="constrained"
    )
    for name, panels in zip(names, grid.reshape(len(names), -1), strict=True):
        limits = _limits(dataset[name])
        for axes, part in zip(panels, parts, strict=False):
            _draw(axes, part, name, limits, solved)
            if outer:
                axes.set_title(f"{label(part[outer])} = {float(part[outer]):.4g}")
        for axes in panels[len(parts) :]:
            axes.set_axis_off()
    if title := dataset.attrs.get("title"):
        figure.suptitle(title, parse_math=False, usetex=False, wrap="$" not in title)
    return figure


def _real(array: xr.DataArray) -> np.ndarray:
    return abs(array.values) if array.dtype.kind == "c" else array.values.astype(float)


def _limits(array: xr.DataArray) -> dict[str, Any]:
    values = _real(array)
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if known.size else (0, 1)
    if low < -0.02 * high < 0:
        return {"cmap": "RdBu_r", "vmin": -max(-low, high), "vmax": max(-low, high)}
    if known.size > 200 and high - low > 2 * ((most := np.quantile(known, 0.99)) - low) > 0:
        high = most  # else the central peak would leave the satellites in the dark
    return {"cmap": "viridis", "vmin": low, "vmax": high}


def axis_scale(values: np.ndarray) -> str:
    geometric = len(values) > 3 and values.min() > 0 and np.ptp(np.diff(np.log(values))) < 1e-6
    return "log" if geometric and values.max() > 8 * values.min() else "linear"


def _flag(part: xr.Dataset, flag: str, array: xr.DataArray) -> np.ndarray:
    if flag not in part:
        return np.ones(array.shape, bool)
    return part[flag].variable.set_dims(dict(array.sizes)).values


def _draw(axes: Axes, part: xr.Dataset, name: str, limits: dict[str, Any], dots: bool) -> None:
    part = part.sortby([axis for axis in part[name].dims if axis in part.coords])
    array = part[name]
    values, text = _real(array), label(array)
    text = f"modulus of {text}" if array.dtype.kind == "c" else text
    solved = _flag(part, "solved", array)
    missed = ~_flag(part, "converged", array) & np.isfinite(values)
    places = [array[axis] for axis in array.dims]
    scattered = array.dims == ("point",)
    if scattered:
        varying = [c for c in array.coords.values() if c.ndim and np.ptp(c.values)]
        places = varying if len(varying) in (1, 2) else places
    x = places[0].values
    if len(places) == 1:
        axes.plot(x, y := values, "o" if scattered else "o-" if len(x) < 30 else "-", markersize=3)
        axes.set_ylabel(text)
    else:
        y = places[1].values
        if scattered:
            image: Any = axes.scatter(x, y, c=values, **limits)
        else:
            axes.set_facecolor("0.8")
            image = axes.pcolormesh(_edges(x), _edges(y), values.T, rasterized=True, **limits)
            axes.set_yscale(axis_scale(y))
            x, y = np.meshgrid(x, y, indexing="ij")
            if (rough := missed & ~solved).any():
                axes.contourf(x, y, rough, [0.5, 1.5], colors="none", hatches=["//"])
                axes.fill([], [], fill=False, hatch="///", label="still rough")
                missed &= solved
        extend = "max" if (values > limits["vmax"]).any() else "neither"
        axes.figure.colorbar(image, ax=axes, label=text, extend=extend)
        axes.set_ylabel(label(places[1]))
    axes.set_xscale("linear" if scattered else axis_scale(places[0].values))
    axes.set_xlabel(label(places[0]))
    if dots:
        size = 2 if values.ndim > 1 else 4
        axes.plot(x[solved], y[solved], "o", mfc="w", mec="k", mew=0.3, ms=size, label="solved")
    if missed.any():
        axes.plot(x[missed], y[missed], "x", color="red", markersize=4, label="missed tol")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right")


def _edges(centres: np.ndarray) -> np.ndarray:
    if axis_scale(centres) == "log":
        return np.exp(_edges(np.log(centres) - np.log(centres[0])) + np.log(centres[0]))
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
