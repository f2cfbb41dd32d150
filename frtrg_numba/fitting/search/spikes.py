"""Finds single points that lie far off, as a switching charge or a glitch of a meter makes them."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..model.data import Data, Point
from ..model.residuals import derivatives, residuals
from .columns import Normal, columns_of
from .minima import Theories

_NEIGHBOURS = 7  # of which at most two may be spikes; more are a feature of the curve
_NEARBY = 25  # points that give the noise at one place
_FAR = 5.5  # times the noise; Gaussian noise goes that far once in ten million points
_SMALLEST = 0.01  # of the data's range; less is the model's own error, in data without noise
_GROSS = 1.5  # times the range of the other points; a peak of the data cannot be that high
_FEWEST_POINTS = 10  # of a sweep, that say what its noise is
_MOST = 0.1  # of a sweep's points


def gross(data: Data) -> NDArray[np.bool_]:
    """Those that would lead a first fit astray. The fit then judges them again, with all others."""
    found = []
    for sweep in data.sweeps:
        smooth = _running_median(sweep.y, 5)
        is_high = abs(sweep.y - smooth) > _GROSS * (np.ptp(smooth) or np.inf)
        found.append(is_high & _stand_out(sweep.weights * sweep.y, 0.0))
    return np.concatenate(found)


def among(data: Data, point: Point, theories: Theories, left_out: NDArray) -> NDArray[np.bool_]:
    """By the residuals of a fit that ended at `point`, and did not see the points `left_out`."""
    left = residuals(data, point, theories.full)
    model = left + data.weights * data.measured
    if left_out.any():
        # Where the other points say little of the model, as at the top of a narrow peak, a
        # point may lie far from it and still be right.
        columns = columns_of(data, derivatives(data, point, theories.guide))
        left[left_out] /= np.sqrt(1 + abs(Normal(columns, ~left_out).leverages()[left_out]))
    contrast = max(np.ptp(_running_median(sweep.y, 5)) for sweep in data.sweeps)
    found = []
    for sweep, rows in zip(data.sweeps, data.rows, strict=True):
        # Where the model bends sharply from point to point, a misfit looks like a spike.
        bend = abs(np.diff(np.pad(model[rows], 1, mode="edge"), 2))
        least = np.maximum(_SMALLEST * contrast * sweep.weights, _windows(bend, 3).max(axis=1) / 2)
        # A point that the model meets is no spike, however much its neighbours miss.
        found.append(_stand_out(left[rows], least) & (abs(left[rows]) > least))
    return np.concatenate(found)


def _stand_out(values: NDArray, least: NDArray | float) -> NDArray[np.bool_]:
    """Against their neighbours, so that a smooth misfit or a drift does not count."""
    if len(values) < _FEWEST_POINTS:
        return np.zeros(len(values), bool)
    distance = abs(values - _running_median(values, _NEIGHBOURS))
    # The median of |difference| is 0.954 of the noise of one point.
    steps = abs(np.diff(values, append=values[-2]))
    noise = np.maximum(np.median(steps), _running_median(steps, _NEARBY)) / 0.954
    noise = np.maximum(noise, np.sort(_windows(distance, _NEIGHBOURS, "constant"))[:, -3])
    found = distance > np.maximum(_FAR * noise, least)
    return found & (found.mean() <= _MOST)


def _windows(values: NDArray, size: int, ends: Any = "reflect") -> NDArray:
    """A row for each value, with its neighbours. Importing SciPy's filters would take longer."""
    return sliding_window_view(np.pad(values, size // 2, ends), size)


def _running_median(values: NDArray, size: int) -> NDArray:
    return np.median(_windows(values, size), axis=1)


def without(table: Data, whole: Data, is_spike: NDArray[np.bool_]) -> Data:
    """The one's table, with the other's points but for the spikes."""
    parts = zip(table.sweeps, whole.sweeps, whole.rows, strict=True)
    pairs = [(sweep._replace(keys=own.keys), is_spike[rows]) for own, sweep, rows in parts]
    kept, spikes = ([s.take(mask == side) for s, mask in pairs] for side in (False, True))
    return replace(table, sweeps=kept, spikes=spikes)
