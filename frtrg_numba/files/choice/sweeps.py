"""The order in which the bias was swept: single sweeps, their direction, and stacked blocks."""

import re

import numpy as np
from numpy.typing import NDArray

from ..tables.table import Table

_BACKWARD = re.compile(r"back|bwd|retrace|reverse|\bdown|return", re.IGNORECASE)


def is_swept(bias: NDArray) -> bool:
    """Whether the rows are in the order of a measurement, and not shuffled."""
    steps = np.diff(bias)
    if not (moving := steps[steps != 0]).size:
        return False
    same_way = np.mean(moving[1:] * moving[:-1] > 0) if len(moving) > 1 else 1.0
    return bool(np.median(abs(moving)) < 0.05 * np.ptp(bias) or same_way >= 0.6)


def sweep_starts(bias: NDArray) -> NDArray[np.intp]:
    """The first row of each sweep. One ends where the bias jumps back, or turns for good."""
    if not is_swept(bias):
        return np.zeros(1, np.intp)
    reach, values = 0.2 * np.ptp(bias), bias.tolist()
    jump = max(2 * reach, 1.5 * float(np.median(abs(np.diff(bias)))))
    starts, way, extreme = [0], 0.0, 0
    for row in range(1, len(values)):
        if not way:
            if abs(moved := values[row] - values[starts[-1]]) > reach:
                way, extreme = np.sign(moved), row
        elif way * (values[row] - values[extreme]) > 0:
            extreme = row
        elif way * (values[row - 1] - values[row]) > jump:
            starts.append(row)
            way = 0.0
        elif way * (values[extreme] - values[row]) > reach:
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
