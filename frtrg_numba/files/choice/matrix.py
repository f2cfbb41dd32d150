"""A map stored as a matrix: one axis in its first column, and the other in its first row."""

import re
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ..tables.cells import sure_number
from ..tables.headings import Meaning, is_unit
from ..tables.table import HEADER, Column, Table, numbers, with_unit
from .sweeps import is_swept, steps_evenly
from .wishes import BLOCK, Wishes

_LABEL = re.compile(r"(?:([^=]+?)\s*=\s*)?([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(\S*)")
_APART = 4  # times a column's step between rows, for a value that is not its neighbour
_LARGE = 0.05  # of the largest value; noise does not explain that
_UNNAMED = "first row"


class _Across(NamedTuple):
    """The axis in the first row."""

    name: str
    unit: str
    values: NDArray


def arranged(table: Table, wishes: Wishes) -> Table:
    """A matrix as a table with a row for each of its values; any other table as it is.

    With `g_column` it stays a matrix, whose columns are the cuts.
    """
    if table.is_one_block or len(table.numeric) < 2 or any(c.swept for c in table.numeric):
        return table
    if (across := _in_the_names(table, wishes.matrix)) is None:
        if (values := _in_the_first_row(table, wishes.matrix)) is None:
            return table
        table, across = _without_first_row(table), _Across("", "", values)
    cuts = [str(name) for name in wishes.where if str(name).strip().lower() != BLOCK]
    first, *others = table.numeric
    # A corner such as "Vsd \ B" names both axes.
    down, _, name = first.name.partition("\\") if "$" not in first.name else (first.name, "", "")
    first = replace(first, name=down.strip())
    if wishes.g_column is not None and not cuts:
        if not across.name + across.unit:  # a name such as "3" would hide the third column
            others = [
                replace(c, name=f"at {v:g}") for c, v in zip(others, across.values, strict=True)
            ]
        renamed = dict(zip(table.numeric, [first, *others], strict=True))
        return replace(table, columns=[renamed.get(column, column) for column in table.columns])

    # There is only one axis that the user can mean, so any name will do for a nameless one.
    taken = ("1", "2", first.heading.label, first.heading.text)
    given = next((cut for cut in cuts if cut.lower() not in taken), _UNNAMED)
    count, length = len(others), len(first.values)
    columns = [
        numbers(first.name or "first column", np.tile(first.values, count), swept=True),
        numbers(
            with_unit(name.strip() or across.name or given, across.unit),
            np.repeat(across.values, length),
            swept=True,
        ),
        numbers("", np.concatenate([column.values for column in others]), swept=False),
    ]
    remark = "this is a map in the form of a matrix, whose cuts --where picks, and "
    lines = np.tile(table.lines, count).tolist()
    return replace(table, columns=columns, lines=lines, gaps={}, shape_remark=remark)


def _is_ordered(values: NDArray) -> bool:
    steps = np.diff(values)
    return bool(np.isfinite(values).all() and ((steps > 0).all() or (steps < 0).all()))


def _in_the_names(table: Table, is_stated: bool) -> _Across | None:
    """Names such as 0.5, "0.5 T" or "B = 0.5 T"."""
    corner, *others = table.numeric
    found = [label for column in others if (label := _LABEL.fullmatch(column.name))]
    if len(found) < len(others) or len({(label[1], label[3]) for label in found}) > 1:
        return None
    name, unit = found[0][1] or "", found[0][3]
    values = np.array([sure_number(label[2]) for label in found], float)
    if (
        not np.isfinite(values).all()
        or len(set(values)) < len(values)
        or (unit and not is_unit(unit))
    ):
        return None
    is_bare = not name + unit and corner.heading.meaning is Meaning.UNKNOWN
    if is_bare and len(table.lines) and not (is_stated or _is_an_axis(values, others, 0)):
        raise _odd_row(table, f"line {table.lines[0] - 1}: {corner.name[:40]!r}")
    return _Across(name, unit, values)


def _is_an_axis(row: NDArray, columns: list[Column], skipped: int) -> bool:
    """For a row without a bias. A point of a sweep would seldom step evenly across its columns."""
    return steps_evenly(row) or _stands_apart(row, columns, 0, skipped)


def _stands_apart(row: NDArray, columns: list[Column], beside: int, skipped: int = 0) -> bool:
    """Whether most values of a row are far from those of the row that it should resemble."""
    far = 0
    for value, column in zip(row, columns, strict=True):
        values = column.values[skipped:]
        steps = np.nan_to_num(abs(np.diff(values)))
        step = max(np.median(steps), *steps[max(beside - 1, 0) : beside + 1]) if len(steps) else 0
        far += bool(abs(value - values[beside]) > _APART * step)
    return far > len(row) / 2


def _in_the_first_row(table: Table, is_stated: bool) -> NDArray | None:
    """The values of the second axis, if the first row holds one beside a corner that is no bias.

    The corner may be empty, or any number; gnuplot puts the number of columns there.
    """
    first, *others = table.numeric
    if is_stated:
        if any(column.name for column in others):
            raise InputError(f"{table.path} has names for its columns. Leave out --matrix.")
        return np.array([column.values[0] for column in others])
    kinds = {(column.heading.meaning, column.heading.unit_text) for column in others}
    try:
        corner, down = first.values[0], first.values[1:]
        row = np.array([column.values[0] for column in others if len(kinds) == 1])
    except InputError:  # it is reported if that column is needed
        return None
    if len(row) < 2 or len(down) < 3 or not _is_ordered(row) or not np.isfinite(down).any():
        return None
    is_nameless = not any(column.name for column in others)
    if np.isnan(corner):
        is_plain = _is_an_axis(row, others, 1)
        if not (is_plain or is_nameless):
            return None  # a point whose bias is missing
    else:
        leads_on = abs(down[0] - corner - (down[1] - down[0])) <= 0.5 * abs(down[1] - down[0])
        is_apart = _stands_apart(row, others, int(np.nanargmin(abs(down - corner))), skipped=1)
        if not is_apart or (leads_on and not steps_evenly(row)):
            return None  # a first point, which may be off while a lock-in settles
        is_a_count = corner in (len(others), len(down))
        is_plain = not leads_on and (is_a_count or steps_evenly(row) or len(row) > 3)
    if is_plain and is_nameless:
        return row
    raise _odd_row(table, table.place(0))


def check_first_row(table: Table, bias: Column, signal: Column) -> None:
    """A first row that is out of the sweep's order, and off the curve, is no point of it."""
    (first, *sweep), (value, *curve) = bias.values[:4], signal.values[:4]
    if len(curve) < 3 or not np.isfinite([first, *sweep, value]).all():
        return
    way = sweep[1] - sweep[0]
    if (
        (sweep[0] - first) * way > 0
        or way * (sweep[2] - sweep[1]) <= 0
        or not is_swept(bias.values[1:])
    ):
        return
    beside = int(np.nanargmin(abs(bias.values[1:] - first)))
    is_large = abs(value - signal.values[1 + beside]) > _LARGE * np.nanmax(abs(signal.values[1:]))
    if is_large and _stands_apart(np.array([value]), [signal], beside, skipped=1):
        raise _odd_row(table, table.place(0))


def _odd_row(table: Table, place: str) -> InputError:
    return InputError(
        f"{table.path}, {place} is unlike the rows below, and may hold the second axis of a map. "
        "If it is, give --matrix. If it is not, mend it or start it with #."
    )


def _without_first_row(table: Table) -> Table:
    def below(column: Column) -> NDArray:
        return column.values[1:]

    if table.account:
        table.account.mark(HEADER, table.lines[:1])
    columns = [
        replace(column, read=column.read and partial(below, column), texts=None)
        for column in table.columns
    ]
    gaps = {row - 1: gap for row, gap in table.gaps.items() if row > 1}
    note = f"Took {table.place(0)} for the second axis of a map."
    return replace(
        table, columns=columns, lines=table.lines[1:], gaps=gaps, notes=(*table.notes, note)
    )
