"""The .dat of QCoDeS's loops: comment lines of names, of quoted labels and of sizes, and rows."""

import re

from ..tables.table import HEADER, Table
from .rows import Source, strict_rows

_LABEL = re.compile(r'"([^"]*)"')


def recognises(lines: list[str]) -> bool:
    return (
        len(lines) > 2
        and all(line.startswith("#") for line in lines[:3])
        and len(_LABEL.findall(lines[1])) == len(lines[0][1:].split()) > 0
        and bool(re.fullmatch(r"#\s*\d[\d\s]*", lines[2]))
    )


def read(source: Source, lines: list[str]) -> list[Table]:
    names, loops = lines[0][1:].split(), len(lines[2][1:].split())
    source.mark(HEADER, (1, 2, 3))
    rows = strict_rows(source, lines, 3, len(names), None)
    columns = rows.columns(_LABEL.findall(lines[1]))
    for index, (column, name) in enumerate(zip(columns, names, strict=True)):
        column.alias, column.swept = name * (name != column.name), index < loops
    return [Table(source.path, "QCoDeS", columns, (), rows.lines, rows.gaps)]
