"""How far T_K can move, with all else fitted anew.

Heat, uneven leads and T_K can stand in for each other along a long, bent valley, which ends where
a parameter meets its bound. A linear error knows neither the bend nor the end.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.residuals import residuals
from ..search.minimiser import Minimum, Place, minimise, with_best_linear_terms
from .linear import UNDETERMINED, Linear
from .noise import Noise

Limits = tuple[float | None, float | None]  # in µeV; None where the data leave that end open

_TWO_SIGMA = 4  # in χ²
_STILL_LINEAR = 0.05  # a relative error; up to it, the profile changes it by less than a tenth
_LONGEST_STRIDE = math.log(1.6)
_HOPELESS = 2  # times two standard errors; a hot peak's second minimum lies behind a lower hill
_NEAR_ENOUGH = 0.85  # of two standard errors, from where the rest is extrapolated
_MOST_STEPS, _NEGLIGIBLE = 8, 0.2  # at one T_K; the latter in χ²


class Profile(NamedTuple):
    error: float  # from the noise, over T_K
    limits: Limits | None  # if the data leave T_K wide open


class _Station(NamedTuple):
    """`distance` is in ln T_K, and the rises are in units of two standard errors."""

    distance: float
    by_noise: float
    by_noise_and_theory: float


def profile_of(linear: Linear, noise: Noise, rivals: Sequence[Minimum]) -> Profile | None:
    """None where the linear error holds. T_K is the first free parameter, if it is one."""
    if "t_k" not in linear.data.free:
        return None
    t_k, error = linear.point["t_k"], math.sqrt(linear.noise_covariance(noise)[0, 0])
    distances = (math.log(rival.point["t_k"] / t_k) for rival in rivals)
    beyond = [distance for distance in distances if abs(distance) > 2 * error]
    # The table's ripples blur T_K as noise does. The other doubts only shift it.
    is_wide = not math.hypot(error, linear.by_the_table()[0]) < UNDETERMINED
    if error < _STILL_LINEAR and not (is_wide or beyond):
        return None
    sides = {side: _walk(linear, error, side, beyond, is_wide) for side in (-1, 1)}

    def end(side: int, of_theory: bool) -> float | None:
        distance = _outermost_crossing([(s[0], s[1 + of_theory]) for s in sides[side]])
        return None if distance is None else math.exp(side * distance)

    ends = [end(side, False) or math.exp(side * sides[side][-1].distance) for side in sides]
    error = max(abs(each - 1) for each in ends) / 2
    if not (is_wide or error > UNDETERMINED):
        return Profile(error, None)
    low, high = (end(side, is_wide) for side in sides)
    return Profile(error, (low and low * t_k, high and high * t_k))


def _walk(
    linear: Linear, error: float, side: int, rivals: list[float], is_wide: bool
) -> list[_Station]:
    """Outwards from the best fit, and past the rivals, until χ² has risen far enough."""
    data, best, theory, left = linear.data, linear.point, linear.theories.guide, linear.residuals
    defect = left - residuals(data, best, theory)
    of_noise = error**2 / linear.normal.inverse[0, 0]
    furthest = abs(math.log(data.free["t_k"][side > 0] / best["t_k"]))
    rival = max(side * distance for distance in [0, *rivals])
    stations, point = [_Station(0, 0, 0)], dict(best)
    along = linear.normal.inverse[0] / linear.normal.inverse[0, 0]  # the valley, for each e-fold
    stride = min(2 * error, _LONGEST_STRIDE)
    while (stride := min(stride, furthest - stations[-1].distance)) > 1e-9:
        distance, place = stations[-1].distance + stride, Place(data, point)
        guess = place.after(np.clip(side * stride * along, *place.box(2)))
        held = data.holding(["t_k"], {"t_k": best["t_k"] * math.exp(side * distance)})
        start = with_best_linear_terms(held, theory, guess).point
        found = minimise(held, theory, start, _MOST_STEPS, defect, _NEGLIGIBLE)
        # The doubts of the theory count as noise, as far as they look like this change.
        change = residuals(held, found.point, theory) + defect - left
        of_theory = np.sum((change @ linear.doubts) ** 2) / (change @ change + 1e-300)
        rise = max(found.squares - left @ left, 0) / _TWO_SIGMA
        rises = (math.sqrt(rise / (of_noise + more + 1e-300)) for more in (0, of_theory))
        stations.append(last := _Station(distance, *rises))
        is_high = last.by_noise_and_theory > _HOPELESS if is_wide else last.by_noise > _NEAR_ENOUGH
        if is_high and distance > rival:
            break
        point, along = found.point, side * place.step_to(found.point) / stride
        stride = min(distance, _LONGEST_STRIDE)
    return stations


def _outermost_crossing(stations: list[tuple[float, float]]) -> float | None:
    """The distance at which the rise passes 1 for the last time."""
    if stations[-1][1] < _NEAR_ENOUGH:
        return None
    inside = max(number for number, (_, rise) in enumerate(stations[:-1]) if rise < 1)
    (near, low), (far, high) = stations[inside : inside + 2]
    return near + (far - near) * (1 - low) / (high - low) if high > 1 else far / high
