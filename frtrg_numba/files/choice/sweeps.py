"""The order in which the bias was swept: single sweeps, their direction, and stacked blocks."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..tables.table import Table

_BACKWARD = re.compile(r"back|bwd|retrace|reverse|\bdown|return", re.IGNORECASE)
_SHORTEST_REST = 4  # rows, and three times as many as usually share one bias
_DRIFT = 6  # times the noise; twenty values of pure noise span less than four


class Rest(NamedTuple):
    start: int
    stop: int
    drifts: bool


def is_swept(bias: NDArray) -> bool:
    """Whether the rows are in the order of a measurement, and not shuffled."""
    steps = np.diff(bias)
    if not (moving := steps[steps != 0]).size:
        return False
    same_way = np.mean(moving[1:] * moving[:-1] > 0) if len(moving) > 1 else 1.0
    return bool(np.median(abs(moving)) < 0.05 * np.ptp(bias) or same_way >= 0.6)


def steps_evenly(values: NDArray) -> bool:
    """As a quantity does that is set, and not measured."""
    steps = abs(np.diff(values))
    return len(steps) > 1 and bool(np.mean(abs(steps / (np.median(steps) or 1) - 1) < 0.01) > 0.9)


def sweep_starts(bias: NDArray) -> NDArray[np.intp]:
    """The first row of each sweep. One ends where the bias jumps back, or turns for good."""
    if not is_swept(bias):
        return np.zeros(1, np.intp)
    reach, steps = 0.2 * np.ptp(bias), np.diff(bias)
    jump = max(2 * reach, 1.5 * float(np.median(abs(steps))))
    # A row amid small steps of one direction decides nothing that the last of them would not.
    is_amid = (steps[:-1] * steps[1:] > 0) & (np.maximum(abs(steps[:-1]), abs(steps[1:])) <= jump)
    starts, way, extreme = [0], 0.0, 0
    for row in [*(1 + np.flatnonzero(~is_amid)).tolist(), len(bias) - 1]:
        if not way:
            if abs(moved := bias[row] - bias[starts[-1]]) > reach:
                way, extreme = np.sign(moved), row
        elif way * (bias[row] - bias[extreme]) > 0:
            extreme = row
        elif way * (bias[row - 1] - bias[row]) > jump:
            starts.append(row)
            way = 0.0
        elif way * (bias[extreme] - bias[row]) > reach:
            starts.append(extreme + 1)
            way, extreme = -way, row
    return np.array(starts)


def is_backward(bias: NDArray) -> NDArray[np.bool_]:
    """For each row, whether its sweep runs against the first."""
    starts = sweep_starts(bias)
    stops = np.append(starts[1:], len(bias))
    ways = np.sign(bias[stops - 1] - bias[starts])
    return np.repeat(ways == -ways[0], stops - starts) & (len(starts) > 1)


def block_starts(table: Table, bias: NDArray) -> list[int]:
    """The rows below a gap at which the bias starts over. A sweep and its return are one block."""
    rows = np.flatnonzero(np.isfinite(bias))
    if not table.gaps or len(rows) < 4:
        return [0]
    known, starts = bias[rows], [0]
    turns = set(sweep_starts(known).tolist())
    swept, steps = is_swept(known), np.diff(known)
    places = np.searchsorted(rows, list(table.gaps)).tolist()
    for (row, gap), at, until in zip(table.gaps.items(), places, [*places[1:], None], strict=True):
        if not 1 < at < len(known):
            continue
        if swept:
            after = steps[at - 1] or (steps[at] if at < len(steps) else -steps[at - 2])
            is_new = at in turns or (after * steps[at - 2] < 0 and (gap.text or until is None))
        else:
            is_new = (
                bool(gap.text)
                and known[:at].min() <= np.median(known[at:until]) <= known[:at].max()
            )
        if is_new:
            starts.append(row)
    if len(starts) == 2 and is_backward(known)[-1]:
        text = table.gaps[starts[1]].text
        return [0] if not text or _BACKWARD.search(text) else starts
    return starts


def rests(bias: NDArray, signal: NDArray) -> Iterator[Rest]:
    """The runs of rows at the start of a sweep in which the bias stands still."""
    rows = np.flatnonzero(np.isfinite(bias + signal))
    edges = np.flatnonzero(np.diff(bias[rows], prepend=np.nan, append=np.nan) != 0)
    lengths = np.diff(edges)
    if len(lengths) < 2 * _SHORTEST_REST or not is_swept(bias[rows]):
        return
    is_long = lengths >= max(_SHORTEST_REST, 3 * np.median(lengths))
    # Second differences take the curve itself out. Each holds the noise of three rows.
    noise = 1.48 * np.median(abs(np.diff(signal[rows], 2))) / math.sqrt(6)
    starts = sweep_starts(bias[rows]) if is_long.any() else rows[:0]
    for first, stop in zip(edges[:-1][is_long], edges[1:][is_long], strict=True):
        if ((first <= starts) & (starts < stop)).any():
            drifts = bool(np.ptp(signal[rows[first:stop]]) > _DRIFT * noise)
            yield Rest(int(rows[first]), int(rows[stop - 1]) + 1, drifts)


def slope(bias: NDArray, current: NDArray) -> NDArray:
    """dI/dV at every row, within each sweep; NaN where a value is missing or a sweep too short."""
    found = np.full(len(bias), np.nan)
    rows = np.flatnonzero(np.isfinite(bias + current))
    for sweep in np.split(rows, sweep_starts(bias[rows])[1:]):
        voltages, which = np.unique(bias[sweep], return_inverse=True)
        if len(voltages) > 2:
            means = np.bincount(which, current[sweep]) / np.bincount(which)
            found[sweep] = np.gradient(means, voltages, edge_order=2)[which]
    return found
