"""Finds the columns that make a table a map: those that tell apart rows of the same bias."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ..tables.headings import Meaning as M
from ..tables.table import Column, labelled
from .sweeps import is_swept, sweep_starts

_SETTINGS = (M.GATE, M.FIELD, M.FREQUENCY, M.POWER, M.AMPLITUDE, M.TEMPERATURE)
_NEVER = (M.REPEAT, M.UNCERTAINTY, M.DERIVATIVE, M.LOCK_IN, M.CONDUCTANCE)
_DIRECTION = re.compile(r"f(or)?w\w*|b(ack)?w\w*|back|up|down|(re)?trace|reverse", re.IGNORECASE)
_DRIFT = 0.02  # a thermometer may wander by this share during one trace


class Axis(NamedTuple):
    column: Column
    levels: NDArray  # by row: the column's values, without the noise of a read-back

    @property
    def values(self) -> NDArray:
        return np.unique(self.levels[np.isfinite(self.levels)])


def _group_means(values: NDArray, gap: float) -> NDArray:
    """Each value replaced by the mean of those that lie within `gap` of each other."""
    order = np.argsort(values)
    groups = np.empty(len(values), int)
    groups[order] = np.cumsum(np.diff(values[order], prepend=values[order[0]]) > gap)
    lowest = values[order][np.searchsorted(groups[order], np.arange(groups.max() + 1))]
    return (lowest + np.bincount(groups, values - lowest[groups]) / np.bincount(groups))[groups]


def _between_sweeps(values: NDArray, starts: NDArray, is_setting: bool) -> NDArray | None:
    """The levels, if the values hold still during each sweep of the bias and step between them."""
    if not 1 < len(starts) <= len(values) / 2:
        return None
    spreads = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    if np.ptp(values) <= 3 * (noise := np.sort(spreads)[(len(spreads) - 1) // 2]):
        return None
    if not noise:
        return values
    middles = np.array([np.median(sweep) for sweep in np.split(values, starts[1:])])
    if np.ptp(levels := _group_means(middles, 1.5 * noise)) <= 3 * noise:
        if not is_setting or np.ptp(middles) <= 2 * noise:
            return None
        levels = middles  # the steps are hardly larger than the noise
    return np.repeat(levels, np.diff(starts, append=len(values)))


def _ranks(values: NDArray) -> NDArray:
    return np.unique(values, return_inverse=True)[1]


def _pairs(values: NDArray, bias: NDArray) -> tuple[NDArray, NDArray, int]:
    """Each distinct pair's rank among the values, and its count; and the distinct biases."""
    count = int((biases := _ranks(bias)).max()) + 1
    pairs, repeats = np.unique(_ranks(values) * count + biases, return_counts=True)
    return pairs // count, repeats, count


def _on_a_grid(values: NDArray, bias: NDArray) -> NDArray | None:
    """The values, if each meets each bias equally often, in whatever order."""
    levels, repeats, count = _pairs(values, bias)
    regular = np.bincount(repeats).max() >= 0.9 * len(levels) >= 1.3 * count
    return values if regular and np.bincount(levels).max() >= max(2, 0.8 * count) else None


def _without_noise(values: NDArray) -> NDArray:
    return _group_means(values, np.diff(np.sort(values)).max() / 4)


def _levels(column: Column, values: NDArray, bias: NDArray, starts: NDArray) -> NDArray | None:
    meaning = column.heading.meaning
    is_setting = meaning in _SETTINGS or bool(column.swept)
    pairs, _, biases = _pairs(values, bias)
    tells_apart = len(pairs) > biases
    if meaning is M.INDEX and pairs.max() + 1 == len(values):  # it merely counts the rows
        return None
    if column.swept and tells_apart and meaning is not M.TIME:
        return values
    if meaning is M.TEMPERATURE and np.ptp(values) < _DRIFT * abs(values).max():
        return None
    if np.count_nonzero(np.diff(values)) == (steps := pairs.max()) < len(values) / 3:  # never back
        is_set = meaning in _SETTINGS and meaning is not M.TEMPERATURE
        if is_set or (tells_apart and steps <= len(starts)):
            return values
    levels = _between_sweeps(values, starts, is_setting)
    if levels is None:
        levels = _on_a_grid(values, bias)
    if levels is None and (is_setting or meaning in (M.VOLTAGE, M.UNKNOWN)):
        levels = _on_a_grid(_without_noise(values), _without_noise(bias))
    is_output = meaning in (M.TIME, M.INDEX) or (column.swept is False and not is_setting)
    return None if levels is None or (is_output and (levels != values).any()) else levels


def _is_direction(column: Column) -> bool:
    return bool(column.labels) and all(map(_DIRECTION.fullmatch, column.labels))


def find_axes(columns: list[Column], bias: Column, rows: NDArray) -> list[Axis]:
    """Those of `columns` that are axes within these rows."""
    axes, placed = [], np.isfinite(bias.values[rows])
    starts = sweep_starts(bias.values[rows][placed]) if placed.any() else np.zeros(1, np.intp)
    for column in columns:
        if (column.heading.meaning in _NEVER and not column.swept) or _is_direction(column):
            continue
        try:
            values = column.values[rows]
        except InputError:
            if column.swept or column.heading.meaning in _SETTINGS:
                raise
            continue  # a column that nobody asked for
        known = placed & np.isfinite(values)
        if column.heading.meaning in _SETTINGS and 1 < known.sum() <= len(starts) and known[0]:
            # Spreadsheets often give it in the first row of each sweep only.
            values = values[np.maximum.accumulate(np.where(known, np.arange(len(rows)), 0))]
            known = placed
        if known.sum() < 4 or not np.ptp(values[known]):
            continue
        voltages = bias.values[rows][known]
        own = starts if np.array_equal(known, placed) else sweep_starts(voltages)
        if (found := _levels(column, values[known], voltages, own)) is not None:
            (levels := np.where(np.isfinite(values), values, np.nan))[known] = found
            levels[~known & ~np.isin(levels, found)] = np.nan
            axes.append(Axis(column, levels))
    return axes


def swept_instead(columns: list[Column], bias: Column, rows: NDArray) -> Column | None:
    """A setting that runs steadily through these rows, while the bias only flickers."""
    if is_swept(bias.known(rows)):
        return None
    for column in (column for column in columns if column.heading.meaning in _SETTINGS):
        values = column.known(rows)
        is_steady = 2 * len(np.unique(values)) > len(rows) > 9 and is_swept(values)
        if is_steady and np.ptp(values) > _DRIFT * abs(values).max():
            return column
    return None


def labelled_cuts(columns: list[Column], bias: Column) -> dict[str, NDArray]:
    """The rows of each label, if a column of text such as "sample A" or "0.5 V" is an axis."""
    for column in columns:
        if column.read or not column.texts or not (cells := column.texts())[0]:
            continue
        filled = [
            cells[row] for row in np.maximum.accumulate([n * bool(c) for n, c in enumerate(cells)])
        ]
        coded = replace(labelled(column.name, filled.copy), swept=None, meaning=None)
        found = find_axes([coded], bias, np.arange(len(filled)))
        if found and np.array_equal(found[0].levels, codes := coded.values):
            return {text: np.flatnonzero(codes == n) for n, text in enumerate(coded.labels, 1)}
    return {}
