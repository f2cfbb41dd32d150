"""A fit as a picture."""

from typing import Any, Protocol

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from ..axes_and_colours import cell_edges
from ..files.trace import Trace
from ..units import lab_units
from .data import Data


class Fitted(Protocol):
    """What is drawn of a `FitResult`."""

    @property
    def traces(self) -> tuple[Trace, ...]: ...
    @property
    def _data(self) -> Data: ...
    def model(self, voltage: Any, trace: int, /) -> Any: ...
    def bare(self, voltage: Any, trace: int, /) -> Any: ...


def draw(result: Fitted) -> Figure:
    places = [trace._place for trace in result.traces]
    is_map = len(places) > 2 and all(len(place) == 1 for place in places)
    return _draw_map(result) if is_map else _draw_traces(result)


def _draw_traces(result: Fitted) -> Figure:
    figure, (top, bottom) = plt.subplots(
        2, sharex=True, height_ratios=(3, 1), figsize=(6.4, 5.2), layout="constrained"
    )
    data, first = result._data, result.traces[0]
    size, dots = lab_units()[first.v_unit].size, []
    has_instrument = bool(data.lock_in or data.resistance)
    for index, (v, g) in enumerate(zip(data.voltages, data.conductances, strict=True)):
        fine, style = np.linspace(v[0], v[-1], 600), {"color": f"C{index % 10}", "markersize": 4}
        dots += top.plot(v / size, g, ".", **style)
        top.plot(fine / size, result.model(fine, index), linewidth=1, **style)
        if has_instrument:
            top.plot(fine / size, result.bare(fine, index), "--", linewidth=1, **style)
        bottom.plot(v / size, g - result.model(v, index), ".", **style)
    names = [" " + trace._label for trace in result.traces]
    for text in top.legend(dots, names, fontsize="small").get_texts():
        text.set_parse_math(False)
    title = "Data (dots) and fit (line)"
    top.set_title(title + "; the bare theory (dashed)" * has_instrument)
    top.set_ylabel(f"$dI/dV$ ({first.g_unit})")
    bottom.axhline(0, color="0.5", linewidth=0.8)
    bottom.set(xlabel=f"$V$ ({first.v_unit})", ylabel=f"residual ({first.g_unit})")
    return figure


def _draw_map(result: Fitted) -> Figure:
    data, first = result._data, result.traces[0]
    size, (axis,) = lab_units()[first.v_unit].size, first._place
    layers = {
        "data": data.conductances,
        "fit": [result.model(v, index) for index, v in enumerate(data.voltages)],
    }
    layers["residuals"] = [g - seen for g, seen in zip(*layers.values(), strict=True)]
    if data.lock_in or data.resistance:
        layers["bare theory"] = [result.bare(v, index) for index, v in enumerate(data.voltages)]
    figure, panels = plt.subplots(
        1, len(layers), sharey=True, figsize=(4 * len(layers), 4.2), layout="constrained"
    )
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
        figure.colorbar(image, ax=axes, location="top", label=f"{title}: $dI/dV$ ({first.g_unit})")
        axes.set_xlabel(f"$V$ ({first.v_unit})")
    panels[0].set_ylabel(axis, parse_math=False)
    return figure
