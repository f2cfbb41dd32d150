"""From the chosen columns and rows to a trace: its values in known units, and what is stated."""

import math
import re
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.units import (
    ARBITRARY,
    CONDUCTANCE,
    CURRENT,
    ENERGY,
    RESISTANCE,
    find_unit,
    is_arbitrary,
    lab_units,
    parse_unit,
)
from ..tables import field, header
from ..tables.headings import TESLA
from ..tables.headings import Meaning as M
from ..tables.table import Column, Table
from ..trace import Trace
from .rule import varies
from .selection import Selection
from .sweeps import is_backward, is_swept, rests, slope
from .wishes import Wishes

_WIDEST_DRIFT = 1.3  # the ratio of two temperatures; a wider range was swept on purpose
_FLICKER_UV = 5  # a bias that is read back wanders by less
_USUAL_UNITS = {"bias": "uV, mV or V", "temperature": "mK or K", "field": "T, mT or Oe"}


def axis_of(column: Column, wishes: Wishes) -> str:
    """What the column that was swept holds: "bias", "temperature" or "field"."""
    heading = column.heading
    text = wishes.v_unit or heading.unit_text
    unit, is_named_voltage = find_unit(text, ENERGY), heading.meaning in (M.BIAS, M.VOLTAGE)
    if (heading.meaning is M.FIELD and not unit) or (text in ("T", "mT") and not is_named_voltage):
        return "field"
    is_in_kelvin = unit.kind == "temperature" if unit else heading.meaning is M.TEMPERATURE
    if is_in_kelvin and not is_named_voltage and not (column.values < 0).any():
        return "temperature"
    return "bias"


def tesla_of(column: Column, wishes: Wishes) -> float | None:
    """The size of a field's unit."""
    return TESLA.get((wishes.v_unit or column.heading.unit_text).lower())


def swept_condition(table: Table, wishes: Wishes) -> Column | None:
    """The temperature or the field that a table sweeps, if no column could be a swept bias."""
    signal = None if wishes.g_column is None else table.find(wishes.g_column, "--g-column")
    others = [column for column in table.numeric if column is not signal]
    if len(table.numeric) > 2 and any(map(_may_be_a_swept_bias, others)):
        return None
    swept = {}
    for column in others:
        axis = {M.TEMPERATURE: "temperature", M.FIELD: "field"}.get(column.heading.meaning)
        if axis and axis == axis_of(column, wishes) and varies(column.values, 0.1):
            values = column.known()
            if axis == "field" or values.max() > _WIDEST_DRIFT * values.min():
                swept[column] = abs(np.diff(values)).sum() / np.ptp(values)
    if len(table.numeric) == 2 and any(c.heading.meaning is M.BIAS for c in others):
        return None
    # In a map of both, one of them runs to and fro. Two thermometers leave the choice to the user.
    is_clear = len({column.heading.meaning for column in swept}) == len(swept)
    return max(swept, key=swept.__getitem__) if swept and is_clear else None


def _may_be_a_swept_bias(column: Column) -> bool:
    if column.heading.meaning not in (M.BIAS, M.VOLTAGE, M.UNKNOWN) or not varies(column.values):
        return False
    values, unit = column.known(), column.heading.unit(ENERGY)
    only_flickers = unit and unit.size * np.ptp(values) < _FLICKER_UV and not is_swept(values)
    return not only_flickers


def resting_bias(columns: list[Column], rows: np.ndarray) -> dict[str, float]:
    """The bias in µV at which the sweep was taken, if a column states it."""
    for column in columns:
        unit = column.heading.meaning is M.BIAS and column.heading.unit(ENERGY)
        if unit and len(known := column.known(rows)):
            return {"bias": unit.size * float(np.median(known))}
    return {}


def _signal_unit(selection: Selection, wishes: Wishes) -> str | None:
    """That of the column as it is: a conductance, a resistance, a current or arbitrary."""
    heading, given = selection.signal.heading, wishes.g_unit
    kinds = [CURRENT] if wishes.differentiate else [CONDUCTANCE, RESISTANCE]
    kinds = [RESISTANCE] if heading.meaning is M.RESISTANCE and not wishes.differentiate else kinds
    own = next(filter(None, map(heading.unit, kinds)), None)
    if given is None:
        raw = heading.unit(CURRENT) or (heading.unit(ENERGY) and heading.meaning is not M.UNKNOWN)
        is_raw = is_arbitrary(heading.unit_text) or (raw and not wishes.differentiate)
        return own.symbol if own else ARBITRARY if is_raw else None
    if is_arbitrary(given):
        return ARBITRARY
    if unit := next((found for kind in kinds if (found := find_unit(given, kind))), None):
        return unit.symbol
    if own and find_unit(given, CONDUCTANCE):  # it names the unit of the outcome
        return own.symbol
    return parse_unit("--g-unit", given, kinds[0]).symbol


def _units(selection: Selection, wishes: Wishes, axis: str) -> tuple[str, str]:
    own = selection.bias.heading.unit(ENERGY)
    v_unit, g_unit = wishes.v_unit or (own and own.symbol), _signal_unit(selection, wishes)
    if axis == "field":
        v_unit = "T" if tesla_of(selection.bias, wishes) else None
    if v_unit and g_unit:
        return v_unit if axis == "field" else parse_unit("v_unit", v_unit, ENERGY).symbol, g_unit
    is_resistance = selection.signal.heading.meaning is M.RESISTANCE
    examples = (
        "A, nA" if wishes.differentiate else "Ohm, kOhm" if is_resistance else "e2/h, 2e2/h, uS, S"
    )
    flags = [f"--v-unit ({_USUAL_UNITS[axis]})"] * (not v_unit) + [
        f"--g-unit ({examples} or a.u.)"
    ] * (not g_unit)
    table = selection.table
    raise InputError(
        f"{table.path}: the header names no known unit. Give {' and '.join(flags)}. The {axis} is "
        f"{table.called(selection.bias)}, and the signal {table.called(selection.signal)}."
    )


def _backward_twin(table: Table, column: Column) -> Column | None:
    """The same channel on the way back, as Nanonis writes it."""
    heading = column.heading
    wanted = (heading.label, heading.unit_text, heading.tags - {"fwd"} | {"bwd"})
    return next((c for c in table.numeric if c is not column and c.heading[1:4] == wanted), None)


def settled(selection: Selection) -> Selection:
    """Without the rows in which the bias rests before a sweep while the signal still drifts."""
    table, rows, notes = selection.table, selection.rows, selection.notes
    kept = np.ones(len(rows), bool)
    for rest in rests(selection.bias.values[rows], selection.signal.values[rows]):
        kept[rest.start : rest.stop - 1] = not rest.drifts
        count, place = rest.stop - rest.start, table.place(rows[rest.start])
        outcome = (
            "while the signal settles. All but the last were dropped"
            if rest.drifts
            else "with a steady signal. They were kept"
        )
        notes += (f"The bias rests for {count} points from {place} on, {outcome}.",)
    return selection._replace(rows=rows[kept], notes=notes)


def stated_field(selection: Selection) -> field.StatedField:
    """The nearest to the rows counts: an axis, a column, then a block's title, then the header."""
    columns = [column for column in selection.others if column.heading.meaning is M.FIELD]
    *above, own = selection.header
    for readings in (
        [each for c in columns if c.swept for each in field.in_column(c, selection.rows)],
        [each for c in columns for each in field.in_column(c, selection.rows)],
        [*field.in_name(selection.signal.name)],
        [*field.in_header([own, selection.table.title])],
        [*field.in_header(above)],
    ):
        if readings:
            return field.agreed(readings)
    return field.StatedField()


def _set_temperature(selection: Selection) -> list[str]:
    """That of a map's axis, in the words of a header. It beats what the header itself says."""
    axes = [c for c in selection.others if c.swept and c.heading.meaning is M.TEMPERATURE]
    return [f"T = {t} {c.heading.unit_text}" for c in axes for t in {*c.known(selection.rows)}]


def _remarks(selection: Selection, wishes: Wishes) -> list[str]:
    """What was read as asked, but may not be what the user meant."""
    table, signal = selection.table, selection.signal
    found = [signal.note] * bool(signal.note)
    if signal.heading.meaning is M.CURRENT and signal.heading.by_name and not wishes.differentiate:
        found.append(
            f"Took {table.called(signal)} for a lock-in's output. If it is the dc current, give "
            "--differentiate."
        )
    if wishes.v_factor == 1 and any("divider" in line.lower() for line in selection.header):
        found.append("The header speaks of a divider. If it follows the bias, give --v-factor.")
    return found


def _errors(selection: Selection, wishes: Wishes) -> tuple[NDArray | None, list[str]]:
    """The standard error of the signal in each row, if a column has it; and a note on that."""
    table, given, signal = selection.table, wishes.error_column, selection.signal.heading

    def size(column: Column) -> float | None:
        """The size of this column's unit, in the unit of the signal."""
        ours, theirs = (h.unit(CONDUCTANCE) or h.unit(RESISTANCE) for h in (signal, column.heading))
        if ours and theirs and ours.dimension == theirs.dimension:
            return theirs.size / ours.size
        return 1.0 if column.heading.unit_text == signal.unit_text else None

    if isinstance(given, str) and given.lower() == "none":
        return None, []
    if given is not None and wishes.differentiate:
        raise InputError("--error-column is for dI/dV itself. Leave it out with --differentiate.")
    named = [c for c in selection.others if c.heading.meaning is M.UNCERTAINTY and size(c)]
    named = [c for c in named if not re.fullmatch(r"[dδ]_?v", c.heading.label)]
    if given is None and (len(named) != 1 or wishes.differentiate):
        return None, []
    column = named[0] if given is None else table.find(given, "--error-column")
    factor, called = size(column) if column.heading.unit_text else 1.0, table.called(column)
    known = np.isfinite(selection.bias.values + selection.signal.values)[selection.rows]
    with suppress(*[InputError] * (given is None)):  # damage matters only if it was asked for
        found = column.values[selection.rows]
        if column in selection.others and factor and (found[known] > 0).all():
            note = f"Weighted the points by {called}. --error-column none weighs all alike."
            return factor * found, [note]
        raise InputError(
            f"{table.path}: --error-column must name another column than the bias and dI/dV, "
            f"with a positive number for each point, in the unit of dI/dV; not {called}."
        )
    return None, [f"All points weigh alike, since {called} is not positive for each."]


def _sweeps(selection: Selection, direction: str | None, errors: NDArray) -> list[NDArray]:
    """The bias, the signal and its errors, for each direction that is wanted, as measured."""
    table, rows = selection.table, selection.rows
    bias = selection.bias.values[rows]
    points = np.array([bias, selection.signal.values[rows], errors])
    if twin := _backward_twin(table, selection.signal):
        back = (_backward_twin(table, selection.bias) or selection.bias).values[rows]
        returned = np.array([back, twin.values[rows], errors])
        # The way back stands in the rows of the way there, unless it has a bias of its own.
        is_turned = np.nansum(np.diff(back) * np.diff(bias)) < 0
        both = {"forward": points, "backward": returned if is_turned else returned[:, ::-1]}
        return [both[direction]] if direction else [*both.values()]
    if direction is None:
        return [points]
    backward = np.full(len(rows), "bwd" in selection.signal.heading.tags)
    backward[np.isfinite(bias)] ^= is_backward(bias[np.isfinite(bias)])
    if not (wanted := backward == (direction == "backward")).any():
        raise InputError(f"{table.path} has no {direction} sweep. Leave out --direction.")
    return [points[:, wanted]]


def trace_of(selection: Selection, wishes: Wishes) -> Trace:
    selection = settled(selection)
    table, notes = selection.table, [*selection.notes, *_remarks(selection, wishes)]
    axis = axis_of(selection.bias, wishes)
    v_unit, unit = _units(selection, wishes, axis)
    stated_errors, on_errors = _errors(selection, wishes)
    errors = np.ones(len(selection.rows)) if stated_errors is None else stated_errors
    notes += on_errors
    factor, setting = wishes.v_factor, {}
    if axis != "bias":
        notes.append(f"Took {table.called(selection.bias)} as the {axis}, which was swept.")
        factor = (tesla_of(selection.bias, wishes) or 1) if axis == "field" else 1
        stated = resting_bias(selection.others, selection.rows)
        setting = {name: wishes.v_factor * bias for name, bias in stated.items()}
        if wishes.differentiate:
            raise InputError(f"{table.path} sweeps the {axis}, so --differentiate gives no dI/dV.")
    sweeps = [np.c_[[factor, 1, 1]] * each for each in _sweeps(selection, wishes.direction, errors)]
    own, size = lab_units().get(unit), 1.0
    wanted = find_unit(wishes.g_unit or "", CONDUCTANCE)
    with np.errstate(all="ignore"):
        if wishes.differentiate:
            sweeps = [
                np.array([bias, slope(bias, current), same]) for bias, current, same in sweeps
            ]
            notes.append(f"Differentiated {table.called(selection.signal)}.")
            if own:
                wanted = wanted or lab_units()["S"]
                size = math.pi * own.size / lab_units()[v_unit].size / wanted.size
        elif selection.signal.heading.meaning is M.RESISTANCE or (own and own.kind == RESISTANCE):
            sweeps = [np.array([bias, 1 / ohms, error / ohms**2]) for bias, ohms, error in sweeps]
            notes.append(f"Inverted {table.called(selection.signal)}, which was taken for dV/dI.")
            if own:
                wanted = wanted or lab_units()["µS"]
                size = 1 / own.size / wanted.size
        bias, signal, errors = np.c_[[1, size, size]] * np.hstack(sweeps)
    tesla, unclear = stated_field(selection) if axis != "field" else field.StatedField()
    microwaves = header.microwaves(selection.header, selection.others, selection.rows)
    trace = Trace(
        bias,
        signal,
        v_unit,
        wanted.symbol if wanted else unit,
        table.path,
        temperature_k=header.temperature_k(_set_temperature(selection) or selection.header),
        lock_in_rms_uv=header.lock_in_rms_uv(selection.header),
        field_t=tesla,
        notes=tuple(notes),
        axis=axis,
        conductance_error=None if stated_errors is None else errors,
        _setting=setting,
        _stated_drive=microwaves.words,
        _stated_frequency=microwaves.frequency,
        _vague_modulation_uv=header.vague_modulation_uv(selection.header),
        _bias_factor=wishes.v_factor,
        _unclear_field=unclear,
        _is_from_stm=table.is_from_stm,
    )
    if not np.size(trace.voltage):
        raise InputError(
            f"{table.path}: no row has a bias and a value in {table.called(selection.signal)}. "
            "Name another column with --g-column."
        )
    return trace
