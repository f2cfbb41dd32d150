"""A measured dI/dV trace."""

import re
from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..console import printable_repr
from ..errors import InputError
from ..units import CONDUCTANCE, ENERGY, parse_unit
from .table import Table
from .table_reader import read_table

_BIAS = re.compile(r"[uv][\s_]*(sd|ds|dc|b|bias|avg)?([\s_/].*)?|.*(bias|source|drain).*|voltage.*")
_GATE = re.compile(r".*gate.*|[uv][\s_]*(g|bg|tg|pg|ac|osc|rf|ex)\w*([\s/].*)?")
_SIGNAL = re.compile(r"di\s*/?\s*dv.*|g([\s_/].*)?|.*conductance.*")
_UNCERTAINTY = re.compile(r".*(err|sigma|std|unc|σ|δ|±).*")


@printable_repr
@dataclass(frozen=True, eq=False)
class Trace:
    """Differential conductance against bias. Pairs with a missing value are dropped and counted."""

    voltage: ArrayLike
    conductance: ArrayLike
    v_unit: str
    g_unit: str
    name: str = "trace"
    missing: int = 0

    def __post_init__(self) -> None:
        try:
            pairs = np.array([self.voltage, self.conductance], float).reshape(2, len(self.voltage))  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise InputError(
                f"{self.name}: voltage and conductance must be lists of numbers of one length."
            ) from None
        complete = np.isfinite(pairs).all(axis=0)
        # In one order, so that the order in the file cannot change a fit.
        voltage, conductance = pairs[:, complete][:, np.lexsort(pairs[::-1, complete])]
        vars(self).update(
            voltage=voltage,
            conductance=conductance,
            v_unit=parse_unit("v_unit", self.v_unit, ENERGY).symbol,
            g_unit=parse_unit("g_unit", self.g_unit, CONDUCTANCE).symbol,
            missing=self.missing + int((~complete).sum()),
        )

    def _in_units(self, g_unit: str) -> tuple[NDArray, NDArray]:
        """The voltages in µV, and the conductances in `g_unit`."""
        v, g, target = (parse_unit("unit", u).size for u in (self.v_unit, self.g_unit, g_unit))
        return np.asarray(self.voltage) * v, np.asarray(self.conductance) * (g / target)


def read_trace(
    path: str | PathLike[str],
    *,
    v_column: str | int | None = None,
    g_column: str | int | None = None,
    v_unit: str | None = None,
    g_unit: str | None = None,
    decimal: str | None = None,
) -> Trace:
    """Read a trace from a table. Columns go by name, or by number from 1.

    The options are needed only where the file is unclear; a unit is never guessed.
    """
    table = read_table(path, decimal)
    if len(table.numeric) < 2:
        raise InputError(f"{path} needs two columns of numbers, the bias and dI/dV; it has one.")
    v = _column(table, v_column, "--v-column", ENERGY, _BIAS, _GATE)
    g = _column(table, g_column, "--g-column", CONDUCTANCE, _SIGNAL, _UNCERTAINTY)
    if len(table.numeric) == 2:
        first, second = table.numeric
        v = (second if g == first else first) if v is None else v
        g = (first if v == second else second) if g is None else g
    if v is None or g is None or v == g:
        flags = [
            flag
            for flag, found in (("--v-column", v), ("--g-column", g))
            if found is None or v == g
        ]
        raise InputError(
            f"{path}: it is unclear which columns are the bias and dI/dV. Give "
            f"{' and '.join(flags)}, from: {table.describe()}."
        )
    v_found, g_found = table.unit(v, ENERGY), table.unit(g, CONDUCTANCE)
    v_unit, g_unit = v_unit or (v_found and v_found.symbol), g_unit or (g_found and g_found.symbol)
    if not v_unit or not g_unit:
        flags = ["--v-unit (uV, mV or V)"] * (not v_unit) + ["--g-unit (e2/h, 2e2/h, uS or S)"] * (
            not g_unit
        )
        raise InputError(f"{path}: the header names no known unit. Give {' and '.join(flags)}.")
    return Trace(table.values(v), table.values(g), v_unit, g_unit, str(path))


def _column(
    table: Table,
    given: str | int | None,
    flag: str,
    dimension: str,
    likely: re.Pattern[str],
    unlikely: re.Pattern[str],
) -> int | None:
    if given is not None:
        return table.find(given, flag)
    possible = [i for i in table.numeric if not unlikely.fullmatch(table.label(i))]
    units = {i: table.unit(i, dimension) for i in possible}
    by_unit = {i for i, unit in units.items() if unit and unit.kind in ("voltage", CONDUCTANCE)}
    by_name = {i for i in possible if likely.fullmatch(table.label(i))}
    candidates = by_unit & by_name or by_name or by_unit
    return candidates.pop() if len(candidates) == 1 else None
