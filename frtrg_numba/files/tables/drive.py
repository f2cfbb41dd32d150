"""Microwaves, as a header or a column states them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...units import ENERGY, lab_units
from . import header
from .headings import Meaning as M
from .table import Column

_SOURCE = r"(?:rf|mw|µw|microwaves?|drive|source|generator)"
_FREQUENCY = rf"(?:{_SOURCE}[ _])?(?:frequency|freq\.?|f)(?:[ _]?{_SOURCE})?"
_POWER = re.compile(r"[-+]?\d+(?:[.,]\d+)?\s*dBm")
_SLOWEST_GHZ = 0.1  # a lower frequency is that of a lock-in, or of a tuning fork


class Stated(NamedTuple):
    words: str  # empty if the file speaks of no drive
    frequency: float | None  # in µeV, if it states one alone


def stated(lines: Sequence[str], columns: list[Column], rows: NDArray) -> Stated:
    found = [value for value, _ in header.stated(lines, _FREQUENCY, "frequency")]
    words = [power[0] for line in lines if (power := _POWER.search(line[:500]))][:1]
    for column in columns:
        heading = column.heading
        is_source = heading.unit_text == "dBm" or re.search(rf"{_SOURCE}|osc", heading.label)
        if heading.meaning is M.FREQUENCY and (unit := heading.unit(ENERGY)):
            found += [unit.size * value for value in _middle(column, rows)]
        elif heading.meaning in (M.POWER, M.AMPLITUDE) and is_source:
            values = [v for v in _middle(column, rows) if v or heading.unit_text == "dBm"]
            if not values:  # the source was off
                return Stated("", None)
            words.append(f"{column.name} = {values[0]:.6g}")
    gigahertz = lab_units()["GHz"].size
    found = [value for value in dict.fromkeys(found) if value >= _SLOWEST_GHZ * gigahertz]
    words += [f"{value / gigahertz:.6g} GHz" for value in found]
    return Stated(", ".join(words), found[0] if len(found) == 1 else None)


def _middle(column: Column, rows: NDArray) -> list[float]:
    known = column.values[rows][np.isfinite(column.values[rows])]
    return [float(np.median(known))] if len(known) else []
