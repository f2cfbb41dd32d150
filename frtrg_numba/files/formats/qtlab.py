"""qtlab .dat: a block of comments for each column, and rows."""

import re
from itertools import takewhile

from ..tables.table import HEADER, Table
from .rows import Source, strict_rows

_COLUMN = re.compile(r"#\s*Column\s+(\d+):?\s*", re.IGNORECASE)
_FIELD = re.compile(r"#\s*(name|type|units?)\s*:\s*(.*?)\s*", re.IGNORECASE)


def _comments(lines: list[str]) -> list[str]:
    return list(takewhile(lambda line: line.lstrip()[:1] in ("", "#"), lines))


def recognises(lines: list[str]) -> bool:
    header = _comments(lines)
    return any(map(_COLUMN.fullmatch, header)) and any(map(_FIELD.fullmatch, header))


def read(source: Source, lines: list[str]) -> list[Table]:
    described: list[dict[str, str]] = []
    for line in (header := _comments(lines)):
        if _COLUMN.fullmatch(line):
            described.append({})
        elif described and (found := _FIELD.fullmatch(line)):
            described[-1][found[1].lower().removesuffix("s")] = found[2]
    source.mark(HEADER, range(1, len(header) + 1))
    rows = strict_rows(source, lines, len(header), len(described), None)
    names = [
        each.get("name", "") + f" ({each.get('unit')})" * bool(each.get("unit"))
        for each in described
    ]
    columns = rows.columns(names)
    for column, each in zip(columns, described, strict=True):
        column.swept = {"coordinate": True, "value": False}.get(each.get("type", "").lower())
    return [Table(source.path, "qtlab", columns, header, rows.lines, rows.gaps)]
