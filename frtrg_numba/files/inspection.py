"""What a file holds, and what a fit would make of it."""

from typing import Any

import numpy as np

from ..core.errors import InputError
from .choice.selection import Selection, blocks_of, describe_axis, pick_block, select
from .choice.values import settled, stated_field
from .choice.wishes import wishes_of
from .formats import read_tables
from .readers import cuts_of, with_swept_column
from .tables import field, header
from .tables.table import KINDS, Column, Table


def _column(table: Table, column: Column) -> dict[str, Any]:
    heading = column.heading
    report = {"number": table.number(column), "name": column.name, "alias": column.alias}
    report |= {"unit": heading.unit_text, "holds": heading.meaning.value, "range": None}
    try:
        known = column.known()
    except InputError as error:
        return report | {"problem": str(error)}
    return report | ({"range": [float(known.min()), float(known.max())]} if len(known) else {})


def _dropped_lines(selection: Selection) -> set[int]:
    """The selected lines that give no point."""
    kept = settled(selection).rows
    kept = kept[np.isfinite(selection.bias.values[kept] + selection.signal.values[kept])]
    lines = np.array(selection.table.lines)
    return set(lines[selection.rows].tolist()) - set(lines[kept].tolist()) if len(lines) else set()


def _lines(table: Table, dropped: set[int]) -> dict[str, Any] | None:
    if table.account is None:
        return None
    stretches = table.account.stretches(dropped)
    counts = {
        kind: sum(s.last - s.first + 1 for s in stretches if s.kind == kind) for kind in KINDS
    }
    return {"total": stretches[-1].last, **counts, "stretches": [s._asdict() for s in stretches]}


def inspect_file(path: Any, decimal: str | None = None, **options: Any) -> dict[str, Any]:
    """`trace` is what `fit` would use; or it is None, and `needed` says which options it lacks."""
    wishes, tables = wishes_of(**options), read_tables(path, decimal)
    table, selection, wishes = tables[0], None, with_swept_column(tables, wishes)
    report: dict[str, Any] = {"blocks": [], "axes": [], "bias": None, "signal": None}
    report |= {"trace": None, "needed": None}
    tesla, dropped = field.agreed([*field.in_header(table.header)]).tesla, set[int]()
    try:
        report["blocks"] = [*map(str, blocks := blocks_of(tables, wishes))]
        table = pick_block(tables, blocks, wishes)[0].table
        selection = select(tables, wishes, blocks)
        table = selection.table
        report |= {"bias": table.called(selection.bias), "signal": table.called(selection.signal)}
        report["axes"] = [describe_axis(table, axis) for axis in selection.axes()]
        tesla, dropped = stated_field(selection).tesla, _dropped_lines(selection)
        traces = cuts_of(selection, wishes)
        report["trace"] = {
            "cuts": len(traces),
            "points": sum(int(np.size(trace.voltage)) for trace in traces),
            "missing": sum(trace.missing for trace in traces),
            **{name: getattr(traces[0], name) for name in ("v_unit", "g_unit", "notes")},
        }
    except InputError as error:
        report["needed"] = str(error)
    stated = selection.header if selection else table.header
    return {
        "format": table.format,
        "columns": [_column(table, column) for column in table.numeric],
        "temperature_k": header.temperature_k(stated),
        "lock_in_rms_uv": header.lock_in_rms_uv(stated),
        "field_t": tesla,
        "lines": _lines(table, dropped),
        **report,
    }
