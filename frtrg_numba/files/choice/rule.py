"""Chooses the columns of the bias and of dI/dV. What is something else is taken only by name."""

import dataclasses
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...units import CONDUCTANCE, ENERGY, find_unit
from ..tables.headings import Meaning as M
from ..tables.table import Column, Table


@dataclass(frozen=True)
class Wishes:
    """The options of `read_trace`."""

    v_column: str | int | None = None
    g_column: str | int | None = None
    v_unit: str | None = None
    g_unit: str | None = None
    where: dict[Any, Any] = dataclasses.field(default_factory=dict)
    v_factor: float = 1.0
    direction: str | None = None
    differentiate: bool = False


def varies(values: np.ndarray) -> bool:
    """Beyond the flicker of a read-back."""
    known = values[np.isfinite(values)]
    return len(known) > 1 and bool(np.ptp(known) > 1e-4 * abs(known).max())


def _best(columns: list[Column], ranks: list[Any]) -> list[Column]:
    """Those that meet the first of the `ranks` that any meets; unfiltered and averaged first."""
    for rank in ranks:
        if found := [c for c in columns if rank(c.heading.meaning, c.heading.by_name)]:
            for preferred in (
                lambda c: "filt" not in c.heading.tags,
                lambda c: "bwd" not in c.heading.tags,
                lambda c: "avg" in c.heading.tags,
                lambda c: c.swept or c.heading.label == "bias calc",
                lambda c: c.heading.unit(ENERGY) or c.heading.unit(CONDUCTANCE),
                lambda c: (
                    c.heading.meaning is M.LOCK_IN
                    and re.search(r"(\b|_|li)x(\b|_)", c.heading.label)
                ),
            ):
                found = [c for c in found if preferred(c)] or found
            return found
    return []


def _others(table: Table, *taken: Column | None) -> str:
    """What the remaining columns are."""
    rest = [c for c in table.numeric if c not in taken and c.heading.meaning is not M.UNKNOWN]
    return "; ".join(f"{table.called(c)} is {c.heading.meaning.value}" for c in rest[:12])


def _unclear(table: Table, what: str, flag: str, among: list[Column]) -> InputError:
    return InputError(
        f"{table.path}: it is unclear which column is {what}. Give {flag} with the number of "
        f"one of: {table.describe(among)}."
    )


def _unit_holds_the_factor(column: Column, given: str | None, dimension: str) -> bool:
    """As when the header says 10^-3 V and the user says mV."""
    found = re.fullmatch(
        r"[x×*]?\s*(?:10\^?|1e)\(?([-+]?\d\d?)\)?[\s*]*(.+)", column.heading.unit_text
    )
    ours, theirs = found and find_unit(found[2], dimension), given and find_unit(given, dimension)
    return bool(
        found and ours and theirs and math.isclose(ours.size * 10.0 ** int(found[1]), theirs.size)
    )


def choose_bias(table: Table, wishes: Wishes) -> Column:
    if wishes.v_column is not None:
        return table.find(wishes.v_column, "--v-column")
    signal = None if wishes.g_column is None else table.find(wishes.g_column, "--g-column")
    columns = [column for column in table.numeric if column is not signal]
    found = _best(columns, [lambda meaning, _: meaning is M.BIAS])
    if not found:
        moving = [c for c in columns if c.heading.meaning is M.VOLTAGE and varies(c.values)]
        found = _best(moving, [lambda _, by_name: by_name, lambda *_: True])
        found = [c for c in moving if c.swept] or found
    if not found:
        unknown = [c for c in columns if c.heading.meaning is M.UNKNOWN]
        stand_ins = [c for c in unknown if c.swept] or (
            unknown[:1] if len(table.numeric) == 2 else []
        )
        if not stand_ins and unknown:
            raise _unclear(table, "the bias", "--v-column", unknown)
        found = stand_ins or [c for c in columns if c.heading.meaning is M.VOLTAGE]
    if not found:
        raise InputError(
            f"{table.path} has no column for the bias: {_others(table)}. "
            "Use a file that sweeps the bias. If one of these is the bias after all, name it "
            "with --v-column."
        )
    if len(found := [c for c in found if varies(c.values)] or found[:1]) > 1:
        raise _unclear(table, "the bias", "--v-column", found)
    (bias,) = found
    if (
        bias.heading.factor
        and wishes.v_factor == 1
        and not _unit_holds_the_factor(bias, wishes.v_unit, ENERGY)
    ):
        raise InputError(
            f"{table.path}: the name of {table.called(bias)} carries a factor, which may mean "
            f"either way. Give --v-unit, --v-column {table.number(bias)}, and as --v-factor what "
            "turns its numbers into the bias in that unit."
        )
    return bias


def choose_signal(table: Table, bias: Column, wishes: Wishes) -> Column:
    if wishes.g_column is not None:
        if (signal := table.find(wishes.g_column, "--g-column")) is bias:
            raise InputError(f"{table.path}: --v-column and --g-column name the same column.")
        return signal
    columns = [column for column in table.numeric if column is not bias and not column.swept]
    currents = _best(
        columns, [lambda m, by_name: m is M.CURRENT and by_name, lambda m, _: m is M.CURRENT]
    )
    ranks = [
        lambda meaning, by_name: meaning is M.CONDUCTANCE and by_name,
        lambda meaning, _: meaning is M.CONDUCTANCE,
        lambda meaning, _: meaning is M.LOCK_IN,
        lambda meaning, _: meaning is M.RESISTANCE,
    ]
    found = currents if wishes.differentiate else _best(columns, ranks)
    what = "the current" if wishes.differentiate else "dI/dV"
    possible = [c for c in columns if c.heading.meaning in (M.UNKNOWN, M.VOLTAGE, M.CHANNEL)]
    if (
        not found
        and len(columns) == len(possible) == 1
        and possible[0].heading.meaning is not M.CHANNEL
    ):
        found = [c for c in possible if c.heading.meaning is M.UNKNOWN or not c.heading.by_name]
    if len(found) > 1:
        raise _unclear(table, what, "--g-column", found)
    if not found:
        mends = [f"--g-column with the number of one of: {table.describe(possible)}"] * bool(
            possible
        )
        if currents and not wishes.differentiate:
            mends.append("--differentiate, to take the slope of the current")
        advice = f"Give {'; or '.join(mends)}" if mends else "Use a file that has it"
        rest = _others(table, bias)
        raise InputError(
            f"{table.path} has no column that is named as {what}{rest and ': '}{rest}. {advice}. "
            "A column that is a lock-in's output after all can be named with --g-column."
        )
    (signal,) = found
    if signal.heading.factor and not _unit_holds_the_factor(signal, wishes.g_unit, CONDUCTANCE):
        raise InputError(
            f"{table.path}: the name of {table.called(signal)} carries a factor. "
            f"Give --g-column {table.number(signal)} --g-unit a.u., and the fit finds the scale."
        )
    return signal


def backward_twin(table: Table, column: Column) -> Column | None:
    """The same channel on the way back, as Nanonis writes it."""
    heading = column.heading
    wanted = (heading.label, heading.unit_text, heading.tags - {"fwd"} | {"bwd"})
    return next((c for c in table.numeric if c is not column and c.heading[1:4] == wanted), None)
