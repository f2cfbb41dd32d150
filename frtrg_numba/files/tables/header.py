"""The temperature and the lock-in's amplitude, where a header states them without doubt."""

import math
import re
from collections.abc import Iterator, Sequence

from ...units import ENERGY, find_unit, lab_units
from .cells import sure_number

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
