"""The magnetic field, as a header, a column or a column's name states it."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .cells import sure_number
from .headings import TESLA
from .table import Column

NEGLIGIBLE_TESLA = 1e-4  # about the Earth's field, and what a magnet at rest reads
_FLICKER_TESLA, _FLICKER_SHARE = 1e-3, 0.02  # of a read-back that counts as constant

_UNIT = rf"(?:{'|'.join(TESLA)})(?![^\W\d_]|/|\s*=)"
_NUMBER = r"[-+]?(?:\d[\d.]*(?:,\d+)?|\.\d+)(?:e[-+]?\d+)?"
_DIRECTION = r"[xyz]|par\w*|perp\w*"
_ENTRY = re.compile(
    rf"""
    (?P<before> ^[\W\s]* | [,;\t]\s* | [^\W\d_]*[\s_>.-]+ | (?<=[(\[]) )
    (?P<key> (?:magnetic[\s_]?|b-?)?field | magnet | magnetfeld | (?:[µμ]0\s?)?h | b )
    (?: [\s_]? (?P<direction>{_DIRECTION}) | _?ext | [\s_](?:strength|value) )?
    \s* (?: [(\[] (?P<in_key>{_UNIT}) [)\]] )? (?P<sign> \s*[:=\t,;][\s"]* | \s+ )
    (?P<figure>{_NUMBER}) (?P<range> \s*(?:to|-|–|\.\.+)\s*{_NUMBER} )? [ \t]* (?P<unit>{_UNIT})?
    """,
    re.VERBOSE | re.IGNORECASE,
)
_IN_A_NAME = re.compile(rf"(?<![\d.])({_NUMBER})\s*(?-i:(m?T|k?Oe))(?![^\W_]|/)", re.IGNORECASE)
# An instrument's "ramp" or "target" is the field that was set, which its read-back must confirm.
_NOT_APPLIED = re.compile(r"max|min\b|limit|crit|rate|step|tol|start|stop|rho", re.IGNORECASE)


class Reading(NamedTuple):
    tesla: float | None  # None if there is a field whose size is unclear
    direction: str
    source: str  # how the file says it


class StatedField(NamedTuple):
    tesla: float | None = None
    unclear: str = ""  # what the file says, if it speaks of a field that gives no one value


def as_header_line(name: str, value: object, unit: str) -> list[str]:
    """An instrument's setting, if it is an applied field, in words that `in_header` reads."""
    if unit.lower() not in TESLA or _NOT_APPLIED.search(name):
        return []
    direction = re.search(rf"(?:(?<![^\W\d_])|\bb|grp)({_DIRECTION})(?![^\W\d_])", name.lower())
    return [f"B{direction[1] if direction else ''} = {value} {unit}"]


def snapshot_as_header(snapshot: object) -> list[str]:
    """The fields in a QCoDeS snapshot, which has the settings of all instruments as JSON."""
    try:
        return [*_settings(json.loads(snapshot))] if isinstance(snapshot, str) else []
    except (ValueError, RecursionError):
        return []


def _settings(entry: Any) -> Iterator[str]:
    if not isinstance(entry, dict):
        return
    if isinstance(value := entry.get("value"), float | int):
        name = str(entry.get("full_name") or entry.get("name"))
        yield from as_header_line(name, value, str(entry.get("unit")))
    for part in entry.values():
        yield from _settings(part)


def in_header(lines: Iterable[str]) -> Iterator[Reading]:
    for found in (found for line in lines for found in _ENTRY.finditer(line[:500])):
        unit, number = found["unit"] or found["in_key"], sure_number(found["figure"])
        # Without a unit, "Sample B: 2" and "h = 5" are no fields.
        is_an_entry = found["sign"].strip() and not found["before"].strip('#%/!,;\t" ')
        is_a_plan = re.search(f"ramp|target|{_NOT_APPLIED.pattern}", found["before"].lower())
        if is_a_plan or not (unit or (is_an_entry and found["key"].lower() != "h")):
            continue
        is_clear = number is not None and not found["range"] and (unit or not number)
        tesla = number * TESLA[(unit or "t").lower()] if number is not None and is_clear else None
        source = found[0].removeprefix(found["before"]).strip()
        yield Reading(tesla, (found["direction"] or "").lower(), source)


def in_name(name: str) -> Iterator[Reading]:
    """As in "G at 0.5 T"."""
    for figure, unit in _IN_A_NAME.findall(name):
        number = sure_number(figure)
        yield Reading(number and number * TESLA[unit.lower()], "", name)


def in_column(column: Column, rows: NDArray) -> Iterator[Reading]:
    heading = column.heading
    if not len(known := column.known(rows)) or (
        _NOT_APPLIED.search(heading.label) and not column.swept
    ):
        return
    size, middle = TESLA.get(heading.unit_text.lower()), float(np.median(known))
    direction = re.search(rf"(?:(?<![^\W\d_])|^[bh])({_DIRECTION})\b", heading.label)
    if size is None:
        tesla = None if known.any() else 0.0
    else:
        is_constant = np.ptp(known) <= max(_FLICKER_TESLA / size, _FLICKER_SHARE * abs(middle))
        tesla = middle * size if is_constant else None
    yield Reading(tesla, direction[1] if direction else "", f"the column {heading.text!r}")


def agreed(readings: Sequence[Reading]) -> StatedField:
    """Components along different directions give their modulus, and repeats must agree."""
    unclear = StatedField(None, " and ".join(dict.fromkeys(each.source for each in readings[:4])))
    by_direction: dict[str, float] = {}
    for tesla, direction, _ in readings:
        if tesla is None or not math.isfinite(tesla):
            return unclear
        if not _alike(by_direction.setdefault(direction, tesla), tesla):
            return unclear
    whole, parts = by_direction.pop("", None), [part for part in by_direction.values() if part]
    if by_direction:
        modulus = parts[0] if len(parts) == 1 else math.hypot(*parts)
        if whole is not None and not _alike(abs(whole), abs(modulus)):
            return unclear
        whole = modulus
    return StatedField(whole and float(f"{whole:.12g}"))


def _alike(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_FLICKER_SHARE, abs_tol=_FLICKER_TESLA)
