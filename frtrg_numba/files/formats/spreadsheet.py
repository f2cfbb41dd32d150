"""Excel .xlsx, through openpyxl. Formulas give the values that Excel stored, and are never run."""

import io
import re
import zipfile
from contextlib import closing
from typing import Any

from ...errors import InputError
from ..tables.table import Table
from ..text import check_size
from . import delimited
from .foreign import parsing
from .rows import Source


def recognises(raw: bytes) -> bool:
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.17e}"  # leaves no doubt about the decimal mark
    return "" if value is None else re.sub(r"\s", " ", str(value))


def read(source: Source, raw: bytes) -> list[Table]:
    from openpyxl import load_workbook

    if not raw.startswith(b"PK"):
        raise InputError(
            f"{source.path} is not a text file, but perhaps an old .xls. Save it as .xlsx or CSV."
        )
    sheets, size = dict[str, list[str]](), 0
    with parsing(source.path, "a workbook, which is not a text file"):
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        check_size(source.path, unpacked, " when unpacked")
        with closing(load_workbook(io.BytesIO(raw), read_only=True, data_only=True)) as workbook:
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                lines = sheets[sheet.title] = []
                for row in sheet.iter_rows(values_only=True):
                    lines.append("\t".join(map(_text, row)))
                    check_size(source.path, size := size + len(lines[-1]) + 50, " when unpacked")
    tables = []
    for title, lines in sheets.items():
        is_split = any("\t" in line for line in lines)  # else a CSV may be pasted into one column
        for table in delimited.read(source, [*lines, ""], "\t" if is_split else None):
            table.format, table.title = "Excel", title
            tables.append(table)
    return tables
