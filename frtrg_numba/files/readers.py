"""Reads one trace, or those of a map: for one fit of them all, or for a fit of each."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.units import ENERGY, find_unit, peak_of_power
from .choice.axes import Axis
from .choice.selection import Selection, blocks_of, refuse_map, select
from .choice.values import swept_condition, trace_of
from .choice.wishes import BLOCK, Wishes, wishes_of
from .formats import read_tables
from .tables.headings import TESLA
from .tables.headings import Meaning as M
from .tables.table import Column, Table
from .trace import FEWEST_POINTS, Trace

Cuts = Iterator[tuple[dict[str, Any], list[Trace] | InputError]]


def read_map(path: Any, *, decimal: str | None = None, **options: Any) -> list[Trace]:
    """Read all traces of a map, for `fit`.

    The map's other axes can be the drive's amplitude, power or frequency, the temperature or the
    field. A file that sweeps the temperature or the field in place of the bias is read too.

    Args:
        path (path, or xarray or pandas object): What to read.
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
    tables = read_tables(path, decimal)
    wishes = with_swept_column(tables, wishes_of(**options))
    return cuts_of(select(tables, wishes), wishes)


def with_swept_column(tables: list[Table], wishes: Wishes) -> Wishes:
    """For a file that sweeps no bias, names the temperature or the field that it sweeps."""
    if wishes.v_column is not None:
        return wishes
    try:
        found = {t.number(c) if (c := swept_condition(t, wishes)) else None for t in tables}
    except InputError:  # damage matters only in a column that is chosen
        meanings = {column.heading.meaning for table in tables for column in table.numeric}
        if meanings & {M.BIAS, M.VOLTAGE, M.UNKNOWN}:
            return wishes
        raise
    return dataclasses.replace(wishes, v_column=found.pop()) if len(found) == 1 else wishes


def read_cuts(path: Any, *, decimal: str | None = None, **options: Any) -> Cuts:
    """The place and the traces of each separate fit that a file holds, or why it has none.

    Each block is apart. A map is cut along the axes that no fit takes whole, such as a gate
    voltage. If it has none of those, it is cut along all.
    """
    tables = read_tables(path, decimal)
    wishes = with_swept_column(tables, wishes_of(**options))
    blocks = blocks_of(tables, wishes)
    is_picked = len(blocks) == 1 or any(str(key).strip().lower() == BLOCK for key in wishes.where)
    for number, block in enumerate([blocks] if is_picked else ([b] for b in blocks), start=1):
        place: dict[str, float] = {} if is_picked else {BLOCK: number}
        try:
            yield from _apart(select(tables, wishes, block), wishes, place)
        except InputError as error:
            yield place, error


def _apart(
    selection: Selection, wishes: Wishes, place: dict[str, Any], is_cut: bool = False
) -> Cuts:
    axes = selection.axes()
    if other := next((axis for axis in axes if _setting(axis.column, 1.0) is None), None):
        name = other.column.name or selection.table.called(other.column)
        for value in other.values.tolist():
            cut = selection.cut(other, value)._replace(notes=selection.notes)
            yield from _apart(cut, wishes, place | {name: other.column.shown(value)}, True)
        return
    try:
        traces = cuts_of(selection, wishes, leave_out_short=is_cut)
    except InputError as error:
        yield place, error
        return
    yield from [(place, traces)] if is_cut else [(place | dict(t._place), [t]) for t in traces]


def cuts_of(selection: Selection, wishes: Wishes, leave_out_short: bool = True) -> list[Trace]:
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
    if not leave_out_short:
        return cuts
    whole = [cut for cut in cuts if len(np.unique(cut.voltage)) >= FEWEST_POINTS] or cuts
    if short := len(cuts) - len(whole):
        note = f"Left out {short} of the cuts, with fewer than {FEWEST_POINTS} voltages."
        whole[0] = dataclasses.replace(whole[0], notes=(*whole[0].notes, note))
    return whole


def _setting(column: Column, value: float) -> dict[str, float] | None:
    """A temperature, a frequency or a nominal amplitude in µeV, or a field in tesla."""
    meaning, text = column.heading.meaning, column.heading.unit_text
    if meaning is M.FIELD and text.lower() in TESLA:
        return {"field": value * TESLA[text.lower()]}
    unit = find_unit(re.sub(r"[\s_]*(rms|pp|pk?|peak)$", "", text), ENERGY)
    if meaning is M.TEMPERATURE and unit and unit.kind == "temperature":
        return {"temperature": value * unit.size}
    if meaning is M.FREQUENCY and unit and unit.kind == "frequency":
        return {"frequency": value * unit.size}
    if meaning is M.AMPLITUDE:
        return {"amplitude": value * (unit.size if unit else 1.0)}
    if meaning is M.POWER and (peak := peak_of_power(value, text)) is not None:
        return {"amplitude": peak}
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
        trace = trace_of(selection, wishes)
        yield dataclasses.replace(trace, _setting={**trace._setting, **setting}, _place=place)
        return
    for value in axis.values.tolist():
        if (found := _setting(axis.column, value)) is None or found.keys() & setting.keys():
            raise refuse_map(selection, [axis])
        cut = selection.cut(axis, value)._replace(notes=selection.notes)
        yield from _cuts(
            cut, cut.axes(), wishes, setting | found, place | {axis.column.name: value}
        )


def read_trace(
    path: Any,
    *,
    v_column: str | int | None = None,
    g_column: str | int | None = None,
    v_unit: str | None = None,
    g_unit: str | None = None,
    decimal: str | None = None,
    where: Mapping[str, Any] | None = None,
    v_factor: float = 1.0,
    direction: str | None = None,
    differentiate: bool = False,
    error_column: str | int | None = None,
    matrix: bool = False,
) -> Trace:
    """Read a trace from a file, or from an xarray or pandas object.

    An option that is None is read from the file. Where the file is unclear, an error asks for the
    option; a unit is never guessed.

    Args:
        path (path, or xarray or pandas object): What to read.
        v_column, g_column: The bias and dI/dV, by name or by number from 1. By default they are
            told by their names.
        v_unit, g_unit: The units of those columns, such as "mV" and "uS"; by default the header's.
            `g_unit` can be "a.u.".
        decimal: The decimal mark, "comma" or "point", if the file leaves it unclear.
        where: Picks the nearest cut of a map, as in {"Vgate": -0.5}, or a block: {"block": 2}.
            Without it, the file must hold one trace.
        v_factor: Multiplies the bias, as a voltage divider does.
        direction: "forward", the one measured first, or "backward". By default both are kept.
        differentiate: Whether to take the slope of a current as dI/dV.
        error_column: The standard errors of dI/dV, by name or by number; or "none". By default a
            column is taken if it alone is named as an uncertainty, in the unit of dI/dV.
        matrix: Whether the first row holds the second axis of a map, if the file leaves that open.

    Returns:
        A `Trace`, in the units of the file.

    Raises:
        InputError: If the file cannot be read, or is unclear. The message names the option to give.

    Example:
        >>> trace = fr.read_trace("examples/synthetic-warm-trace.csv")
        >>> len(trace.voltage), trace.v_unit, trace.temperature_k
        (161, 'µV', 0.05)
    """
    wishes = wishes_of(**{n: v for n, v in locals().items() if n not in ("path", "decimal")})
    selection = select(read_tables(path, decimal), wishes)
    if axes := selection.axes():
        raise refuse_map(selection, axes)
    return trace_of(selection, wishes)
