"""A fit as a figure for a paper."""

from collections.abc import Mapping
from typing import Any, Protocol

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..axes_and_colours import cell_edges
from ..errors import InputError
from ..files.trace import Trace
from ..units import BOHR_MAGNETON, lab_units
from .data import Data
from .methods import conditions, free_and_fixed, theory_name

_COLUMN, _PAGE = 3.375, 7.0  # inches, the widths of the Physical Review journals
_FONTS: Any = {"font.size": 8, "legend.fontsize": 7, "axes.titlesize": 7}
# The colours are of Okabe and Ito, which colour-blind readers can tell apart.
_DATA: Any = {"marker": "o", "ls": "none", "mfc": "none", "mec": "0.15", "ms": 2.5, "mew": 0.5}
_FIT: Any = {"color": "#D55E00", "linewidth": 1.2}
_BARE: Any = {"color": "#0072B2", "linewidth": 0.9, "linestyle": "--"}
_SHOWN = ("t_k", "g_factor", "v_osc", "calibration", "temperature", "x_left", "fano_phase")
_LINE_LETTERS = 50  # that fit above one column


class Fitted(Protocol):
    """What is drawn of a `FitResult`."""

    @property
    def traces(self) -> tuple[Trace, ...]: ...
    @property
    def values(self) -> Mapping[str, float]: ...
    @property
    def errors(self) -> Mapping[str, float]: ...
    @property
    def scheme(self) -> str: ...
    @property
    def _data(self) -> Data: ...
    def model(self, voltage: Any, trace: int, /) -> Any: ...
    def bare(self, voltage: Any, trace: int, /) -> Any: ...


def draw(result: Fitted, given: Any) -> Figure:
    """On the user's axes, the user's fonts hold."""
    places = [trace._place for trace in result.traces]
    is_map = len(places) > 2 and all(len(place) == 1 for place in places)
    if given is not None:
        panels = [*np.ravel(given)]
        if not all(isinstance(each, Axes) for each in panels) or not 0 < len(panels) <= 2 + is_map:
            raise InputError(
                "axes must be one of Matplotlib's Axes, for the data and the fit; two, for the "
                "residuals too; or three, for the panels of a map."
            )
        (_draw_map if len(panels) == 3 else _draw_traces)(result, *panels)
        return panels[0].figure
    with plt.rc_context(_FONTS):
        if is_map:
            figure, panels = plt.subplots(
                1, 3, sharey=True, figsize=(_PAGE, 2.9), layout="constrained"
            )
            _draw_map(result, *panels)
            figure.suptitle(_caption(result, 2 * _LINE_LETTERS), fontsize=7)
        else:
            height = 2.6 + 0.25 * min(len(places) - 1, 12)
            figure, panels = plt.subplots(
                2,
                sharex=True,
                height_ratios=(height, 0.8),
                figsize=(_COLUMN, height + 1.1),
                layout="constrained",
            )
            _draw_traces(result, *panels)
        figure.align_ylabels()
        figure.draw_without_rendering()  # ticks take their font when they are first made
    return figure


def _caption(result: Fitted, letters: int) -> str:
    """The fitted values, and on further lines the conditions and the theory."""
    values, errors, g_unit = result.values, result.errors, result.traces[0].g_unit
    hidden = {"x_left": 0.5} | ({} if result._data.omega else {"v_osc": 0})
    shown = [name for name in _SHOWN if name in values and values[name] != hidden.get(name)]
    fitted, given = free_and_fixed(shown, values, errors, g_unit)
    lines: list[str] = []
    for group in (fitted, given + conditions(result._data, g_unit)):
        room = 0
        for name, text in group:
            entry, length = f"${name.symbol}$ = {text}", len(text) + 8
            if length <= room:
                lines[-1] += f",  {entry}"
            else:
                lines.append(entry)
                room = letters
            room -= length
    return "\n".join([*lines, f"theory: {theory_name(result.scheme)}"])


def _trace_labels(result: Fitted) -> list[str]:
    """What tells the traces apart; at worst, their names."""
    data, units = result._data, lab_units()
    field_size, field_unit = (BOHR_MAGNETON, "T") if data.has_tesla else (1.0, "µeV")
    differing = [
        [f"{value / size:.3g} {unit}" for value in values]
        for values, size, unit in (
            (data.fields, field_size, field_unit),
            (data.temperatures, units["mK"].size, "mK"),
            (data.nominal, 1 / (result.values.get("calibration") or 1), "µV"),
        )
        if len(set(values)) > 1
    ]
    return [*map(", ".join, zip(*differing, strict=True))] or [t._label for t in result.traces]


def _offset_between(rows: list[Any]) -> float:
    """A round number, about half of a trace's height."""
    return float(f"{0.5 * max(map(np.ptp, rows)):.1g}") if len(rows) > 1 else 0.0


def _draw_traces(result: Fitted, top: Axes, bottom: Axes | None = None) -> None:
    data, first = result._data, result.traces[0]
    size, step = lab_units()[first.v_unit].size, _offset_between(data.conductances)
    has_instrument, labels = bool(data.lock_in or data.resistance), _trace_labels(result)
    # The highest peak goes on top, so that no curve runs through another.
    order = np.argsort([g.max() for g in data.conductances], kind="stable").tolist()
    for place, index in enumerate(order):
        v, g, lift = data.voltages[index], data.conductances[index], place * step
        fine = np.linspace(v[0], v[-1], 600)
        handles = {
            "data": top.plot(v / size, g + lift, **_DATA)[0],
            "fit": top.plot(fine / size, result.model(fine, index) + lift, **_FIT)[0],
        }
        if step:
            end = fine[-1] / size, result.model(v[-1], index) + lift
            style: Any = {"textcoords": "offset points", "ha": "right", "fontsize": "small"}
            top.annotate(labels[index], end, (0, 7), parse_math=False, **style)
        elif has_instrument:
            handles["bare theory"] = top.plot(fine / size, result.bare(fine, index), **_BARE)[0]
        if bottom:
            bottom.plot(v / size, g - result.model(v, index), **_DATA | {"ms": 1.5})
    top.legend(handles.values(), handles.keys(), frameon=False, handlelength=1.5, borderaxespad=0.2)
    top.set_title(_caption(result, _LINE_LETTERS), loc="left")
    top.set_ylabel(f"$dI/dV$ ({first.g_unit})" + f", offset in steps of {step:g}" * bool(step))
    (bottom or top).set_xlabel(f"$V$ ({first.v_unit})")
    if bottom:
        bottom.axhline(0, **_FIT | {"linewidth": 0.8})
        bottom.set_ylabel("residual")


def _draw_map(result: Fitted, *panels: Axes) -> None:
    data, first = result._data, result.traces[0]
    size, (axis,) = lab_units()[first.v_unit].size, first._place
    layers = {
        "data": data.conductances,
        "fit": [result.model(v, index) for index, v in enumerate(data.voltages)],
    }
    layers["residuals"] = [g - seen for g, seen in zip(*layers.values(), strict=True)]
    levels = np.array([next(iter(trace._place.values())) for trace in result.traces])
    order, heights = np.argsort(levels), cell_edges(np.sort(levels), whole_ends=True)
    for axes, (title, rows) in zip(panels, layers.items(), strict=True):
        values = np.concatenate(data.conductances if title == "fit" else rows)
        largest = abs(values).max()
        colours = {"cmap": "viridis", "vmin": values.min(), "vmax": values.max()}
        if title == "residuals":
            colours = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest}
        # Row by row, since the cuts need not share their voltages.
        for place, index in enumerate(order):
            voltage, which = np.unique(data.voltages[index], return_inverse=True)
            means = np.bincount(which, rows[index]) / np.bincount(which)
            image = axes.pcolormesh(
                cell_edges(voltage, whole_ends=True) / size,
                heights[place : place + 2],
                [means],
                rasterized=True,
                **colours,
            )
        label = f"{title}: $dI/dV$ ({first.g_unit})"
        axes.figure.colorbar(image, ax=axes, location="top", label=label)
        axes.set_xlabel(f"$V$ ({first.v_unit})")
    panels[0].set_ylabel(axis, parse_math=False)
