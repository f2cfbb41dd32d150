"""LabVIEW .lvm: a file header, then segments, each with a header, a line of names, and rows."""

from itertools import pairwise

from ...core.errors import InputError
from ..tables.headings import Meaning, parse_heading
from ..tables.table import Table, with_unit
from .rows import Source, shortfall, strict_rows

_END = "***End_of_Header***"


def recognises(lines: list[str]) -> bool:
    return lines[0].startswith("LabVIEW Measurement")


def read(source: Source, lines: list[str]) -> list[Table]:
    ends = [index for index, line in enumerate(lines) if line.startswith(_END)]
    if len(ends) < 2:
        raise InputError(f"{source.path} is cut off in its header. Copy the file again.")
    separator = "," if any(line.startswith("Separator,") for line in lines[: ends[0]]) else "\t"
    fields = [line.split(separator) for line in lines[: ends[0]]]
    mark = next((cells[1] for cells in fields if cells[0] == "Decimal_Separator" and cells[1:]), "")
    source = source._replace(decimal=source.decimal or (mark if mark in (".", ",") else None))
    starts = [_start_of_header(lines, *pair, separator) for pair in pairwise(ends)]
    stops = [*starts[1:], len(lines)]
    return [
        _segment(source, lines, lines[: ends[0]], range(start, end), stop, separator)
        for start, end, stop in zip(starts, ends[1:], stops, strict=True)
    ]


def _start_of_header(lines: list[str], previous: int, end: int, separator: str) -> int:
    """Header lines start with a word, and rows with a number or with nothing."""
    start = end
    while start > previous + 1:
        key = lines[start - 1].split(separator)[0]
        if lines[start - 1].strip(f" {separator}") and (not key[:1].isalpha() or key == "X_Value"):
            break
        start -= 1
    return start


def _segment(
    source: Source, lines: list[str], top: list[str], header: range, stop: int, separator: str
) -> Table:
    fields = {cells[0]: cells[1:] for cells in (lines[i].split(separator) for i in header)}
    at = header.stop + 1
    if at >= stop or not lines[at].lstrip("# ").startswith("X_Value"):
        raise InputError(
            f"{source.path}, line {at + 1}: the line of names is missing. Copy the file again."
        )
    names = [name.strip() for name in lines[at].lstrip("# ").rstrip(separator).split(separator)]
    units = ["", *fields.get("Y_Unit_Label", []), *[""] * len(names)]
    names = [
        name if parse_heading(name).unit_text else with_unit(name, unit.strip())
        for name, unit in zip(names, units, strict=False)
    ]
    optional = len(names) - names.index("Comment") if "Comment" in names else 0
    rows = strict_rows(source, lines, at + 1, len(names), separator, optional, stop)
    columns = rows.columns(names)
    is_time = fields.get("X_Dimension", ["Time"])[:1] == ["Time"]
    for column in (column for column in columns if column.name == "X_Value"):
        column.meaning = Meaning.TIME if is_time else Meaning.UNKNOWN
        column.name = with_unit(column.name, "".join(fields.get("X_Unit_Label", [])[:1]))
    notes = shortfall(source, rows, lines, "".join(fields.get("Samples", [])[:1]))
    text = [*top, *(lines[i] for i in header)]
    return Table(source.path, "LabVIEW", columns, text, rows.lines, rows.gaps, notes=notes)
