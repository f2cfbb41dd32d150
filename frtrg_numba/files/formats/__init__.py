"""One module for each format. The content of a file decides which of them reads it."""

import re
from os import PathLike
from typing import Any

from ...errors import InputError, choice
from ..tables.table import Table
from ..text import decode, read_bytes
from . import (
    createc,
    delimited,
    igor_binary,
    igor_text,
    labview,
    nanonis,
    netcdf,
    objects,
    qcodes,
    qtlab,
    spreadsheet,
)
from .rows import Source

# Each has `recognises` and `read`, of the bytes or of the lines.
_BINARY: tuple[Any, ...] = (createc, netcdf, spreadsheet, igor_binary)
_TEXT: tuple[Any, ...] = (labview, igor_text, nanonis, qtlab, qcodes, delimited)


def read_tables(given: Any, decimal: str | None = None, option: str = "--decimal") -> list[Table]:
    """The tables of a file, or of an xarray or pandas object; at least one.

    `decimal` is "comma" or "point"; `option` is how the user can give it.
    """
    if not isinstance(given, str | PathLike):
        tables = objects.read(given)
    else:
        mark = decimal and {"comma": ",", "point": "."}[choice(option, decimal, ("comma", "point"))]
        tables = _read_file(Source(str(given), mark or None, option))
    if not (tables := [table for table in tables if table.numeric]):
        name = given if isinstance(given, str | PathLike) else f"This {type(given).__name__}"
        raise InputError(f"{name} holds no table of numbers. Save it as CSV, one point a line.")
    return tables


def _read_file(source: Source) -> list[Table]:
    raw = read_bytes(source.path)
    for module in _BINARY:
        if module.recognises(raw):
            return module.read(source, raw)
    lines = re.sub("[−‐‑]", "-", decode(raw, source.path)).split("\n")
    del raw
    return next(module for module in _TEXT if module.recognises(lines)).read(source, lines)
