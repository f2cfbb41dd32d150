"""One module for each format. The content of a file decides which of them reads it."""

from os import PathLike
from typing import Any

from ...core.errors import InputError, choice
from ..tables.table import Table
from ..text import decode, read_bytes, read_start
from . import (
    createc,
    delimited,
    hdf5,
    igor_binary,
    igor_text,
    labview,
    matlab,
    nanonis,
    netcdf,
    numpy_files,
    objects,
    ppms,
    qcodes,
    qcodes_database,
    qtlab,
    spreadsheet,
)
from . import refusals as unread
from .rows import Source

# Each has `recognises` and `read`, of the bytes or of the lines. The first that recognises reads.
_BINARY: tuple[Any, ...] = (createc, matlab, hdf5, netcdf, numpy_files, spreadsheet, igor_binary)
_TEXT: tuple[Any, ...] = (labview, igor_text, ppms, nanonis, qtlab, qcodes, delimited)


def read_tables(given: Any, decimal: str | None = None, option: str = "--decimal") -> list[Table]:
    """The tables of a file, or of an xarray or pandas object; at least one.

    `decimal` is "comma" or "point"; `option` is how the user can give it.
    """
    if not isinstance(given, str | PathLike):
        tables = objects.read(given)
    else:
        mark = decimal and {"comma": ",", "point": "."}[choice(option, decimal, ("comma", "point"))]
        tables = _read_file(Source(str(given), mark or None, option))
    if not (tables := [table for table in tables if table.numeric or table.is_one_block]):
        name = given if isinstance(given, str | PathLike) else f"This {type(given).__name__}"
        raise InputError(
            f"{name} holds no table of numbers. Save it as CSV, one point a line. {unread.BY_HAND}"
        )
    return tables


def _read_file(source: Source) -> list[Table]:
    if qcodes_database.is_in_use(source.path):
        return qcodes_database.read(source)
    if qcodes_database.recognises(start := read_start(source.path)):
        return qcodes_database.read(source)
    unread.refuse_if_known(source.path, start)
    raw = read_bytes(source.path)
    for module in _BINARY:
        if module.recognises(raw):
            return module.read(source, raw)
    text = decode(raw, source.path)
    del raw
    lines = delimited.with_plain_minus(text).split("\n")
    del text
    source = source.of_lines(lines)
    tables = next(module for module in _TEXT if module.recognises(lines)).read(source, lines)
    for table in tables:
        table.account = source.account
    return tables
