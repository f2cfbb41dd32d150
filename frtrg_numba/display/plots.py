"""Pictures of a sweep, as lines, a colour map or panels; and of one result over a period."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.errors import InputError, choice, suggestion
from ..core.figures import axis_scale, cell_edges, colour_range, new_figure
from ..core.options import Options
from ..core.quantities import QUANTITIES, symbol_in
from ..core.units import ENERGY, theory_symbol
from ..drives.series import synthesise
from ..solver.point import t_k_in_unit
from ..solver.result import Result
from ..sweeping.store.meaning import without_inherited_labels
from ..sweeping.store.schema import DRIVES, HARMONIC, attributes
from .fit_table import plot_fits

_TIMES_PER_MODE = 12
_MOST_PANELS = 12
_FEW_VALUES = 6  # as lines they can still be told apart, and as a map they would be mere stripes
_MOST_IN_A_LEGEND = 12


def _as_text(text: object) -> str:
    return str(text).replace("$", r"\$")


def _name(array: xr.DataArray) -> str:
    quantity = QUANTITIES.get(name := str(array.name))
    if quantity and array.attrs.get("long_name", quantity.long_name) == quantity.long_name:
        return f"${symbol_in(name, str(array.attrs.get('units', '')))}$"
    return _as_text(array.attrs.get("long_name", array.name))


def _unit(array: xr.DataArray) -> str:
    unit = _as_text(array.attrs.get("units", "1")).replace("T_K", "$T_K$")
    return "" if unit == "1" else unit


def label(array: xr.DataArray) -> str:
    """A symbol or name, and the unit."""
    return f"{_name(array)} ({unit})" if (unit := _unit(array)) else _name(array)


def place_label(dataset: xr.Dataset, axis: str, index: int) -> str:
    """The symbol, value and unit at one place of an axis. A list of points has several."""
    along = [array for array in dataset.coords.values() if array.dims == (axis,)]
    texts = []
    for array in [dataset[axis]] if axis in dataset.coords or not along else along:
        value = array.values[index]
        text = f"{value:.4g}" if array.dtype.kind in "iuf" else _as_text(value)
        texts.append(f"{_name(array)} = {text} {_unit(array)}".rstrip())
    return ", ".join(texts)


def _name_the_theory(figure: Figure, scheme: str) -> None:
    """In the lower left corner, where the layout makes room for it."""
    figure.supxlabel(f"theory: {scheme}", x=0.01, ha="left", fontsize="small", parse_math=False)


def plot_period(result: Result) -> Figure:
    modes = {
        "V(t)": result.drive.spectrum(),
        "current": result.current_modes,
        "conductance": result.conductance_modes,
    }
    count = 400 + _TIMES_PER_MODE * min(max(map(len, modes.values())), 600)
    cycle, omega = np.linspace(-0.5, 0.5, count + 1), float(result.drive.omega)

    def named(name: str) -> str:
        if name == "V(t)":
            notes = {"long_name": "bias voltage", "units": theory_symbol(ENERGY, result.unit)}
            return label(xr.DataArray(0, name=name, attrs=notes))
        return label(xr.DataArray(0, name=name, attrs=attributes(name, result.unit)))

    curves = {name: synthesise(series, math.tau, cycle) for name, series in modes.items()}
    if result.gate_depth:
        shaken = np.exp(result.gate_depth * np.cos(math.tau * cycle + result.gate_phase))
        t_k = t_k_in_unit(Options(result.scheme, unit=result.unit)) * shaken
        curves = {"V(t)": curves["V(t)"], "kondo_temperature": t_k} | curves
    figure, panels = new_figure(len(curves), sharex=True, figsize=(6, 2 * len(curves)))
    for axes, (name, values) in zip(panels, curves.items(), strict=True):
        axes.plot(cycle * math.tau / omega if omega else cycle, values)
        axes.set_ylabel(named(name))
    panels[-1].set_xlabel(named("t") if omega else "time in periods")
    _name_the_theory(figure, result.scheme)
    if not result.converged:
        figure.suptitle(f"Missed tol: the error is {result.error:.1e}", color="red")
    return figure


def plot(
    data: xr.Dataset | xr.DataArray | Result | pd.DataFrame,
    variables: Sequence[str] | None = None,
    *,
    solved: bool = False,
    lines: str | Literal[False] | None = None,
) -> Figure:
    """Draw a sweep, one array of it, a result, or a table of fits.

    Points that missed `tol` carry a cross; those not computed are grey or left out. Where an
    interpolation is still too rough, a map is hatched.

    Args:
        data: What to draw. For a result of `solve` that is V(t), I(t) and G(t) over one period,
            with T_K(t) under a gate. For a table from `fit_each` it is T_K. For lab units,
            `convert` a sweep first.
        variables: Those of a sweep to show; by default g_avg, and g_osc if there is one.
        solved: Whether to put a dot on each point that was solved.
        lines: The axis whose values each get a labelled line, or False for a colour map. By
            default an axis of up to six values gives lines.

    Returns:
        The Matplotlib figure, which you can change further and save.

    Raises:
        InputError: If a variable or an axis is unknown, or there are too many axes to draw.

    Example:
        >>> ds = fr.sweep(fr.Harmonic, v_avg=np.linspace(-5, 5, 101), temperature=[0, 0.3, 1])
        >>> fr.plot(ds).savefig("curves.png")
    """
    if isinstance(data, Result | pd.DataFrame):
        if variables or solved or lines:
            raise InputError("variables, solved and lines are for a sweep. Drop them for a result.")
        return plot_period(data) if isinstance(data, Result) else plot_fits(data)
    if not isinstance(data, xr.Dataset | xr.DataArray):
        hint = " Call its .plot()." * hasattr(data, "plot")
        raise InputError(f"Give a sweep or a result of solve, not a {type(data).__name__}.{hint}")
    dataset = data.to_dataset(name=data.name or "value") if isinstance(data, xr.DataArray) else data
    dataset = without_inherited_labels(dataset.drop_vars(DRIVES, errors="ignore"))
    available = [str(name) for name, array in dataset.items() if array.dtype.kind in "fcib"]
    if solved and "solved" not in dataset:
        raise InputError("To mark the solved points, give the whole dataset, not one variable.")
    if variables is None:
        variables = [name for name in ("g_avg", "g_osc") if name in dataset] or available[:1]
    names = [
        name if name in available else choice("variable", name, available)
        for name in np.atleast_1d(variables).tolist()
    ]
    dataset = dataset.squeeze([name for name in dataset.dims if dataset.sizes[name] == 1])
    if any(dataset[name].dims != dataset[names[0]].dims for name in names):
        raise InputError(
            f"These variables have different axes: select one {HARMONIC}, or plot them apart."
        )
    outer, by = _roles({str(name): n for name, n in dataset[names[0]].sizes.items()}, lines)
    parts = [dataset.isel({outer: i}) for i in range(dataset.sizes[outer])] if outer else [dataset]
    columns = min(len(parts), 4) if outer else len(names)
    rows = len(names) * math.ceil(len(parts) / columns) if outer else 1
    figure, grid = new_figure(rows, columns, figsize=(5 * columns, 3.9 * rows), squeeze=False)
    for name, panels in zip(names, grid.reshape(len(names), -1), strict=True):
        limits = _limits(dataset[name])
        for index, (axes, part) in enumerate(zip(panels, parts, strict=False)):
            part = part.sortby([axis for axis in part[name].dims if axis in part.coords])
            if by:
                _draw_lines(axes, part, name, by, solved)
            else:
                _draw(axes, part, name, limits, solved)
            _add_legend(axes)
            if outer:
                axes.set_title(place_label(dataset, outer, index))
        for axes in panels[len(parts) :]:
            axes.set_axis_off()
    if title := dataset.attrs.get("title"):
        figure.suptitle(title, parse_math=False, usetex=False, wrap="$" not in title)
    if scheme := dataset[names[0]].attrs.get("scheme", dataset.attrs.get("scheme")):
        _name_the_theory(figure, scheme)
    return figure


def _roles(
    sizes: dict[str, int], lines: str | Literal[False] | None
) -> tuple[str | None, str | None]:
    """The axis that makes panels, and the one that makes lines. Short axes are taken first."""
    if not sizes:
        raise InputError("Only one point is left, and there is nothing to draw. Select less.")
    if lines and lines not in sizes:
        raise InputError(f"lines must be an axis, not {lines!r}. {suggestion(lines, sizes)}")
    if lines and len(sizes) == 1:
        raise InputError(f"{lines} is the only axis, so there is only one line. Drop lines.")
    others = sorted((name for name in reversed(sizes) if name != lines), key=sizes.__getitem__)
    outer = others.pop(0) if len(sizes) > 2 else None
    if len(sizes) > 3 or (outer and sizes[outer] > _MOST_PANELS):
        raise InputError(
            f"The axes {', '.join(sizes)} are too many for one picture. Select a value, as in "
            f"--select {outer}=VALUE, or .sel({outer}=VALUE) in Python."
        )
    if lines is None and len(others) == 2 and sizes[others[0]] <= _FEW_VALUES:
        return outer, others[0]
    return outer, lines or None


def _real(array: xr.DataArray) -> np.ndarray:
    return abs(array.values) if array.dtype.kind == "c" else array.values.astype(float)


def _limits(array: xr.DataArray) -> dict[str, Any]:
    low, high, is_signed, _ = colour_range(_real(array))
    return {"cmap": "RdBu_r" if is_signed else "viridis", "vmin": low, "vmax": high}


def _flag(part: xr.Dataset, flag: str, array: xr.DataArray) -> np.ndarray:
    """`where` and `shift` leave NaN among the booleans; `differentiate` leaves them no meaning."""
    if flag not in part or not (part[flag].dtype == bool or part[flag].attrs):
        return np.ones(array.shape, bool)
    if not set(part[flag].dims) <= set(array.dims):  # as for a mean that a user has added
        return np.ones(array.shape, bool)
    return part[flag].variable.set_dims(dict(array.sizes)).values != 0


def _draw_lines(axes: Axes, part: xr.Dataset, name: str, by: str, dots: bool) -> None:
    """Colours follow the order of the values. Of many lines, the legend names some."""
    count = part.sizes[by]
    colours = plt.get_cmap("viridis")(np.linspace(0, 0.85, count))
    for index, colour in enumerate(colours):
        line = part.isel({by: index})
        is_named = index % math.ceil(count / _MOST_IN_A_LEGEND) == 0
        style = {"color": colour, "label": place_label(part, by, index) if is_named else None}
        _draw(axes, line, name, style, dots, as_line=True)


def _draw(
    axes: Axes,
    part: xr.Dataset,
    name: str,
    style: dict[str, Any],
    dots: bool,
    as_line: bool = False,
) -> None:
    """`style` is that of the line if `as_line`, and else that of a colour scale."""
    array = part[name]
    values, text = _real(array), label(array)
    text = f"modulus of {text}" if array.dtype.kind == "c" else text
    solved = _flag(part, "solved", array)
    missed = ~_flag(part, "converged", array) & np.isfinite(values)
    places = [array[axis] for axis in array.dims]
    scattered = array.dims == ("point",)
    if scattered:
        varying = [c for c in array.coords.values() if c.ndim and np.ptp(c.values)]
        places = varying if len(varying) in ((1,) if as_line else (1, 2)) else places
    x = places[0].values
    if len(places) == 1:
        marks = "o" if scattered else "o-" if len(x) < 30 else "-"
        axes.plot(x, y := values, marks, markersize=3, **(style if as_line else {}))
        axes.set_ylabel(text)
    else:
        y = places[1].values
        if scattered:
            image: Any = axes.scatter(x, y, c=values, **style)
        else:
            axes.set_facecolor("0.8")
            edges = [cell_edges(centres, axis_scale(centres)) for centres in (x, y)]
            image = axes.pcolormesh(*edges, values.T, rasterized=True, **style)
            axes.set_yscale(axis_scale(y))
            x, y = np.meshgrid(x, y, indexing="ij")
            if (rough := missed & ~solved).any():
                axes.contourf(x, y, rough, [0.5, 1.5], colors="none", hatches=["//"])
                axes.fill([], [], fill=False, hatch="///", label="still rough")
                missed &= solved
        extend = "max" if (values > style["vmax"]).any() else "neither"
        axes.figure.colorbar(image, ax=axes, label=text, extend=extend)
        axes.set_ylabel(label(places[1]))
    axes.set_xscale("linear" if scattered else axis_scale(places[0].values))
    axes.set_xlabel(label(places[0]))
    if dots:
        size = 2 if values.ndim > 1 else 4
        axes.plot(x[solved], y[solved], "o", mfc="w", mec="k", mew=0.3, ms=size, label="solved")
    if missed.any():
        axes.plot(x[missed], y[missed], "x", color="red", markersize=4, label="missed tol")


def _add_legend(axes: Axes) -> None:
    handles, texts = axes.get_legend_handles_labels()
    if once := dict(zip(texts, handles, strict=True)):
        axes.legend(once.values(), once, loc="upper right" if axes.collections else "best")
