"""Rows of text as columns of numbers, which are parsed when they are needed."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ..tables.cells import is_missing, is_number, mark_shown, to_number
from ..tables.table import DATA, Account, Column, Gap

_SAMPLED_ROWS, _LONGEST_HEADER = 2000, 20_000
_NOT_PLAIN = {".": re.compile(r"[^-+\deE.\n]"), ",": re.compile(r"[^-+\deE,\n]")}


class Source(NamedTuple):
    path: str
    decimal: str | None = None  # the mark, as the user gave it
    decimal_option: str = "--decimal"
    account: Account | None = None

    def of_lines(self, lines: Sequence[str]) -> "Source":
        return self._replace(account=Account(lines))

    def mark(self, kind: str, numbers: Iterable[int]) -> None:
        if self.account:
            self.account.mark(kind, numbers)


class Rows:
    """Each row is kept as one string, which for most rows is the file's own line.

    Within a cell, a tab stands for the separator.
    """

    def __init__(self, source: Source, width: int, separator: str = "\t") -> None:
        self.source, self.width, self._separator = source, width, separator
        self.lines: list[int] = []
        self.gaps: dict[int, Gap] = {}
        self._rows: list[str] = []
        self._together = cache(self._parse_together)
        source.mark(DATA, self.lines)

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, line: int, cells: Sequence[str]) -> None:
        if self.lines and line > self.lines[-1] + 1:
            self.gaps.setdefault(len(self), Gap())
        self.lines.append(line)
        if len(cells) != self.width:
            cells = [*cells, *[""] * self.width][: self.width]
        self._rows.append(self._separator.join(c.replace(self._separator, "\t") for c in cells))

    def extend(self, rows: list[str]) -> None:
        """Whole rows of plain numbers, from the lines that follow the last."""
        self.lines.extend(range(self.lines[-1] + 1, self.lines[-1] + 1 + len(rows)))
        self._rows += rows

    def _split(self, row: str) -> list[str]:
        return [c.strip(" ").replace("\t", self._separator) for c in row.split(self._separator)]

    def _sample(self) -> list[list[str]]:
        return [self._split(row) for row in self._rows[:: 1 + len(self) // _SAMPLED_ROWS]]

    def numeric(self) -> list[int]:
        """The columns that hold numbers."""
        sample = self._sample()
        votes = Counter(i for cells in sample for i, cell in enumerate(cells) if is_number(cell))
        return sorted(i for i in votes if votes[i] >= len(sample) / 4)

    def columns(self, names: Sequence[str], numeric: Sequence[int] | None = None) -> list[Column]:
        numeric = self.numeric() if numeric is None else numeric
        return [
            Column(name, partial(self._values, i, numeric))
            if i in numeric
            else Column(name, None, texts=partial(self._cells, i))
            for i, name in enumerate([*names, *[""] * self.width][: self.width])
        ]

    def check_end(self, line_count: int) -> None:
        """Refuse a file that was cut, before its first row or within its last."""
        if not len(self):
            raise InputError(f"{self.source.path} has a header but no data. Copy the file again.")
        if self.lines[-1] == line_count:
            self.check_last()

    def check_last(self) -> None:
        """For a file without a final line end: 1.5 may be what is left of 1.5e-12."""
        *before, last = [
            self._split(row.rstrip(self._separator))[-1] for row in self._rows[-9:]
        ] or [""]
        exponents = [re.search(r"[eE][-+]?\d*$", cell) for cell in (*before, last)]
        lengths = [len(found[0]) if found else 0 for found in exponents]
        if (
            len(before) > 2
            and len(set(lengths[:-1])) == 1
            and lengths[-1] < lengths[0]
            and last != "0"
        ):
            raise cut_off(self.source.path, self.lines[-1])

    def _cells(self, column: int) -> list[str]:
        cells = (row.split(self._separator, column + 1)[column] for row in self._rows)
        return [cell.strip(" ").replace("\t", self._separator) for cell in cells]

    def _values(self, column: int, numeric: Sequence[int]) -> NDArray[np.float64]:
        mark = self.source.decimal or self._decimal_mark(column, numeric)
        if mark == "." and (together := self._together(tuple(numeric))) is not None:
            return together[numeric.index(column)]
        cells = self._cells(column)
        if not _NOT_PLAIN[mark].search(text := "\n".join(cells)):
            try:
                return np.array(
                    [cell or "nan" for cell in text.replace(",", ".").split("\n")], float
                )
            except ValueError:
                pass  # the loop names the cell
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if (number := to_number(cell, mark)) is not None:
                values[row] = number
            elif not is_missing(cell):
                raise InputError(
                    f"{self.source.path}, line {self.lines[row]}: {cell[:40]!r} in column "
                    f"{column + 1} is not a number with the decimal mark {mark!r}. "
                    "Mend it, or start the line with #."
                )
        return values

    def _parse_together(self, numeric: tuple[int, ...]) -> NDArray | None:
        """NumPy reads all columns in the time of one, but only if they have no gap or fault."""
        with suppress(ValueError):
            if self.width > 1:  # or an empty cell would be an empty line, which it skips
                return np.loadtxt(
                    self._rows, float, None, self._separator, usecols=numeric, ndmin=2
                ).T
        return None

    def _decimal_mark(self, column: int, numeric: Sequence[int]) -> str:
        """What the column shows beyond doubt; else what the other columns show."""
        sample = self._sample()
        for columns in ([column], numeric):
            votes = Counter(mark_shown(row[i]) for row in sample for i in columns)
            if votes["."] or votes[","]:
                return "." if votes["."] >= votes[","] else ","
        for line, cell in zip(self.lines, self._cells(column), strict=True):
            if "," in cell and is_number(cell):
                raise InputError(
                    f"{self.source.path}, line {line}: the comma in {cell!r} may be a decimal "
                    "mark or separate thousands. "
                    f"Give {self.source.decimal_option} comma or point."
                )
        return "."


def data_line(lines: Sequence[str]) -> int | None:
    """The index of the line [DATA], which ends a header."""
    marks = (line.strip(" \t,;").upper() for line in lines[:_LONGEST_HEADER])
    return next((index for index, mark in enumerate(marks) if mark == "[DATA]"), None)


def cut_off(path: str, line: int) -> InputError:
    return InputError(f"{path} is cut off in line {line}. Copy it again, or delete that line.")


def strict_rows(
    source: Source,
    lines: Sequence[str],
    first: int,
    width: int,
    separator: str | None = "\t",
    optional: int = 0,
    stop: int | None = None,
) -> Rows:
    """`lines[first:stop]` as an instrument writes them; `optional` last cells may lack."""
    rows = Rows(source, width)
    for number, line in numbered(lines, range(first, len(lines) if stop is None else stop)):
        cells = [cell.strip().replace("\t", " ") for cell in line.split(separator)]
        if len(cells) < width - optional and number == len(lines):
            raise cut_off(source.path, number)
        if len(cells) < width - optional or any(cells[width:]):
            raise InputError(
                f"{source.path}, line {number} has {len(line.rstrip().split(separator))} columns, "
                f"but the header names {width}. Mend it, or start the line with #."
            )
        rows.add(number, cells)
    rows.check_end(len(lines))
    return rows


def numbered(lines: Sequence[str], indices: range) -> Iterable[tuple[int, str]]:
    """The lines that are neither empty nor comments."""
    for index in indices:
        if (text := lines[index].strip()) and text[0] != "#":
            yield index + 1, lines[index]


def shortfall(source: Source, rows: Rows, lines: Sequence[str], announced: str) -> tuple[str, ...]:
    """A note if a sweep was stopped early. If the last line is unfinished too, the file is cut."""
    if not announced.strip().isdecimal() or len(rows) >= float(announced):
        return ()
    if rows.lines[-1] == len(lines):
        raise cut_off(source.path, len(lines))
    return (f"The header announces {announced.strip()} points, but there are {len(rows)}.",)
