"""Quantum Design's PPMS and MPMS: [Header], [Data], a line of names, and rows that end early."""

from ...core.errors import InputError
from ..tables.cells import split
from ..tables.table import Table
from .rows import Rows, Source, data_line, numbered


def recognises(lines: list[str]) -> bool:
    if (at := data_line(lines)) is None or lines[0].strip(" \t,;").lower() != "[header]":
        return False
    return "time" in "".join(lines[at + 1 : at + 2]).lower()


def read(source: Source, lines: list[str]) -> list[Table]:
    named = (data_line(lines) or 0) + 1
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
