"""Excel .xlsx, through openpyxl. Formulas give the values that Excel stored, and are never run."""

import io
import re
import zipfile
from contextlib import closing
from typing import Any

from ...core.errors import InputError
from ..tables.cells import is_number, mark_shown, to_number
from ..tables.table import Table
from ..text import check_size
from . import delimited
from .refusals import parsing
from .rows import Source


def recognises(raw: bytes) -> bool:
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _cell(value: Any) -> float | str:
    if isinstance(value, float | int) and not isinstance(value, bool):
        return value
    return "" if value is None else delimited.with_plain_minus(re.sub(r"\s", " ", str(value)))


def _lines(source: Source, title: str, rows: list[list[float | str]]) -> list[str]:
    """With decimal points throughout.

    A true number has no decimal mark, so only the numbers that are stored as text can show which
    one the sheet uses.
    """
    shown = {mark_shown(cell.strip()) for row in rows for cell in row if isinstance(cell, str)}
    usual = source.decimal or next((mark for mark in ".," if shown - {None} == {mark}), None)

    def text(cell: float | str, line: int) -> str:
        if not isinstance(cell, str):
            return repr(cell)
        if not is_number(figure := cell.strip()):
            return cell
        mark = mark_shown(figure) or usual
        if mark is None and ("," in figure or ("." in figure and "," in shown)):
            raise InputError(
                f"{source.path}, sheet {title!r}, line {line}: the text {figure!r} may have a "
                f"decimal mark or separate thousands. Give {source.decimal_option} comma or point."
            )
        return repr(to_number(figure, mark)) if mark and not figure.isdecimal() else figure

    return ["\t".join(text(cell, n) for cell in row) for n, row in enumerate(rows, start=1)]


def read(source: Source, raw: bytes) -> list[Table]:
    from openpyxl import load_workbook

    if not raw.startswith(b"PK"):
        raise InputError(
            f"{source.path} is not a text file, but perhaps an old .xls. Save it as .xlsx or CSV."
        )
    sheets, size = dict[str, list[list[float | str]]](), 0
    with parsing(source.path, "a workbook, which is not a text file"):
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        check_size(source.path, unpacked, " when unpacked")
        with closing(load_workbook(io.BytesIO(raw), read_only=True, data_only=True)) as workbook:
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = sheets[sheet.title] = []
                for row in sheet.iter_rows(values_only=True):
                    rows.append([*map(_cell, row)])
                    size += 50 + sum(
                        len(cell) + 8 if isinstance(cell, str) else 24 for cell in rows[-1]
                    )
                    check_size(source.path, size, " when unpacked")
    tables = []
    for title, rows in sheets.items():
        is_split = any(len(row) > 1 for row in rows)  # else a CSV may be pasted into one column
        lines = _lines(source, title, rows) if is_split else ["".join(map(str, r)) for r in rows]
        own = (source._replace(decimal=".") if is_split else source).of_lines([*lines, ""])
        for table in delimited.read(own, [*lines, ""], "\t" if is_split else None):
            table.format, table.title, table.account = "Excel", title, own.account
            tables.append(table)
    return tables
