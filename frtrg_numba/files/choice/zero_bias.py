"""Files that sweep the temperature or the magnetic field, while the bias rests."""

import numpy as np

from ...core.units import ENERGY, find_unit
from ..tables.headings import TESLA
from ..tables.headings import Meaning as M
from ..tables.table import Column, Table
from .rule import varies
from .sweeps import is_swept
from .wishes import Wishes

_WIDEST_DRIFT = 1.3  # the ratio of two temperatures; a wider range was swept on purpose
_FLICKER_UV = 5  # a bias that is read back wanders by less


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
    """In µV, if a column states it."""
    for column in columns:
        unit = column.heading.meaning is M.BIAS and column.heading.unit(ENERGY)
        if unit and len(known := column.known(rows)):
            return {"bias": unit.size * float(np.median(known))}
    return {}
