"""Reads a trace from any source: its values, in known units, with what the header states."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, choice, real, suggestion
from ..units import (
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
from .choice.rule import Wishes, backward_twin
from .choice.selection import Selection, refuse_map, select
from .choice.sweeps import is_backward, slope
from .formats import read_tables
from .tables import header
from .tables.headings import Meaning as M
from .trace import Trace


def read_trace(
    path: Any,
    *,
    v_column: str | int | None = None,
    g_column: str | int | None = None,
    v_unit: str | None = None,
    g_unit: str | None = None,
    decimal: str | None = None,
    where: Mapping[str, Any] | None = None,
    v_factor: float = 1.0,
    direction: str | None = None,
    differentiate: bool = False,
) -> Trace:
    """Read a trace from a file, or from an xarray or pandas object.

    The options are needed only where the file is unclear; a unit is never guessed.

    Args:
        path: The file or the object.
        v_column, g_column: The bias and dI/dV, by name or by number from 1.
        v_unit, g_unit: The units of those columns. `g_unit` can be "a.u.".
        decimal: "comma" or "point".
        where: Picks the nearest cut of a map, as in {"Vgate": -0.5}, or a block: {"block": 2}.
        v_factor: Multiplies the bias, as a divider does.
        direction: "forward", the one measured first, or "backward". By default both are kept.
        differentiate: Take the slope of a current.
    """
    wishes = wishes_of(
        v_column=v_column,
        g_column=g_column,
        v_unit=v_unit,
        g_unit=g_unit,
        where=where,
        v_factor=v_factor,
        direction=direction,
        differentiate=differentiate,
    )
    selection = select(read_tables(path, decimal), wishes)
    if axes := selection.axes():
        raise refuse_map(selection, axes)
    return trace_of(selection, wishes)


def wishes_of(
    where: Any = None, v_factor: Any = 1.0, direction: Any = None, **others: Any
) -> Wishes:
    for name in others.keys() - (valid := Wishes.__dataclass_fields__).keys():
        raise InputError(f"There is no option {name!r}. {suggestion(name, valid)}")
    if not isinstance(where or {}, Mapping):
        raise InputError('where must map names to values, as in {"Vgate": -0.5}.')
    if not (v_factor := real("v_factor", v_factor)):
        raise InputError("v_factor must not be 0. For a 1:10000 divider, give 1e-4.")
    direction = direction and choice("direction", direction, ("forward", "backward"))
    return Wishes(where=dict(where or {}), v_factor=v_factor, direction=direction, **others)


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


def _units(selection: Selection, wishes: Wishes) -> tuple[str, str]:
    own = selection.bias.heading.unit(ENERGY)
    v_unit, g_unit = wishes.v_unit or (own and own.symbol), _signal_unit(selection, wishes)
    if v_unit and g_unit:
        return parse_unit("v_unit", v_unit, ENERGY).symbol, g_unit
    is_resistance = selection.signal.heading.meaning is M.RESISTANCE
    examples = (
        "A, nA" if wishes.differentiate else "Ohm, kOhm" if is_resistance else "e2/h, 2e2/h, uS, S"
    )
    flags = ["--v-unit (uV, mV or V)"] * (not v_unit) + [f"--g-unit ({examples} or a.u.)"] * (
        not g_unit
    )
    table = selection.table
    raise InputError(
        f"{table.path}: the header names no known unit. Give {' and '.join(flags)}. The bias is "
        f"{table.called(selection.bias)}, and the signal {table.called(selection.signal)}."
    )


def _sweeps(selection: Selection, direction: str | None) -> list[tuple[NDArray, NDArray]]:
    """The bias and the signal, for each direction that is wanted."""
    table, rows = selection.table, selection.rows
    bias, signal = selection.bias.values[rows], selection.signal.values[rows]
    if twin := backward_twin(table, selection.signal):
        back = (backward_twin(table, selection.bias) or selection.bias).values[rows]
        both = {"forward": (bias, signal), "backward": (back, twin.values[rows])}
        return [both[direction]] if direction else [*both.values()]
    if direction is None:
        return [(bias, signal)]
    backward = np.full(len(rows), "bwd" in selection.signal.heading.tags)
    backward[np.isfinite(bias)] ^= is_backward(bias[np.isfinite(bias)])
    if not (wanted := backward == (direction == "backward")).any():
        raise InputError(f"{table.path} has no {direction} sweep. Leave out --direction.")
    return [(bias[wanted], signal[wanted])]


def trace_of(selection: Selection, wishes: Wishes) -> Trace:
    table, notes = selection.table, list(selection.notes)
    v_unit, unit = _units(selection, wishes)
    sweeps = [
        (wishes.v_factor * bias, signal) for bias, signal in _sweeps(selection, wishes.direction)
    ]
    own, size = lab_units().get(unit), 1.0
    wanted = find_unit(wishes.g_unit or "", CONDUCTANCE)
    with np.errstate(all="ignore"):
        if wishes.differentiate:
            sweeps = [(bias, slope(bias, current)) for bias, current in sweeps]
            notes.append(f"Differentiated {table.called(selection.signal)}.")
            if own:
                wanted = wanted or lab_units()["S"]
                size = math.pi * own.size / lab_units()[v_unit].size / wanted.size
        elif selection.signal.heading.meaning is M.RESISTANCE or (own and own.kind == RESISTANCE):
            sweeps = [(bias, 1 / resistance) for bias, resistance in sweeps]
            notes.append(f"Inverted {table.called(selection.signal)}, which was taken for dV/dI.")
            if own:
                wanted = wanted or lab_units()["µS"]
                size = 1 / own.size / wanted.size
        bias, signal = (np.concatenate(part) for part in zip(*sweeps, strict=True))
        signal = size * signal
    trace = Trace(
        bias,
        signal,
        v_unit,
        wanted.symbol if wanted else unit,
        table.path,
        temperature_k=header.temperature_k(selection.header),
        lock_in_rms_uv=header.lock_in_rms_uv(selection.header),
        notes=tuple(notes),
    )
    if not np.size(trace.voltage):
        raise InputError(
            f"{table.path}: no row has a bias and a value in {table.called(selection.signal)}. "
            "Name another column with --g-column."
        )
    return trace
