"""Reads a map of the bias against a drive's amplitude or power, the temperature or the field."""

import dataclasses
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import InputError
from ..units import ENERGY, find_unit
from .choice.axes import Axis
from .choice.selection import Selection, refuse_map, select
from .choice.values import trace_of
from .choice.wishes import Wishes, wishes_of
from .formats import read_tables
from .tables.headings import TESLA
from .tables.headings import Meaning as M
from .tables.table import Column
from .trace import FEWEST_POINTS, Trace

_LINE_OHM = 50


def read_map(path: Any, *, decimal: str | None = None, **options: Any) -> list[Trace]:
    """Read all traces of a map, for `fit`.

    The map's second axis can be the drive's amplitude or power, the temperature or the field.

    Args:
        path: The file, or an xarray or pandas object.
        decimal: The decimal mark, "comma" or "point", if the file leaves it unclear.
        **options: Those of `read_trace`. Any other axis, such as a gate voltage, needs `where`.

    Returns:
        A list with a `Trace` for each value of that axis. A single trace gives a list of one.

    Raises:
        InputError: If the file cannot be read, or is unclear. The message names the option to give.

    Example:
        >>> [trace.field_t for trace in fr.read_map("examples/synthetic-field-map.csv")][:3]
        [0.0, 1.0, 2.0]
    """
    wishes = wishes_of(**options)
    return cuts_of(select(read_tables(path, decimal), wishes), wishes)


def cuts_of(selection: Selection, wishes: Wishes) -> list[Trace]:
    if not (axes := selection.axes()):
        return [trace_of(selection, wishes)]
    if others := [axis for axis in axes if _setting(axis.column, 1.0) is None]:
        error = refuse_map(selection, others)
        if any(axis.column.heading.meaning in (M.TEMPERATURE, M.POWER, M.FIELD) for axis in others):
            raise InputError(
                f"{error} To fit it whole, name that axis's unit in the header: mK, K, dBm or T."
            )
        raise error
    cuts = list(_cuts(selection, axes, wishes, {}, {}))
    whole = [cut for cut in cuts if len(np.unique(cut.voltage)) >= FEWEST_POINTS] or cuts
    if short := len(cuts) - len(whole):
        note = f"Left out {short} of the cuts, with fewer than {FEWEST_POINTS} voltages."
        whole[0] = dataclasses.replace(whole[0], notes=(*whole[0].notes, note))
    return whole


def _setting(column: Column, value: float) -> dict[str, float] | None:
    """A temperature or a nominal amplitude in µeV, or a field in tesla.

    A power counts as the peak voltage on 50 Ω.
    """
    meaning, text = column.heading.meaning, column.heading.unit_text
    if meaning is M.FIELD and text.lower() in TESLA:
        return {"field": value * TESLA[text.lower()]}
    unit = find_unit(re.sub(r"[\s_]*(rms|pp|pk?|peak)$", "", text), ENERGY)
    if meaning is M.TEMPERATURE and unit and unit.kind == "temperature":
        return {"temperature": value * unit.size}
    if meaning is M.AMPLITUDE:
        return {"amplitude": value * (unit.size if unit else 1.0)}
    watts = {"dbm": 1e-3 * 10 ** (min(value, 300) / 10), "mw": 1e-3 * value, "w": value}.get(
        text.lower()
    )
    if meaning is M.POWER and watts is not None:
        return {"amplitude": math.copysign(1e6 * math.sqrt(2 * _LINE_OHM * abs(watts)), watts)}
    return None


def _cuts(
    selection: Selection,
    axes: list[Axis],
    wishes: Wishes,
    setting: dict[str, float],
    place: dict[str, float],
) -> Iterator[Trace]:
    # A thermometer that follows the power is gone once the power is fixed.
    axis = min(axes, key=lambda each: each.column.heading.meaning is M.TEMPERATURE, default=None)
    if axis is None:
        yield dataclasses.replace(trace_of(selection, wishes), _setting=setting, _place=place)
        return
    for value in axis.values.tolist():
        if (found := _setting(axis.column, value)) is None or found.keys() & setting.keys():
            raise refuse_map(selection, [axis])
        cut = selection.cut(axis, value)._replace(notes=selection.notes)
        yield from _cuts(
            cut, cut.axes(), wishes, setting | found, place | {axis.column.name: value}
        )
