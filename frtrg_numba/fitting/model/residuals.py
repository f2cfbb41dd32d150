"""The model minus the data, weighted; and its derivatives by the coordinates of the terms."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from .data import Data, Point, Sweep
from .signal import signal
from .terms import TERMS
from .theory import PeakTheory

# Of a term's size. T_K, T and x_left may change the signal alike to 0.2%, so a derivative must be
# about that good. The flows round to 1e-7, which allows such a step.
_STEP = 0.002
_ROUNDING = 1e-13  # of the signal; a smaller change means that a term has no effect


def residuals_of(
    data: Data, sweep: Sweep, own: Point, theory: PeakTheory, like: Point | None = None
) -> NDArray:
    return sweep.weights * (signal(sweep.axis, sweep.x, own, theory, data.quantum, like) - sweep.y)


def residuals(data: Data, point: Point, theory: PeakTheory, like: Point | None = None) -> NDArray:
    """A point that it is `like` lends its numerical settings, for a smooth difference."""
    parts = (residuals_of(data, s, s.own(point), theory, like and s.own(like)) for s in data.sweeps)
    return np.concatenate([*parts])


def change(data: Data, sweep: Sweep, own: Point, moved: Point, theory: PeakTheory) -> NDArray:
    """Of a sweep's residuals, under a change of its values that leaves the flows much alike."""
    return residuals_of(data, sweep, moved, theory, own) - residuals_of(data, sweep, own, theory)


def derivatives(
    data: Data, point: Point, theory: PeakTheory, further: Collection[str] = ()
) -> list[dict[str, NDArray]]:
    """For each sweep, by the names of its free terms. `further` terms that it lacks are at zero."""
    by_sweep = []
    for sweep in data.sweeps:
        own, columns = sweep.own(point), {}
        here = residuals_of(data, sweep, own, theory)
        rounding = _ROUNDING * abs(sweep.weights * sweep.y).max()
        names = [name for name, key in sweep.keys.items() if key in data.free]
        new = (name for name in further if name not in own)
        names += [name for name in new if sweep.axis == "bias" or not TERMS[name].needs_bias]
        for name in names:
            term = TERMS[name]
            place, step = term.coordinate.of(own.get(name, 0.0)), _STEP * term.size(data, own)
            if name in own and place + step > term.coordinate.of(data.free[sweep.keys[name]][1]):
                step = -step
            moved = own | {name: term.coordinate.back(place + step)}
            difference = residuals_of(data, sweep, moved, theory, own) - here
            columns[name] = difference / step if abs(difference).max() > rounding else 0 * here
        by_sweep.append(columns)
    return by_sweep


def powers(sweep: Sweep, point: Point, degree: int | NDArray) -> NDArray:
    """Of the bias from the peak's centre, or of any other axis, weighted."""
    x = sweep.x - point[sweep.keys["v_shift"]] if sweep.axis == "bias" else abs(sweep.x)
    return (sweep.weights * x ** np.asarray(degree)[..., None]).T


def powers_of_all(data: Data, point: Point, degrees: Sequence[int]) -> NDArray:
    """A column for each degree, over all sweeps."""
    return np.concatenate([powers(sweep, point, np.array(degrees)) for sweep in data.sweeps])
