"""Warns of a forgotten unit: beside "50uV", a plain 13.47 is seldom meant as 13.47 T_K."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .arguments import parse_quantity
from .errors import warn
from .quantities import QUANTITIES


class UnitsGiven(NamedTuple):
    """Names of energies and times. Zero needs no unit, and so does not count as plain."""

    lab: list[str]
    plain: list[str]


def sort_by_unit(values: Mapping[str, Any]) -> UnitsGiven:
    found = UnitsGiven([], [])
    for name, value in values.items():
        if value is not None and (dimension := QUANTITIES[name].dimension):
            number, unit = parse_quantity(name, value, dimension)
            if unit or number:
                (found.lab if unit else found.plain).append(name)
    return found


def warn_of_mixed_units(lab: list[str], plain: list[str]) -> None:
    if not (lab and plain):
        return
    mends = {
        "values": "Give values_unit",
        "modes": "Modes take no unit, so give the whole drive as plain numbers",
    }
    mend = mends.get(plain[0], "Add the unit, as in '13.47GHz', '80uV', '100mK' or '20ps'")
    warn(
        f"{lab[0]} has a lab unit, but there is none for {' and '.join(plain)}. A plain number "
        f"is read in the theory's unit, by default T_K. {mend}."
    )
