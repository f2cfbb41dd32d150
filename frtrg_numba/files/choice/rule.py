"""The rule by which the bias and dI/dV are chosen.

A column is taken unasked only if it is the single candidate, and if its name has no unexplained
number. Otherwise the reader stops, and names the option that settles it.

Each column that could play a role makes a `Claim`. The strongest claim is the single candidate
if no other is as strong, and if it is *sure*: the column's name says what it is, in words that
are all understood. A claim that is not sure has all weaker ones as rivals. A column that never
changes makes no claim, and copies of one channel make one.
"""

import math
import re
from collections.abc import Callable, Iterable
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.units import CONDUCTANCE, CURRENT, ENERGY, find_unit, is_arbitrary
from ..tables.headings import Meaning as M
from ..tables.table import Column, Table
from ..tables.understanding import DERIVATIVE
from .sweeps import steps_evenly
from .wishes import Wishes

_FLICKER = 1e-4  # of a bias that is read back, relative
_READ_BACK = 0.02  # a voltage that is this near to the bias merely repeats it
_FOLLOWS = 0.98  # the correlation of two voltages of one sweep
_ROUNDING = 1e-3  # of a ratio that was written to a file, relative


class Claim(NamedTuple):
    strength: tuple[int, ...]
    is_sure: bool
    suffices: bool  # if it has no rival
    column: Column


def candidates(claims: Iterable[Claim], is_alive: Callable[[Column], bool]) -> list[Claim]:
    """The strongest claim with its rivals. If no column changes, the strongest of the dead."""
    ranked = sorted(_without_copies([*claims]), key=lambda claim: claim.strength, reverse=True)
    tiers = [[*tier] for _, tier in groupby(ranked, lambda claim: claim.strength)]
    found: list[Claim] = []
    for tier in tiers:
        found += [claim for claim in tier if is_alive(claim.column)]
        if found and all(claim.is_sure for claim in found):
            break
    return found or (tiers[0] if tiers else [])


def _without_copies(claims: list[Claim]) -> list[Claim]:
    """Of one channel: unfiltered, forward, averaged, and the lock-in's X before its modulus."""

    def distance(claim: Claim) -> tuple[bool, ...]:
        tags, is_x = claim.column.heading.tags, claim.column.heading.component == "x"
        return "filt" in tags, "bwd" in tags, "avg" not in tags, not is_x

    nearest: dict[tuple[str, str], tuple[bool, ...]] = {}
    for claim in sorted(claims, key=distance):
        nearest.setdefault(claim.column.heading.channel, distance(claim))
    return [claim for claim in claims if distance(claim) == nearest[claim.column.heading.channel]]


def varies(values: NDArray, flicker: float = _FLICKER) -> bool:
    known = values[np.isfinite(values)]
    return len(known) > 1 and bool(np.ptp(known) > flicker * abs(known).max())


def _alive_in(rows: NDArray | slice, flicker: float) -> Callable[[Column], bool]:
    def is_alive(column: Column) -> bool:
        try:
            return varies(column.values[rows], flicker)
        except InputError:  # the damage is reported if this column is chosen
            return True

    return is_alive


def _claims_to_be_the_bias(columns: list[Column], is_a_pair: bool) -> Iterable[Claim]:
    if named := [column for column in columns if column.heading.meaning is M.BIAS]:
        # Even if it is constant: then the file sweeps something else, and must be refused.
        for column in named:
            is_set = bool(column.swept) or column.heading.label == "bias calc"  # Nanonis's name
            yield Claim((is_set,), True, True, column)
        return
    for column in columns:
        is_set, by_name = bool(column.swept), column.heading.by_name
        if column.heading.meaning is M.VOLTAGE:
            is_sure = is_set or by_name or is_a_pair or steps_evenly(column.known())
            yield Claim((1, is_set, by_name), is_sure, True, column)
        elif column.heading.meaning is M.UNKNOWN:
            # Of two nameless columns the first is the bias, unless the second looks more like it.
            is_first = is_a_pair and (
                column is columns[0] or columns[0].heading.meaning is not M.UNKNOWN
            )
            is_first = is_first and (
                steps_evenly(column.known()) or not steps_evenly(columns[-1].known())
            )
            yield Claim((0, is_set, is_first), is_set or is_first, is_set or is_first, column)


def _is_another_bias(column: Column, bias: Column) -> bool:
    """Whether it is a voltage that follows the bias, without just repeating it."""
    heading, is_result = column.heading, bias.swept and column.swept is False
    is_named = heading.by_name or heading.label[:1] in ("u", "v") or column.swept
    if heading.meaning not in (M.VOLTAGE, M.BIAS) or is_result or not is_named or column is bias:
        return False
    sizes = [[unit.size if (unit := c.heading.unit(ENERGY)) else 1] for c in (bias, column)]
    try:
        both = np.array([bias.values, column.values]) * sizes
    except InputError:  # so it cannot be ruled out
        return True
    ours, theirs = both[:, np.isfinite(both).all(axis=0)]
    if not (varies(ours) and varies(theirs)):
        return False
    follows = abs(np.corrcoef(ours, theirs)[0, 1]) > _FOLLOWS
    return bool(follows and np.ptp(ours - theirs) > _READ_BACK * np.ptp(ours))


def _claims_to_be_the_signal(columns: list[Column], wishes: Wishes) -> Iterable[Claim]:
    for column in columns:
        heading = column.heading
        if wishes.differentiate and heading.meaning is M.CURRENT:
            yield Claim((1, heading.by_name), heading.by_name, True, column)
        elif not wishes.differentiate and heading.meaning in (
            M.CONDUCTANCE,
            M.LOCK_IN,
            M.RESISTANCE,
        ):
            yield Claim((1, heading.meaning is M.CONDUCTANCE), heading.is_understood, True, column)
        elif heading.meaning in (M.UNKNOWN, M.CHANNEL, M.MODEL, M.VOLTAGE):
            is_named_else = heading.meaning is M.VOLTAGE and heading.by_name
            suffices = len(columns) == 1 and heading.meaning is not M.CHANNEL and not is_named_else
            yield Claim((0,), False, suffices, column)


def choose_bias(table: Table, wishes: Wishes) -> Column:
    if wishes.v_column is not None:
        return table.find(wishes.v_column, "--v-column")
    signal = None if wishes.g_column is None else table.find(wishes.g_column, "--g-column")
    columns = [column for column in table.numeric if column is not signal]
    claims = _claims_to_be_the_bias(columns, is_a_pair=len(table.numeric) == 2)
    found = candidates(claims, _alive_in(slice(None), _FLICKER))
    if len(found) == 1:  # another may be before a divider, or the voltage across the dot alone
        found += [Claim((), True, True, c) for c in columns if _is_another_bias(c, found[0].column)]
    if any(claim.suffices for claim in found) and len(found) > 1:
        raise _unclear(table, "the bias", "--v-column", found)
    if not any(claim.suffices for claim in found):
        rest, among = _others(table), f": it may be one of {_listed(table, found)}" * bool(found)
        raise InputError(
            f"{table.path}: {table.shape_remark}no column is named as the bias{rest and ': '}"
            f"{rest}. If this file sweeps the bias, name its column with --v-column{among}."
        )
    bias = found[0].column
    if wishes.v_factor == 1 and _has_a_factor(bias, wishes.v_unit, ENERGY):
        raise InputError(
            f"{table.path}: the name of {table.called(bias)} has a number or a ratio, which may be "
            f"a factor either way. Give --v-unit, --v-column {table.number(bias)}, and as "
            "--v-factor what turns its numbers into the bias in that unit (1 if they are the bias)."
        )
    return bias


def choose_signal(
    table: Table, bias: Column, columns: list[Column], rows: NDArray, wishes: Wishes
) -> Column:
    """Among `columns`, which are those that were measured, by their values in these rows."""
    if wishes.g_column is not None:
        return _named_signal(table, bias, wishes.g_column, wishes)
    found = candidates(_claims_to_be_the_signal(columns, wishes), _alive_in(rows, 0))
    what = "the current" if wishes.differentiate else "dI/dV"
    if not any(claim.suffices for claim in found):
        raise _no_signal(table, bias, what, found, wishes)
    if len(found) > 1:
        raise _unclear(table, what, "--g-column", found)
    signal, heading = found[0].column, found[0].column.heading
    if len(known := signal.known(rows)) and not known.any():
        raise InputError(
            f"{table.path}: {table.called(signal)} holds only zeros, as if it was never filled. "
            f"Name the column of {what} with --g-column; its cells must be plain numbers."
        )
    is_raw = heading.meaning is M.LOCK_IN and not wishes.g_unit  # then the fit finds the scale
    if not (is_raw or is_arbitrary(wishes.g_unit or heading.unit_text)) and _has_a_factor(
        signal, wishes.g_unit, CONDUCTANCE
    ):
        raise InputError(
            f"{table.path}: the name of {table.called(signal)} has a number or a ratio, which may "
            f"be a factor. Give --g-column {table.number(signal)} --g-unit a.u., and the fit finds "
            "the scale; or --g-column alone, if the numbers are in the column's unit."
        )
    if not wishes.differentiate and _is_the_chord(signal, bias, columns, rows):
        raise InputError(
            f"{table.path}: {table.called(signal)} is just the ratio of the current and the bias, "
            "which is not the slope dI/dV. Give --differentiate, to take the slope of the current; "
            f"or --g-column {table.number(signal)}, to take that column all the same."
        )
    return signal


def _named_signal(table: Table, bias: Column, name: str | int, wishes: Wishes) -> Column:
    if (signal := table.find(name, "--g-column")) is bias:
        raise InputError(f"{table.path}: --v-column and --g-column name the same column.")
    is_current = signal.heading.meaning is M.CURRENT and signal.heading.by_name
    if is_current and not wishes.differentiate and find_unit(wishes.g_unit or "", CONDUCTANCE):
        raise InputError(
            f"{table.path}: {table.called(signal)} is a current, not a conductance in "
            f"{wishes.g_unit}. Give --differentiate, to take its slope. If it is a lock-in's "
            "output, give --g-unit a.u."
        )
    return signal


def _has_a_factor(column: Column, given: str | None, dimension: str) -> bool:
    """It is explained if the header says 10^-3 V and the user says mV."""
    found = re.fullmatch(
        r"[x×*]?\s*(?:10\^?|1e)\(?([-+]?\d\d?)\)?[\s*]*(.+)", column.heading.unit_text
    )
    ours, theirs = found and find_unit(found[2], dimension), given and find_unit(given, dimension)
    return column.heading.factor and not (
        found and ours and theirs and math.isclose(ours.size * 10.0 ** int(found[1]), theirs.size)
    )


def _is_the_chord(signal: Column, bias: Column, columns: list[Column], rows: NDArray) -> bool:
    """Whether a "conductance" or "resistance" was worked out as I/V or V/I, row by row."""
    if signal.heading.meaning is M.LOCK_IN or DERIVATIVE.search(signal.heading.label):
        return False
    if not varies(values := signal.values[rows], 30 * _ROUNDING):
        return False  # an ohmic device, whose I/V is its dI/dV
    for current in (column for column in columns if column.heading.unit(CURRENT)):
        try:
            with np.errstate(all="ignore"):
                power = -1 if signal.heading.meaning is M.RESISTANCE else 1
                ratio = values**power * bias.values[rows] / current.values[rows]
        except InputError:
            continue
        ratio = ratio[np.isfinite(ratio) & (ratio != 0)]
        if len(ratio) > len(rows) / 2 and not varies(ratio, _ROUNDING):
            return True
    return False


def _others(table: Table, *taken: Column) -> str:
    """What the remaining columns are."""
    rest = [c for c in table.numeric if c not in taken and c.heading.meaning is not M.UNKNOWN]
    return "; ".join(f"{table.called(c)} is {c.heading.meaning.value}" for c in rest[:12])


def _listed(table: Table, claims: list[Claim]) -> str:
    return table.describe(sorted((claim.column for claim in claims), key=table.number))


def _unclear(table: Table, what: str, flag: str, among: list[Claim]) -> InputError:
    return InputError(
        f"{table.path}: {table.shape_remark}it is unclear which column is {what}. Give {flag} "
        f"with the number of one of: {_listed(table, among)}."
    )


def _no_signal(
    table: Table, bias: Column, what: str, possible: list[Claim], wishes: Wishes
) -> InputError:
    mends = [f"--g-column with the number of one of: {_listed(table, possible)}"] * bool(possible)
    if not wishes.differentiate and any(c.heading.meaning is M.CURRENT for c in table.numeric):
        mends.append("--differentiate, to take the slope of the current")
    advice = f"Give {'; or '.join(mends)}" if mends else "Use a file that has it"
    rest = _others(table, bias)
    return InputError(
        f"{table.path} has no filled column that is named as {what}{rest and ': '}{rest}. "
        f"{advice}. A column that is a lock-in's output after all can be named with --g-column."
    )
