"""The points that a fit uses: each trace within the window, cut into sweeps, and weighted."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.array_arguments import count_of
from ...core.errors import InputError
from ...core.units import lab_units
from ...files.choice.sweeps import is_swept, sweep_starts
from ...files.trace import FEWEST_POINTS, Trace
from .data import Data, Sweep
from .quantities import energy

# An error that is estimated from a few readings can be tiny by chance. So the best tenth of a
# trace's points all weigh alike.
_BEST_SHARE = 0.1
_ROUNDING = 1e-6  # of the signal; a smaller error is a zero that was computed in float32 or better

_FEWEST_OFF_THE_BIAS = 2  # against the temperature or the field; the parameters may need more


def gather(traces: list[Trace], given_window: Any) -> Data:
    """The sweeps, with a table that is still empty."""
    if not traces:
        raise InputError("Give at least one trace.")
    g_unit, window, sweeps = traces[0].g_unit, _window(given_window), list[Sweep]()
    for number, trace in enumerate(traces):
        own = [sweep._replace(trace=number) for sweep in _sweeps(trace, g_unit, window)]
        _check(trace, own, window is not None)
        sweeps += own
    if all(trace.conductance_error is not None for trace in traces):
        typical = np.median(np.concatenate([sweep.weights for sweep in sweeps]))
        sweeps = [sweep._replace(weights=sweep.weights / typical) for sweep in sweeps]
    else:
        sweeps = [sweep._replace(weights=np.ones(len(sweep.x))) for sweep in sweeps]
    unit = lab_units().get(g_unit)
    return Data(sweeps, {}, 1 / unit.size if unit else 1.0, window)


def _window(given: Any) -> tuple[float, float] | None:
    if given is None:
        return None
    if count_of(given) != 2:
        raise InputError('window must be a pair, as in ("-1mV", "1mV"); a side may be None.')
    sides = zip(given, (-math.inf, math.inf), strict=True)
    low, high = (default if side is None else energy("window", side) for side, default in sides)
    if not low < high:
        raise InputError("The window's lower end must be below its upper end.")
    return low, high


def _believable_errors(trace: Trace) -> NDArray:
    signal = abs(np.asarray(trace.conductance))
    if trace.conductance_error is None:
        return np.ones(len(signal))
    errors = np.asarray(trace.conductance_error)
    measured = errors[errors > _ROUNDING * signal]
    if not len(measured):
        return np.full(len(errors), errors.max(initial=0))
    return np.maximum(errors, np.quantile(measured, _BEST_SHARE, method="higher"))


def _sweeps(trace: Trace, g_unit: str, window: tuple[float, float] | None) -> Iterator[Sweep]:
    x, y = trace._in_units(g_unit)
    size = (
        1.0 if g_unit == trace.g_unit else lab_units()[trace.g_unit].size / lab_units()[g_unit].size
    )
    whole = Sweep(0, trace.axis, x, y, 1 / (size * _believable_errors(trace)), {})
    # Rows in a random order say nothing of the time at which they were taken, and stay sorted.
    if len(x) and is_swept(x[order := np.argsort(trace._times)]):
        whole = whole.take(order)
    inside: NDArray = np.ones(len(x), bool)
    if window and trace.axis != "field":
        low, high = np.divide(window, lab_units()["K"].size if trace.axis == "temperature" else 1)
        inside = (whole.x >= low - 1e-9 * abs(low)) & (whole.x <= high + 1e-9 * abs(high))
    # A pass that is too short to stand alone joins the one before it.
    starts = [0]
    for start in sweep_starts(whole.x)[1:].tolist() if len(x) else ():
        if min(inside[starts[-1] : start].sum(), inside[start:].sum()) >= FEWEST_POINTS:
            starts.append(start)
    for rows in np.split(np.arange(len(x)), starts[1:]):
        yield whole.take(rows[inside[rows]])


def _check(trace: Trace, sweeps: list[Sweep], has_window: bool) -> None:
    count = len(np.unique(np.concatenate([sweep.x for sweep in sweeps])))
    fewest = FEWEST_POINTS if trace.axis == "bias" else _FEWEST_OFF_THE_BIAS
    if count < fewest:
        within = " within the window" if has_window else ""
        what = "voltages" if trace.axis == "bias" else f"values of the {trace.axis}"
        raise InputError(
            f"{trace.name} has {count} distinct {what}{within}; a fit needs at least {fewest}."
        )
    if not np.ptp(np.concatenate([sweep.y for sweep in sweeps])):
        raise InputError(f"{trace.name}: the conductance is constant. Check --g-column.")
    if trace.axis == "field" and has_window:
        raise InputError(f"{trace.name} sweeps the field, which --window cannot limit.")
