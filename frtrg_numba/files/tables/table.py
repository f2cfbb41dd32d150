"""A table of numbers, as every format gives it, and what each line of its file was taken for."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError, suggestion
from .headings import Heading, Meaning, parse_heading

KINDS = HEADER, DATA, COMMENT, DROPPED = "header", "data", "comment", "dropped"
BLANK = '\t ,;|"'  # a line of these alone is empty
COMMENT_MARK = re.compile(r'\s*"?(#+(?!N/A|[A-Z/0]+[!?])|%+|//|!|;(?=\s*[^\W\d]))\s*')
OVERLOAD = 1e30  # meters write 9.9e37 when out of range, and netCDF 9.97e36 for no value


class Stretch(NamedTuple):
    kind: str
    first: int
    last: int


class Account:
    """Lines are numbered from 1. Readers mark their rows, and the other lines follow from those."""

    def __init__(self, lines: Sequence[str]) -> None:
        self._lines = lines
        self._marks: list[tuple[str, Iterable[int]]] = []

    def mark(self, kind: str, numbers: Iterable[int]) -> None:
        """A later mark overrules an earlier one. A list may still grow."""
        self._marks.append((kind, numbers))

    def stretches(self, dropped: Iterable[int] = ()) -> list[Stretch]:
        """Text above a row is header. Empty lines and text below the last row are comments."""
        marked = {number: kind for kind, numbers in self._marks for number in numbers}
        last_row = max(marked, default=0)
        marked |= dict.fromkeys(dropped, DROPPED)

        def kind_of(number: int) -> str:
            if number in marked:
                return marked[number]
            line = self._lines[number - 1]
            is_comment = number > last_row or not line.strip(BLANK) or COMMENT_MARK.match(line)
            return COMMENT if is_comment else HEADER

        count = len(self._lines) - (not self._lines[-1])  # nothing follows the last line end
        runs = ((kind, [*numbers]) for kind, numbers in groupby(range(1, count + 1), kind_of))
        return [Stretch(kind, numbers[0], numbers[-1]) for kind, numbers in runs]


@dataclass(eq=False)
class Column:
    name: str  # with its unit; empty if there is no header
    read: Callable[[], NDArray] | None  # None for text
    alias: str = ""
    swept: bool | None = None  # whether it is set or measured, if the format says so
    meaning: Meaning | None = None  # if the format knows better than the name
    texts: Callable[[], Sequence[str]] | None = None  # the cells, if they are not numbers
    note: str = ""  # for the user, if it is chosen

    @cached_property
    def heading(self) -> Heading:
        heading = parse_heading(self.name, self.alias)
        return heading._replace(meaning=self.meaning or heading.meaning)

    @cached_property
    def labels(self) -> list[str]:
        return [*dict.fromkeys(self.texts())] if self.texts else []

    def shown(self, value: float) -> float | str:
        return self.labels[int(value) - 1] if self.texts else value

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """Missing and overloaded values are NaN."""
        assert self.read is not None
        with np.errstate(invalid="ignore"):
            numbers = np.asarray(self.read(), float)
        return np.where(abs(numbers) < OVERLOAD, numbers, np.nan)

    def known(self, rows: NDArray | slice = slice(None)) -> NDArray[np.float64]:
        """Its values in these rows, without the missing ones."""
        return (values := self.values[rows])[np.isfinite(values)]


def labelled(name: str, texts: Callable[[], Sequence[str]], alias: str = "") -> Column:
    """An axis of text, such as the names of devices. They count as 1, 2, 3 and so on."""

    def read() -> NDArray:
        codes = {label: code for code, label in enumerate(column.labels, start=1)}
        return np.array([codes[text] for text in texts()])

    return (column := Column(name, read, alias, True, Meaning.LABEL, texts))


def numbers(name: str, values: NDArray, **facts: object) -> Column:
    return Column(name, lambda: values, **facts)  # type: ignore[arg-type]


def number_columns(name: str, values: NDArray, **facts: object) -> list[Column]:
    column = numbers(name, values, **facts)
    return real_columns(column, lambda: values) if values.dtype.kind == "c" else [column]


def real_columns(column: Column, values: Callable[[], NDArray]) -> list[Column]:
    """A complex column as its real part, under its own name, and its imaginary part.

    A complex voltage or current can only come from a lock-in.
    """
    is_raw = column.heading.meaning in (Meaning.CURRENT, Meaning.VOLTAGE, Meaning.UNKNOWN)
    real = replace(column, read=lambda: values().real, meaning=Meaning.LOCK_IN if is_raw else None)
    real.note = f"Took the real part of {column.name!r}, which is complex."
    return [real, Column(f"Im {column.name}", lambda: values().imag, meaning=Meaning.PHASE)]


def label_and_unit(name: str, attributes: Mapping[Any, Any]) -> tuple[str, str]:
    """As the attributes of an array give them."""
    notes = {str(key).lower(): note for key, note in attributes.items()}
    label = str(notes.get("long_name") or notes.get("label") or name)
    unit = str(notes.get("units") or notes.get("unit") or notes.get("igorwaveunits") or "")
    return label, "" if "(" in label and parse_heading(label).unit_text else unit


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit and not name.endswith(f"({unit})") else name


class Gap(NamedTuple):
    """Lines between two rows."""

    text: str = ""
    stray_line: int = 0  # of text that is neither a comment nor the header again


@dataclass(eq=False)
class Table:
    path: str
    format: str
    columns: list[Column]
    header: Sequence[str] = ()  # the lines or notes that come with it
    lines: Sequence[int] = ()  # of each row, in a text file
    gaps: Mapping[int, Gap] = field(default_factory=dict)  # by the row that follows
    title: str = ""  # such as a sheet's name
    notes: tuple[str, ...] = ()
    account: Account | None = None  # of the lines of its file or sheet
    shape_remark: str = ""  # for a message, if the columns are not those that the user sees
    is_one_block: bool = False  # the format says so, and the values need not be read to list it
    is_from_stm: bool = False  # the format is that of an STM's software

    @cached_property
    def numeric(self) -> list[Column]:
        return [column for column in self.columns if column.read]

    @property
    def length(self) -> int:
        return len(self.lines) or (len(self.numeric[0].values) if self.numeric else 0)

    def number(self, column: Column) -> int:
        return self.columns.index(column) + 1

    def called(self, column: Column) -> str:
        named = " = ".join(repr(name) for name in (column.name, column.alias) if name)
        return f"column {self.number(column)} {named}".rstrip()

    def describe(self, columns: Sequence[Column] = ()) -> str:
        return ", ".join(self.called(c).removeprefix("column ") for c in columns or self.numeric)

    def place(self, row: int) -> str:
        return f"line {self.lines[row]}" if len(self.lines) else f"row {row + 1}"

    def find(self, given: str | int, option: str) -> Column:
        """A column by its name, with or without the unit, or by its number from 1."""
        wanted = parse_heading(str(given)).text
        for ways in (lambda c: (c.heading.text, c.alias.lower()), lambda c: (c.heading.label,)):
            if len(named := [c for c in self.numeric if wanted in ways(c)]) == 1 and wanted:
                return named[0]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.columns):
            if (column := self.columns[int(wanted) - 1]).read:
                return column
            raise InputError(
                f"{self.path}: {self.called(column)} holds no numbers. Give {option} one of: "
                f"{self.describe()}."
            )
        labels = [column.heading.label for column in self.numeric if column.name]
        raise InputError(
            f"{self.path}: {option} {given!r} does not name one column. "
            f"{suggestion(wanted, labels) if labels else ''} Columns by number: {self.describe()}."
        )


def stray_text(table: Table, gap: Gap) -> InputError:
    return InputError(
        f"{table.path}, line {gap.stray_line}: {gap.text[:40]!r} is not a row of numbers. "
        "Mend it, or start the line with #."
    )
