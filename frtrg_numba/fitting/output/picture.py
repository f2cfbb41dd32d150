"""A fit as a figure for a paper."""

import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.figures import cell_edges, new_figure
from ...files.trace import AXES
from ..model.data import Sweep
from ..model.terms import TERMS
from ..model.terms.background import BACKGROUND
from ..model.terms.drive import v_osc_of
from .methods import entries, theory_name
from .record import Record

_COLUMN = 3.375  # inches, the width of one in the Physical Review journals
_FONTS: Any = {"font.size": 8, "legend.fontsize": 7, "axes.titlesize": 7}
# The colours are of Okabe and Ito, which colour-blind readers can tell apart.
_DATA: Any = {"marker": "o", "ls": "none", "mfc": "none", "mec": "0.15", "ms": 2.5, "mew": 0.5}
_FIT: Any = {"color": "#D55E00", "linewidth": 1.2}
_BARE: Any = {"color": "#0072B2", "linewidth": 0.9, "linestyle": "--"}
_SPIKE: Any = {"marker": "x", "ls": "none", "color": "#CC79A7", "ms": 4, "clip_on": False}
_SPIKE["in_layout"] = False  # or an empty line would count as lying in the figure's corner
_HIDDEN = ("v_shift", "scale", "nominal", "largest_nominal", *BACKGROUND)  # from the caption
_LINE_LETTERS, _LABEL_LETTERS = 50, 30  # that fit above one column, and beside a trace
_MOST_LABELS = 20


def draw(result: Record, given: Any) -> Figure:
    """On the user's axes, the user's fonts hold."""
    places = [trace._place for trace in result.traces]
    axes = [*dict.fromkeys(trace.axis for trace in result.traces)]
    is_map = len(places) > 2 and all(len(place) == 1 for place in places) and axes == ["bias"]
    if given is not None:
        panels = [*np.ravel(given)]
        if not all(isinstance(each, Axes) for each in panels) or not 0 < len(panels) <= 2 + is_map:
            raise InputError(
                "axes must be one of Matplotlib's Axes, for the data and the fit; two, for the "
                "residuals too; or three, for the panels of a map."
            )
        _draw_map(result, *panels) if len(panels) == 3 else _draw_traces(result, axes[0], *panels)
        return panels[0].figure
    with plt.rc_context(_FONTS):
        if is_map:
            figure, panels = new_figure(3, sharex=True, figsize=(_COLUMN, 6))
            _draw_map(result, *panels)
            for upper in panels[:2]:
                upper.set_xlabel("")
            figure.suptitle(_caption(result, _LINE_LETTERS), fontsize=7)
        else:
            height = 2.6 + 0.25 * min(len(places) - 1, 12)
            figure, panels = new_figure(
                2,
                len(axes),
                sharex="col",
                squeeze=False,
                height_ratios=(height, 0.8),
                figsize=(_COLUMN * len(axes), height + 1.1),
            )
            for axis, column in zip(axes, panels.T, strict=True):
                _draw_traces(result, axis, *column)
        figure.align_ylabels()
        figure.draw_without_rendering()  # ticks take their font when they are first made
    return figure


def _caption(result: Record, letters: int) -> str:
    """The fitted values, and on further lines the conditions and the theory."""
    is_plain = {"x_left": result.values["x_left"] in (0, 0.5)} | dict.fromkeys(_HIDDEN, True)
    found = entries(result._data, result.errors, result.traces[0].g_unit)
    shown = [each for each in found if not is_plain.get(each.name)]
    lines: list[str] = []
    for group in (True, False):
        room = 0
        for each in (each for each in shown if each.is_free == group):
            # A list of values may break after any of them.
            first, *rest = each.text.split(", ")
            start = f"${each.symbol}$ = {first}", len(first) + min(len(each.symbol) + 4, 15)
            for piece, length in (start, *((text, len(text) + 3) for text in rest)):
                if length <= room:
                    lines[-1] += f",  {piece}"
                else:
                    lines.append(piece)
                    room = letters
                room -= length
    return "\n".join([*lines, f"theory: {theory_name(result.scheme)}"])


def _trace_labels(result: Record) -> list[str]:
    """What tells the traces apart; at worst, their names."""
    owns = [own | {"v_osc": v_osc_of(own)} for own in result._data.by_trace]
    differing = [
        [f"{own[name] / size:.3g} {unit}" if name in own else "" for own in owns]
        for name in ("field", "splitting", "temperature", "frequency", "v_osc")
        for unit, size in [TERMS[name].quoted_unit("")]
        if len({own.get(name) for own in owns}) > 1
    ]
    labels = [", ".join(filter(None, parts)) for parts in zip(*differing, strict=True)]
    labels = labels or [trace._label for trace in result.traces]
    return [
        text if len(text) <= _LABEL_LETTERS else f"…{text[1 - _LABEL_LETTERS :]}" for text in labels
    ]


def _offset_between(rows: list[NDArray]) -> float:
    """A round number, about half of a trace's height."""
    return float(f"{0.5 * max(map(np.ptp, rows)):.1g}") if len(rows) > 1 else 0.0


def _joined(sweeps: list[Sweep]) -> NDArray:
    return np.concatenate([sweep.y for sweep in sweeps])


def _by_trace(result: Record, axis: str) -> dict[int, list[Sweep]]:
    found: dict[int, list[Sweep]] = {}
    for sweep in result._data.sweeps:
        if sweep.axis == axis:
            found.setdefault(sweep.trace, []).append(sweep)
    return found


def _draw_traces(result: Record, axis: str, top: Axes, bottom: Axes | None = None) -> None:
    traces, curves, labels = _by_trace(result, axis), result._curves, _trace_labels(result)
    first, step = result.traces[min(traces)], _offset_between([*map(_joined, traces.values())])
    size, handles, lifts = first._axis_size, {}, {}
    has_instrument = any(result._data.point.get(n) for n in ("lock_in_rms", "series_resistance"))
    is_logarithmic = axis == "temperature" and all(
        s.x.min() > 0 for t in traces.values() for s in t
    )
    # The highest peak goes on top, so that no curve runs through another.
    for place, index in enumerate(sorted(traces, key=lambda index: _joined(traces[index]).max())):
        lift = lifts[index] = place * step
        for sweep in traces[index]:
            x = sweep.x / size
            fine = (np.geomspace if is_logarithmic else np.linspace)(
                sweep.x.min(), sweep.x.max(), 600
            )
            handles["data"] = top.plot(x, sweep.y + lift, **_DATA)[0]
            handles["fit"] = top.plot(
                fine / size, (seen := curves.seen(sweep, fine)) + lift, **_FIT
            )[0]
            if has_instrument and not step:
                handles["bare theory"] = top.plot(fine / size, curves.bare(sweep, fine), **_BARE)[0]
            if bottom:
                bottom.plot(x, sweep.y - curves.seen(sweep, sweep.x), **_DATA | {"ms": 1.5})
        if step and not place % math.ceil(len(traces) / _MOST_LABELS):
            style: Any = {"textcoords": "offset points", "ha": "right", "fontsize": "small"}
            style["bbox"] = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5}
            top.annotate(
                labels[index], (fine[-1] / size, seen[-1] + lift), (0, 7), parse_math=False, **style
            )
    for spikes in (each for each in result._data.spikes if len(each.x) and each.axis == axis):
        # A spike beyond the frame stands on its edge.
        top.set_ylim(limits := top.get_ylim())
        heights = np.clip(spikes.y + lifts[spikes.trace], *limits)
        handles["left out"] = top.plot(spikes.x / size, heights, **_SPIKE)[0]
    top.legend(handles.values(), handles.keys(), frameon=False, handlelength=1.5, borderaxespad=0.2)
    top.set_title(_caption(result, _LINE_LETTERS), loc="left")
    unit = result.traces[0].g_unit
    top.set_ylabel(f"$dI/dV$ ({unit})" + f", offset in steps of {step:g}" * bool(step))
    for panel in filter(None, (top, bottom)):
        if is_logarithmic:
            panel.set_xscale("log")
        else:  # a bias in volts would run its labels together
            panel.ticklabel_format(axis="x", scilimits=(-2, 5))
    (bottom or top).set_xlabel(f"${AXES[axis][0]}$ ({first.v_unit})")
    if bottom:
        bottom.axhline(0, **_FIT | {"linewidth": 0.8})
        bottom.set_ylabel("residual")


def _draw_map(result: Record, *panels: Axes) -> None:
    traces, first = [*_by_trace(result, "bias").values()], result.traces[0]
    size, (axis,) = first._axis_size, first._place
    voltages = [np.concatenate([sweep.x for sweep in sweeps]) for sweeps in traces]
    layers = {
        "data": [*map(_joined, traces)],
        "fit": [np.concatenate([result._curves.seen(s, s.x) for s in sweeps]) for sweeps in traces],
    }
    layers["residuals"] = [g - seen for g, seen in zip(*layers.values(), strict=True)]
    levels = np.array([next(iter(trace._place.values())) for trace in result.traces])
    order, heights = np.argsort(levels), cell_edges(np.sort(levels), whole_ends=True)
    for axes, (title, rows) in zip(panels, layers.items(), strict=True):
        values = np.concatenate(layers["data"] if title == "fit" else rows)
        largest = abs(values).max()
        colours = {"cmap": "viridis", "vmin": values.min(), "vmax": values.max()}
        if title == "residuals":
            colours = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest}
        # Row by row, since the cuts need not share their voltages.
        for place, index in enumerate(order):
            voltage, which = np.unique(voltages[index], return_inverse=True)
            means = np.bincount(which, rows[index]) / np.bincount(which)
            image = axes.pcolormesh(
                cell_edges(voltage, whole_ends=True) / size,
                heights[place : place + 2],
                [means],
                rasterized=True,
                **colours,
            )
        axes.figure.colorbar(image, ax=axes, label=f"$dI/dV$ ({first.g_unit})")
        axes.set_title(title)
        axes.set_xlabel(f"$V$ ({first.v_unit})")
        axes.set_ylabel(axis, parse_math=False)
    for spikes in result._data.spikes:
        panels[0].plot(spikes.x / size, np.full(len(spikes.x), levels[spikes.trace]), **_SPIKE)
