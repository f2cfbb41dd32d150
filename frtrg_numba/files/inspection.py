"""What a file holds, and what a fit would make of it."""

from typing import Any

import numpy as np

from ..errors import InputError
from .choice.selection import blocks_of, describe_axis, select
from .formats import read_tables
from .map_reader import cuts_of
from .tables import header
from .tables.table import Column, Table
from .trace_reader import wishes_of


def _column(table: Table, column: Column) -> dict[str, Any]:
    heading = column.heading
    report = {"number": table.number(column), "name": column.name, "alias": column.alias}
    report |= {"unit": heading.unit_text, "holds": heading.meaning.value, "range": None}
    try:
        known = column.values[np.isfinite(column.values)]
    except InputError as error:
        return report | {"problem": str(error)}
    return report | ({"range": [float(known.min()), float(known.max())]} if len(known) else {})


def inspect_file(path: Any, decimal: str | None = None, **options: Any) -> dict[str, Any]:
    """`trace` is what `fit` would use; or it is None, and `needed` says which options it lacks."""
    wishes, tables = wishes_of(**options), read_tables(path, decimal)
    table, stated = tables[0], tables[0].header
    report: dict[str, Any] = {"blocks": [], "axes": [], "bias": None, "signal": None}
    report |= {"trace": None, "needed": None}
    try:
        report["blocks"] = [str(block) for block in blocks_of(tables, wishes)]
        selection = select(tables, wishes)
        table, stated = selection.table, selection.header
        report |= {"bias": table.called(selection.bias), "signal": table.called(selection.signal)}
        report["axes"] = [describe_axis(table, axis) for axis in selection.axes()]
        traces = cuts_of(selection, wishes)
        report["trace"] = {
            "cuts": len(traces),
            "points": sum(int(np.size(trace.voltage)) for trace in traces),
            "missing": sum(trace.missing for trace in traces),
            **{name: getattr(traces[0], name) for name in ("v_unit", "g_unit", "notes")},
        }
    except InputError as error:
        report["needed"] = str(error)
    return {
        "format": table.format,
        "columns": [_column(table, column) for column in table.numeric],
        "temperature_k": header.temperature_k(stated),
        "lock_in_rms_uv": header.lock_in_rms_uv(stated),
        **report,
    }
