"""One period of a voltage, from a table."""

import re
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError
from ..core.units import ENERGY
from .formats import read_tables
from .tables.table import Column, Table, stray_text

_TIME = re.compile(r"(t|time|zeit|phase|index|sample|n|x)([\s_/].*)?")
_VOLTAGE = re.compile(r"(v|u|volt|bias|value|signal|amplitude|spannung).*")


def read_waveform(
    path: str | PathLike[str], column: str | int | None = None, decimal: str | None = None
) -> tuple[NDArray[np.float64], str | None]:
    """The samples, and their lab unit if the header names one."""
    table, *others = read_tables(path, decimal, "decimal =")
    if others:
        raise InputError(f"{path} holds another table from {others[0].place(0)} on. Keep one.")
    if stray := [gap for gap in table.gaps.values() if gap.stray_line]:
        raise stray_text(table, stray[0])
    times = [c for c in table.numeric if _TIME.fullmatch(c.heading.label)]
    unnamed_pair = not times and len(table.numeric) == 2 and column is None
    if unnamed_pair and not _VOLTAGE.fullmatch(table.numeric[0].heading.label):
        times = table.numeric[:1]
    chosen = _voltage_column(table, times) if column is None else table.find(column, "column")
    values = chosen.values
    if np.isnan(values).any():
        place = table.place(int(np.isnan(values).argmax()))
        raise InputError(f"{path}, {place}: a sample is missing. A waveform needs them all.")
    if times and times[0] != chosen and len(values) > 2:
        values = values[_time_order(table, times[0])]
    unit = None if chosen.heading.factor else chosen.heading.unit(ENERGY)
    if unit is None and (odd := re.search(r"[(\[](.*V.*)[)\]]", chosen.name)):
        raise InputError(f"{path}: the unit {odd[1]!r} is unknown. Use V, mV, µV or nV, or none.")
    return values, unit.symbol if unit else None


def _voltage_column(table: Table, times: list[Column]) -> Column:
    others = [c for c in table.numeric if c not in times]
    if not others:
        raise InputError(f"{table.path} has times, but no voltages. Add their column.")
    named = [c for c in others if _VOLTAGE.fullmatch(c.heading.label) or c.heading.unit(ENERGY)]
    for candidates in (others, named):
        if len(candidates) == 1:
            return candidates[0]
    raise InputError(
        f"{table.path}: it is unclear which column is the voltage. Give column = one of "
        f"{table.describe()}."
    )


def _time_order(table: Table, column: Column) -> NDArray[np.intp]:
    order = np.argsort(times := column.values)
    if np.isnan(times[order[-1]]):
        raise InputError(
            f"{table.path}, {table.place(order[-1])}: the time is missing. Fill it in."
        )
    gaps = np.diff(times[order])
    even = abs(gaps - np.median(gaps)) < 0.2 * np.median(gaps)  # allows for rounded times
    if not even.all():
        place = table.place(order[int(even.argmin()) + 1])
        raise InputError(
            f"{table.path}, {place}: the times in {table.called(column)} are not evenly spaced. "
            "Resample the waveform on an even grid over one period."
        )
    return order
