"""The temperature, the lock-in's amplitude and microwaves, where a file states them clearly."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.units import ENERGY, find_unit, lab_units
from .cells import sure_number
from .headings import Meaning as M
from .table import Column

_HOTTEST_K = 400  # an unplugged sensor reads anything
_TEMPERATURE = (
    r"(?:(?:sample|base|bath|stm|fridge|electron|mxc|mixing chamber)[ _])?"
    r"(?:temperature|temp\.?|t)(?:[ _]?(?:mc|mxc|base|bath|sample|stm|e|el|\d))?"
)
_MODULATION = (
    r"(?:lock-?in[ _])?(?:bias[ _])?(?:modulation|excitation|v_?(?:mod|ac|exc?|rms))"
    r"(?:[ _](?:amplitude|voltage))?|lock-?in[ _]amplitude"
)
_RMS_SHARE = {
    r"rms": 1.0,
    r"pp|p-p|pk-pk|peak[ -]to[ -]peak": 1 / math.sqrt(8),
    r"peak|pk": 1 / math.sqrt(2),
}


def stated(header: Sequence[str], key: str, kind: str) -> Iterator[tuple[float, str]]:
    """Each value in µeV, and the words around its number."""
    entry = re.compile(
        rf"(?:^|[,;\t])[#%/!\s\"]*(?:{key})\s*(?:[(\[]([^()\[\]]*)[)\]])?\s*[:=\t,;][\s\"]*"
        r"(\d[\d.]*(?:,\d+)?(?:e[-+]?\d+)?)(?![-–\d])[ \t]*([^\s,;\"(]*)([^,;\t]*)",
        re.IGNORECASE,
    )
    for found in (found for line in header for found in entry.finditer(line[:500])):
        in_key, figure, after, rest = (part or "" for part in found.groups())
        symbol = re.sub(r"(?i)[\s,_]*(rms|pp|pk|peak).*", "", after or in_key)
        number, unit = sure_number(figure), find_unit(symbol, ENERGY)
        is_range = re.match(r"\s*(to|-|–|\.\.)\s*\d", rest)
        if number and unit and unit.kind == kind and not is_range:
            yield number * unit.size, found[0].lower()


def _unanimous(values: list[float]) -> float | None:
    agree = values and all(math.isclose(value, values[0], rel_tol=0.01) for value in values)
    return float(f"{values[0]:.15g}") if agree else None


def temperature_k(header: Sequence[str]) -> float | None:
    kelvin = (
        value / lab_units()["K"].size for value, _ in stated(header, _TEMPERATURE, "temperature")
    )
    return _unanimous([value for value in kelvin if value < _HOTTEST_K])


def lock_in_rms_uv(header: Sequence[str]) -> float | None:
    """Only if the header says whether it is rms or peak."""
    values = []
    for value, words in stated(header, _MODULATION, "voltage"):
        shares = (
            share
            for pattern, share in _RMS_SHARE.items()
            if re.search(rf"(?<![a-uw-z])({pattern})\b", words)
        )
        if (share := next(shares, None)) is None:
            return None
        values.append(value * share)
    return _unanimous(values)


def vague_modulation_uv(header: Sequence[str]) -> float | None:
    """One that may be either."""
    if lock_in_rms_uv(header) is not None:
        return None
    return _unanimous([value for value, _ in stated(header, _MODULATION, "voltage")])


_SOURCE = r"(?:rf|mw|µw|microwaves?|drive|source|generator)"
_FREQUENCY = rf"(?:{_SOURCE}[ _])?(?:frequency|freq\.?|f)(?:[ _]?{_SOURCE})?"
_POWER = re.compile(r"[-+]?\d+(?:[.,]\d+)?\s*dBm")
_SLOWEST_GHZ = 0.1  # a lower frequency is that of a lock-in, or of a tuning fork


class Microwaves(NamedTuple):
    words: str  # empty if the file speaks of no drive
    frequency: float | None  # in µeV, if it states one alone


def microwaves(lines: Sequence[str], columns: list[Column], rows: NDArray) -> Microwaves:
    found = [value for value, _ in stated(lines, _FREQUENCY, "frequency")]
    words = [power[0] for line in lines if (power := _POWER.search(line[:500]))][:1]
    for column in columns:
        heading = column.heading
        is_source = heading.unit_text == "dBm" or re.search(rf"{_SOURCE}|osc", heading.label)
        if heading.meaning is M.FREQUENCY and (unit := heading.unit(ENERGY)):
            found += [unit.size * value for value in _middle(column, rows)]
        elif heading.meaning in (M.POWER, M.AMPLITUDE) and is_source:
            values = [v for v in _middle(column, rows) if v or heading.unit_text == "dBm"]
            if not values:  # the source was off
                return Microwaves("", None)
            words.append(f"{column.name} = {values[0]:.6g}")
    gigahertz = lab_units()["GHz"].size
    found = [value for value in dict.fromkeys(found) if value >= _SLOWEST_GHZ * gigahertz]
    words += [f"{value / gigahertz:.6g} GHz" for value in found]
    return Microwaves(", ".join(words), found[0] if len(found) == 1 else None)


def _middle(column: Column, rows: NDArray) -> list[float]:
    return [float(np.median(known))] if len(known := column.known(rows)) else []
