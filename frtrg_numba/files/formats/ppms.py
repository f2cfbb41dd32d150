"""Quantum Design's PPMS and MPMS: [Header], [Data], a line of names, and rows that end early."""

from ...errors import InputError
from ..tables.cells import split
from ..tables.table import Table
from .rows import Rows, Source, numbered

_LONGEST_HEADER = 2000


def _data_line(lines: list[str]) -> int | None:
    marks = (line.strip(" \t,;").lower() for line in lines[:_LONGEST_HEADER])
    return next((index for index, mark in enumerate(marks) if mark == "[data]"), None)


def recognises(lines: list[str]) -> bool:
    if (at := _data_line(lines)) is None or lines[0].strip(" \t,;").lower() != "[header]":
        return False
    return "time" in "".join(lines[at + 1 : at + 2]).lower()


def read(source: Source, lines: list[str]) -> list[Table]:
    named = (_data_line(lines) or 0) + 1
    separator = max(",\t;", key=lines[named].count)
    names = [name.removesuffix("()").strip() for name in split(lines[named], separator)]
    rows = Rows(source, len(names))
    for number, line in numbered(lines, range(named + 1, len(lines))):
        if any((cells := split(line, separator))[len(names) :]):
            raise InputError(
                f"{source.path}, line {number} has {len(cells)} columns, but the header names "
                f"{len(names)}. Mend it, or start the line with #."
            )
        rows.add(number, cells)
    rows.check_end(len(lines))
    return [Table(source.path, "PPMS", rows.columns(names), lines[:named], rows.lines, rows.gaps)]
