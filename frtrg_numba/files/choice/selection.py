"""From a file's tables and the user's wishes to the columns and rows of one trace, or of a map."""

import shlex
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.arguments import as_typed, parse_quantity, real, whole
from ...core.errors import InputError, once, suggestion
from ...core.units import find_unit
from ..tables.headings import Meaning as M
from ..tables.table import HEADER, Column, Table, stray_text
from .axes import Axis, find_axes, labelled_cuts, swept_instead
from .matrix import arranged, check_first_row
from .rule import choose_bias, choose_signal, varies
from .sweeps import block_starts
from .wishes import BLOCK, Wishes


class Block(NamedTuple):
    table: Table
    part: NDArray | None  # of its rows; None for all
    title: str

    @property
    def rows(self) -> NDArray:
        return np.arange(self.table.length) if self.part is None else self.part

    def __str__(self) -> str:
        where = f"from {self.table.place(self.rows[0])}" if len(self.table.lines) else ""
        return " ".join(filter(None, [self.title and repr(self.title[:60]), where]))


class Selection(NamedTuple):
    table: Table
    rows: NDArray
    bias: Column
    signal: Column
    notes: tuple[str, ...]

    @property
    def header(self) -> list[str]:
        """With the lines above a later block, which may contradict those above the first."""
        gap = self.table.gaps.get(int(self.rows[0]))
        return [*self.table.header, gap.text if gap else ""]

    @property
    def others(self) -> list[Column]:
        return [c for c in self.table.numeric if c not in (self.bias, self.signal)]

    def axes(self) -> list[Axis]:
        """An array's index counts only where nothing that has a name tells its rows apart."""
        found = find_axes(self.others, self.bias, self.rows)
        return [axis for axis in found if axis.column.heading.meaning is not M.INDEX] or found

    def cut(self, axis: Axis, value: float) -> "Selection":
        place = f"{_text(axis, value)} {axis.column.heading.unit_text}".strip()
        note = f"Took the cut at {_name(self.table, axis.column)} = {place}."
        return self._replace(rows=self.rows[axis.levels == value], notes=(*self.notes, note))


def _name(table: Table, column: Column) -> str:
    """As the file writes it, if that names it alone."""
    label, unit = column.heading.label, column.heading.unit_text
    shown = column.name.removesuffix(f"({unit})").removesuffix(f"[{unit}]").strip()
    unique = sum(c.heading.label == label for c in table.numeric) == 1
    usable = shown.lower() == label != BLOCK and unique and label and not label.isdecimal()
    return column.alias or (shown if usable and shown.isprintable() else str(table.number(column)))


def _text(axis: Axis, value: float) -> str:
    return str(axis.column.shown(value)) if axis.column.labels else f"{value:.8g}"


def describe_axis(table: Table, axis: Axis) -> str:
    first, last = (_text(axis, value) for value in axis.values[[0, -1]])
    return f"{table.called(axis.column)}, with {len(axis.values)} values from {first} to {last}"


def refuse_map(selection: Selection, axes: list[Axis]) -> InputError:
    table = selection.table
    cuts = (f"{_name(table, a.column)}={_text(a, a.values[len(a.values) // 2])}" for a in axes)
    options = " ".join(f"--where {shlex.quote(cut)}" for cut in cuts)
    return InputError(
        f"{table.path} is a map. Beside the bias it steps through "
        f"{'; and '.join(describe_axis(table, axis) for axis in axes)}. "
        f"Give {options}, or other values, to pick a cut. To fit every cut, give --each."
    )


def _split(table: Table, wishes: Wishes) -> Iterator[Block]:
    if table.is_one_block:
        yield Block(table, None, table.title)
        return
    rows = np.arange(table.length)
    try:
        bias = choose_bias(table, wishes)
    except InputError:  # it matters only if this table is picked
        yield Block(table, rows, table.title)
        return
    starts, labelled = block_starts(table, bias.values), labelled_cuts(table.columns, bias)
    others = [column for column in table.numeric if column is not bias]
    if (labelled or len(starts) > 1) and find_axes(others, bias, rows):
        yield Block(table, rows, table.title)  # they are the sweeps of a map
    elif stray := [gap for row, gap in table.gaps.items() if gap.stray_line and row not in starts]:
        raise stray_text(table, stray[0])
    elif labelled:
        yield from (Block(table, part, label) for label, part in labelled.items())
    else:
        first = table.header[-1].strip() if len(starts) > 1 and table.header else ""
        for start, part in zip(starts, np.split(rows, starts[1:]), strict=True):
            yield Block(
                table, part, table.gaps[start].text.strip() if start else table.title or first
            )


def blocks_of(tables: list[Table], wishes: Wishes) -> list[Block]:
    usable = [arranged(t, wishes) for t in tables if len(t.numeric) > 1 or t.is_one_block]
    if not usable:
        raise InputError(
            f"{tables[0].path} needs two columns of numbers, the bias and dI/dV; it has one."
        )
    blocks = [block for table in usable for block in _split(table, wishes)]
    # Two rows of numbers that stand alone belong to a preamble.
    kept = [
        b for b in blocks if b.part is None or len(b.part) > 2 or len(b.part) < len(b.table.lines)
    ]
    for block in blocks if kept else ():
        if block.table.account and not any(block is other for other in kept):
            block.table.account.mark(HEADER, block.table.lines)
    return kept or blocks[:1]


def pick_block(
    tables: list[Table], blocks: list[Block], wishes: Wishes
) -> tuple[Block, tuple[str, ...], dict]:
    """The block, a note on it, and the rest of `where`."""
    where = dict(wishes.where)
    is_column = any(c.heading.label == BLOCK for table in tables for c in table.numeric)
    key = next((k for k in where if str(k).strip().lower() == BLOCK and not is_column), None)
    number = where.pop(key, None)
    if number is None and len(blocks) > 1:
        listed = "; ".join(f"{n}: {block}" for n, block in enumerate(blocks[:8], start=1))
        listed += "; frtrg inspect lists all" * (len(blocks) > 8)
        raise InputError(
            f"{blocks[0].table.path} holds {len(blocks)} blocks ({listed}). "
            f"Give --where {BLOCK}=1, or another number, to pick one."
        )
    if number is None:
        return blocks[0], (), where
    index = whole(BLOCK, parse_quantity(BLOCK, number, None)[0], 1, len(blocks))
    return blocks[index - 1], (f"Took block {index} of {len(blocks)}, {blocks[index - 1]}.",), where


def _in_its_unit(column: Column, name: str, value: Any) -> float:
    own = find_unit(column.heading.unit_text)
    if labels := column.labels:
        if str(value) not in labels:
            raise InputError(f"{name} cannot be {value!r}. {suggestion(value, labels)}")
        return 1 + labels.index(str(value))
    if not isinstance(value := as_typed(name, value), str):
        return real(name, value)
    plain = value.removesuffix(column.heading.unit_text) if own is None else value
    number, unit = parse_quantity(name, plain, own and own.dimension)
    return number * unit.size / own.size if unit and own else number


def _cut_at(selection: Selection, name: Any, value: Any) -> Selection:
    column = selection.table.find(name, "--where")
    wanted = _in_its_unit(column, f"--where {name}", value)
    found = find_axes([column], selection.bias, selection.rows)
    axis = found[0] if found else Axis(column, column.values[selection.rows])
    if column is selection.bias or not len(axis.values):
        raise InputError(f"{selection.table.path}: --where {name} names no axis beside the bias.")
    return selection.cut(axis, axis.values[abs(axis.values - wanted).argmin()])


def _with_signal(selection: Selection, wishes: Wishes) -> Selection:
    table, rows, bias = selection.table, selection.rows, selection.bias
    measured = [column for column in selection.others if not column.swept]
    nameless = [c for c in measured if c.heading.meaning in (M.UNKNOWN, M.VOLTAGE)]
    if len(measured) > 1 and wishes.g_column is None:
        axes = [axis.column for axis in find_axes(nameless, bias, rows)]
        measured = [column for column in measured if column not in axes]
    return selection._replace(signal=choose_signal(table, bias, measured, rows, wishes))


def select(tables: list[Table], wishes: Wishes, blocks: list[Block] | None = None) -> Selection:
    block, notes, where = pick_block(tables, blocks or blocks_of(tables, wishes), wishes)
    table = block.table
    if not len(rows := block.rows):
        raise InputError(f"{table.path}: the block {block} is empty. Pick another.")
    bias = choose_bias(table, wishes)
    selection = Selection(table, rows, bias, bias, table.notes + notes)  # the signal comes last
    once("--where", (table.called(table.find(name, "--where")) for name in where))
    for name, value in where.items():
        selection = _cut_at(selection, name, value)
    selection = _with_signal(selection, wishes)
    if not varies(bias.values[selection.rows]):
        raise InputError(
            f"{table.path}: the bias, {table.called(bias)}, does not vary"
            f"{' in this cut' * bool(where)}. Use a file that sweeps it; or, if another column is "
            "the bias, name that with --v-column."
        )
    if selection.rows[0] == 0 and len(selection.rows) == table.length:
        check_first_row(table, bias, selection.signal)
    if wishes.v_column is None and (swept := swept_instead(selection.others, bias, selection.rows)):
        raise InputError(
            f"{table.path} sweeps {table.called(swept)}, while the bias, {table.called(bias)}, "
            "only flickers. Use a file that sweeps the bias; or, if its order is meant to be "
            f"random, give --v-column {table.number(bias)}."
        )
    return selection
