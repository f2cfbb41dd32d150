"""One period of a voltage, from a table."""

import re
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..units import ENERGY
from .table import Table
from .table_reader import read_table

_TIME = re.compile(r"(t|time|zeit|phase|index|sample|n|x)([\s_/].*)?")
_VOLTAGE = re.compile(r"(v|u|volt|bias|value|signal|amplitude|spannung).*")


def read_waveform(
    path: str | PathLike[str], column: str | int | None = None, decimal: str | None = None
) -> tuple[NDArray[np.float64], str | None]:
    """The samples, and their lab unit if the header names one."""
    table = read_table(path, decimal, "decimal =")
    times = [i for i in table.numeric if _TIME.fullmatch(table.label(i))]
    unnamed_pair = not times and len(table.numeric) == 2 and column is None
    if unnamed_pair and not _VOLTAGE.fullmatch(table.label(table.numeric[0])):
        times = table.numeric[:1]
    chosen = _voltage_column(table, times) if column is None else table.find(column, "column")
    values = table.values(chosen)
    if np.isnan(values).any():
        line = table.rows[int(np.isnan(values).argmax())].line
        raise InputError(f"{path}, line {line}: a sample is missing. A waveform needs them all.")
    if times and times[0] != chosen and len(values) > 2:
        values = values[_time_order(table, times[0])]
    unit = table.unit(chosen, ENERGY)
    if unit is None and (odd := re.search(r"[(\[](.*V.*)[)\]]", table.names[chosen])):
        raise InputError(f"{path}: the unit {odd[1]!r} is unknown. Use V, mV, µV or nV, or none.")
    return values, unit.symbol if unit else None


def _voltage_column(table: Table, times: list[int]) -> int:
    others = [i for i in table.numeric if i not in times]
    if not others:
        raise InputError(f"{table.path} has times, but no voltages. Add their column.")
    named = [i for i in others if _VOLTAGE.fullmatch(table.label(i)) or table.unit(i, ENERGY)]
    for candidates in (others, named):
        if len(candidates) == 1:
            return candidates[0]
    raise InputError(
        f"{table.path}: it is unclear which column is the voltage. Give column = one of "
        f"{table.describe()}."
    )


def _time_order(table: Table, column: int) -> NDArray[np.intp]:
    order = np.argsort(times := table.values(column))
    if np.isnan(times[order[-1]]):
        line = table.rows[order[-1]].line
        raise InputError(f"{table.path}, line {line}: the time is missing. Fill it in.")
    gaps = np.diff(times[order])
    even = abs(gaps - np.median(gaps)) < 0.2 * np.median(gaps)  # allows for rounded times
    if not even.all():
        line = table.rows[order[int(even.argmin()) + 1]].line
        raise InputError(
            f"{table.path}, line {line}: the times in column {column + 1} are not evenly spaced. "
            "Resample the waveform on an even grid over one period."
        )
    return order
