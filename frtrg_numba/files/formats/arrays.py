"""Named arrays as tables. NumPy, MATLAB and HDF5 say little about what belongs together.

Arrays of one shape are the columns of a table. A flat array as long as one side of a larger array
is an axis of that. A matrix that has neither partners nor axes is itself a table.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import accumulate, permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError, TooLargeError
from ..tables import field
from ..tables.headings import Meaning
from ..tables.table import Column, Table, real_columns, with_unit
from ..text import check_size

_MOST_CHANNELS = 8  # a matrix with so few rows, and more columns, has a channel in each row
_MOST_COLUMNS = 5000
_DEEPEST, _MOST_PARTS = 50, 100_000


class Array(NamedTuple):
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[], NDArray]
    unit: str = ""
    alias: str = ""
    is_axis: bool = False  # if the file says so

    @property
    def sides(self) -> tuple[int, ...]:
        return tuple(side for side in self.shape if side != 1)


class SizeLimit:
    """Counts what a file unpacks to, before it is unpacked."""

    def __init__(self, path: str) -> None:
        self.path, self._bytes, self._parts, self._seen = path, 0, 0, set[Any]()

    def is_new(self, part: Any) -> bool:
        """Links within a file can lead in a circle."""
        return part not in self._seen and not self._seen.add(part)  # type: ignore[func-returns-value]

    def enter(self, depth: int) -> None:
        """Counts one more group, cell or array, within so many others."""
        self._parts += 1
        if depth > _DEEPEST or self._parts > _MOST_PARTS:
            raise TooLargeError(
                f"{self.path} has over {_MOST_PARTS:,} groups, cells and arrays, or over "
                f"{_DEEPEST} within each other. Save the arrays of one measurement by themselves."
            )

    def spend(self, shape: Sequence[int], item_bytes: int = 8) -> None:
        self._bytes += math.prod(map(int, shape)) * max(item_bytes, 8)
        check_size(self.path, self._bytes, " when unpacked")


def in_memory(name: str, values: NDArray, **facts: Any) -> Array:
    return Array(name, values.shape, values.dtype, lambda: values, **facts)


def _numeric(arrays: Sequence[Array]) -> Iterator[Array]:
    """Each field of a structured array is an array of its own."""
    for array in arrays:
        whole = cache(array.read)
        for name in array.dtype.names or ():
            part = array.dtype[name]
            read = partial(lambda read, name: read()[name], whole, name)
            yield from _numeric([Array(name, array.shape + part.shape, part.base, read)])
        if array.dtype.kind in "fiuc" and all(array.shape):
            yield array._replace(read=whole)


def tables_of(
    budget: SizeLimit,
    format: str,
    arrays: Sequence[Array],
    header: Sequence[str] = (),
    title: str = "",
) -> list[Table]:
    by_sides: dict[tuple[int, ...], list[Array]] = {}
    for array in _numeric(arrays):
        by_sides.setdefault(array.sides, []).append(array)
    header = [*header, *(line for array in by_sides.pop((), []) for line in _stated(array))]
    budget.spend([len(header)])
    tables, used = [], set[str]()
    for sides, group in sorted(by_sides.items(), key=lambda entry: len(entry[0]) == 1):
        if all(array.name in used for array in group):  # as the axes of a larger one
            continue
        names = ", ".join(array.name for array in group)
        flat = {side: by_sides.get((side,), []) for side in sides if len(sides) > 1}
        layouts = [*_axes(sides, flat)] if flat else [[]]
        for axes in layouts:
            used |= {axis.name for axis in axes if axis}
            if len(sides) == 2 and len(group) == 1 and not any(axes) and _is_real(group[0]):
                columns = _channels(budget, group[0])
            else:
                budget.spend((*sides, len(group) + len(axes)))
                columns = [_axis(sides, at, axis) for at, axis in enumerate(axes)]
                columns += [column for array in group for column in _columns(array)]
            order = ", ".join(axis.name for axis in axes if axis) if len(layouts) > 1 else ""
            own = names + f"[{order}]" * bool(order)
            name = f"{title}: {own}" if title else own
            tables.append(Table(budget.path, format, columns, header, title=name))
    return tables


def with_refusal(path: str, tables: list[Table], text: str, names: list[str]) -> list[Table]:
    """Says what was not read: in a note, or as an error if nothing else is of use."""
    refusal = text.format(", ".join(map(repr, names[:5])))
    if names and not any(len(table.numeric) > 1 for table in tables):
        raise InputError(f"{path}: {refusal}")
    return [replace(table, notes=(refusal,)) for table in tables] if names else tables


def _is_real(array: Array) -> bool:
    return array.dtype.kind != "c"


def _stated(array: Array) -> list[str]:
    value = np.ravel(array.read())[0]
    as_field = field.as_header_line(array.name, value, array.unit)
    return as_field or [f"{array.name} = {value} {array.unit}".strip()]


def _axes(sides: tuple[int, ...], flat: dict[int, list[Array]]) -> Iterator[list[Array | None]]:
    """The flat array along each side. Two of one length fit a square in either order."""
    fitting = {n: [a for a in found if a.is_axis] or found for n, found in flat.items()}
    fitting = {n: [*filter(_is_real, found)] for n, found in fitting.items()}
    counts = Counter(sides)
    if len(sides) == 2 == counts[sides[0]] and 0 < len(both := fitting[sides[0]]) <= 2:
        yield from map(list, permutations([*both, None][:2]))
    else:
        yield [fitting[n][0] if len(fitting[n]) == 1 == counts[n] else None for n in sides]


def _axis(sides: tuple[int, ...], at: int, array: Array | None) -> Column:
    def read() -> NDArray:
        values = np.ravel(array.read()) if array else np.arange(sides[at])
        return np.tile(np.repeat(values, math.prod(sides[at + 1 :])), math.prod(sides[:at]))

    if array is None:
        return Column(f"index {at + 1}", read, swept=True, meaning=Meaning.INDEX)
    return Column(with_unit(array.name, array.unit), read, array.alias, swept=True)


def _columns(array: Array) -> list[Column]:
    def read() -> NDArray:
        return np.ravel(array.read())

    column = Column(with_unit(array.name, array.unit), read, array.alias, array.is_axis or None)
    return [column] if _is_real(array) else real_columns(column, read)


def _channels(budget: SizeLimit, array: Array) -> list[Column]:
    rows, count = array.sides
    is_turned = rows < count and (rows <= _MOST_CHANNELS or count > _MOST_COLUMNS)
    budget.spend(array.sides)

    def channel(index: int) -> NDArray:
        matrix = np.reshape(array.read(), array.sides)
        return matrix[index] if is_turned else matrix[:, index]

    return [Column("", partial(channel, index)) for index in range(rows if is_turned else count)]


def grouped_tables(
    budget: SizeLimit, format: str, groups: dict[str, list[Array]], headers: dict[str, list[str]]
) -> list[Table]:
    """The tables of each group, such as an HDF5 group or a MATLAB structure.

    `groups` and `headers` go by paths such as "data/sweep". A group of single numbers describes the
    nearest tables around it. If no group has a table, the arrays of all belong together.
    """

    def above(path: str) -> list[str]:
        return ["", *accumulate(path.split("/"), "{}/{}".format)] if path else [""]

    filled = {path: arrays for path, arrays in groups.items() if any(a.sides for a in arrays)}
    notes: dict[str, list[str]] = {each: [] for path in filled for each in above(path)}
    for path, arrays in groups.items() if filled else ():
        stated = [] if path in filled else [line for a in _numeric(arrays) for line in _stated(a)]
        home = next(each for each in reversed(above(path)) if each in notes)
        notes[home] += stated + headers.get(path, [])

    def tables(path: str, arrays: list[Array], homes: Iterable[str]) -> list[Table]:
        return tables_of(budget, format, arrays, [s for home in homes for s in notes[home]], path)

    found = [table for path in filled for table in tables(path, filled[path], above(path))]
    named = [sum(bool(c.name) and c.meaning is not Meaning.INDEX for c in t.columns) for t in found]
    if len(filled) > 1 and max(named, default=0) == 1:
        return tables("", [array for arrays in filled.values() for array in arrays], notes)
    return found
