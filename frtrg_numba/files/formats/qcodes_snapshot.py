"""QCoDeS's snapshot: the settings of all instruments at the start of a run, as JSON."""

import json
from collections.abc import Iterator
from typing import Any

from ..tables import field


def field_lines(snapshot: object) -> list[str]:
    """The magnetic fields in it, as lines of a header."""
    try:
        return [*_lines(json.loads(snapshot))] if isinstance(snapshot, str) else []
    except (ValueError, RecursionError):
        return []


def _lines(entry: Any) -> Iterator[str]:
    if not isinstance(entry, dict):
        return
    if isinstance(value := entry.get("value"), float | int):
        name = str(entry.get("full_name") or entry.get("name"))
        yield from field.as_header_line(name, value, str(entry.get("unit")))
    for part in entry.values():
        yield from _lines(part)
