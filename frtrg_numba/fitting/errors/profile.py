"""How far T_K can move, with all else fitted anew.

Heat, uneven leads and T_K can stand in for each other along a long, bent valley, which ends where
a parameter meets its bound. A linear error knows neither the bend nor the end.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.data import Point
from ..model.residuals import residuals
from ..search.minimiser import Minimum, Place, minimise, with_best_linear_terms
from .linear import UNDETERMINED, Linear
from .noise import Noise

Limits = tuple[float | None, float | None]  # in µeV; None where the data leave that end open

_TWO_SIGMA = 4  # in χ²
_STILL_LINEAR = 0.05  # a relative error; up to it, the profile changes it by less than a tenth
# An e-fold of T_K must change the signal this many times more than the rough theory errs, for its
# derivatives to be trusted. That error changes by up to three times itself in an e-fold.
_TRUSTED = 10
_CLEAR_GAIN = 1  # in χ²
_LONGEST_STRIDE = math.log(1.6)
_HOPELESS = 2  # times two standard errors; a hot peak's second minimum lies behind a lower hill
_NEAR_ENOUGH = 0.85  # of two standard errors, from where the rest is extrapolated
_REFINEMENTS = 2  # further stations about a limit that is reported
_MOST_STEPS, _NEGLIGIBLE = 8, 0.2  # at one T_K; the latter in χ²


class Profile(NamedTuple):
    error: float  # from the noise, over T_K
    least_errors: NDArray  # of all coordinates, by how far they move along with T_K
    limits: Limits | None  # if the data leave T_K wide open
    better: Point | None  # if the walk met a clearly better fit than its start


class _Station(NamedTuple):
    """The best fit at one T_K. A rise is the root of that of χ², over two standard errors."""

    distance: float  # in ln T_K
    point: Point
    defect: NDArray  # of the rough theory there
    along: NDArray  # the valley's direction, as a step for each e-fold of T_K
    gain: float = 0.0  # in χ², against the start
    by_noise: float = 0.0
    rise: float = 0.0  # by the noise, and by the theory too if T_K is wide open


def profile_of(linear: Linear, noise: Noise, rivals: Sequence[Minimum]) -> Profile | None:
    """None where the linear error holds. T_K is the first free parameter, if it is one."""
    if "t_k" not in linear.data.free:
        return None
    t_k, error = linear.point["t_k"], math.sqrt(linear.noise_covariance(noise)[0, 0])
    distances = (math.log(rival.point["t_k"] / t_k) for rival in rivals)
    beyond = [distance for distance in distances if abs(distance) > 2 * error]
    # The table's ripples blur T_K as noise does. The other doubts only shift it.
    is_wide = not math.hypot(error, linear.by_the_table()[0]) < UNDETERMINED
    is_trusted = _TRUSTED**2 * np.sum(linear.defect**2) * linear.normal.inverse[0, 0] < 1
    if error < _STILL_LINEAR and is_trusted and not (is_wide or beyond):
        return None
    walks = [_Walk(linear, error, side, is_wide) for side in (-1, 1)]
    for walk in walks:
        walk.pass_by(beyond)
    lowest = max((each for walk in walks for each in walk.stations), key=lambda each: each.gain)
    better = lowest.point if lowest.gain > _CLEAR_GAIN else None
    error = max(walk.reach_of_the_noise() for walk in walks) / 2
    place = Place(linear.data, linear.point)
    within = (each for walk in walks for each in walk.stations if each.by_noise < 1)
    least = np.max([abs(place.step_to(each.point)) for each in within], axis=0) / 2
    if not (is_wide or error > UNDETERMINED):
        return Profile(error, least, None, better)
    return Profile(error, least, (walks[0].limit(), walks[1].limit()), better)


class _Walk:
    """Along the valley, to one side. `error` is the linear one of ln T_K."""

    def __init__(self, linear: Linear, error: float, side: int, is_wide: bool) -> None:
        self._linear, self._error, self._side, self._is_wide = linear, error, side, is_wide
        inverse = linear.normal.inverse
        self._variance = error**2 / inverse[0, 0]  # of a point, as if the noise were white
        self.stations = [_Station(0.0, linear.point, linear.defect, inverse[0] / inverse[0, 0])]

    def pass_by(self, rivals: list[float]) -> None:
        """Outwards until χ² has risen far enough, and beyond these distances."""
        linear, stride = self._linear, min(2 * self._error, _LONGEST_STRIDE)
        furthest = abs(math.log(linear.data.free["t_k"][self._side > 0] / linear.point["t_k"]))
        rival = max(self._side * distance for distance in [0, *rivals])
        while (distance := min(self.stations[-1].distance + stride, furthest)) > 1e-9:
            self.stations.append(last := self._station(self.stations[-1], distance))
            is_high = last.rise > (_HOPELESS if self._is_wide else _NEAR_ENOUGH)
            if distance == furthest or (is_high and distance > rival):
                break
            stride = min(distance, _LONGEST_STRIDE)

    def reach_of_the_noise(self) -> float:
        """How far two standard errors lie from T_K, relative to it."""
        distance = _crossing([(each.distance, each.by_noise) for each in self.stations])
        return abs(math.expm1(self._side * (distance or self.stations[-1].distance)))

    def limit(self) -> float | None:
        def crossing() -> float | None:
            return _crossing([(each.distance, each.rise) for each in self.stations])

        for _ in range(_REFINEMENTS):
            if distance := crossing():
                nearer = [each for each in self.stations if each.distance < distance]
                self.stations.insert(len(nearer), self._station(nearer[-1], distance))
        distance = crossing()
        return distance and self._linear.point["t_k"] * math.exp(self._side * distance)

    def _station(self, before: _Station, distance: float) -> _Station:
        linear, left, theory = self._linear, self._linear.residuals, self._linear.theories.guide
        place, stride = Place(linear.data, before.point), self._side * (distance - before.distance)
        t_k = linear.point["t_k"] * math.exp(self._side * distance)
        held, defect = linear.data.holding(["t_k"], {"t_k": t_k}), before.defect
        guess = place.after(np.clip(stride * before.along, *place.box(2)))
        start = with_best_linear_terms(held, theory, guess).point
        found = minimise(held, theory, start, _MOST_STEPS, defect, _NEGLIGIBLE)
        if defect @ defect > _NEGLIGIBLE * self._variance:  # so that its change may matter
            full = residuals(held, found.point, linear.theories.full)
            defect = full - residuals(held, found.point, theory)
            found = minimise(held, theory, found.point, _MOST_STEPS, defect, _NEGLIGIBLE)
        gain = (left @ left - found.squares) / self._variance
        rise = by_noise = math.sqrt(max(-gain, 0) / _TWO_SIGMA)
        if self._is_wide:
            # The doubts of the theory count as noise, as far as they look like this change.
            change = residuals(held, found.point, theory) + defect - left
            of_theory = np.sum((change @ linear.doubts) ** 2) / (change @ change + 1e-300)
            rise /= math.sqrt(1 + of_theory / self._variance)
        along = place.step_to(found.point) / stride
        return _Station(distance, found.point, defect, along, gain, by_noise, rise)


def _crossing(stations: list[tuple[float, float]]) -> float | None:
    """The distance at which the rise passes 1 for the last time."""
    if stations[-1][1] < _NEAR_ENOUGH:
        return None
    inside = max(number for number, (_, rise) in enumerate(stations[:-1]) if rise < 1)
    (near, low), (far, high) = stations[inside : inside + 2]
    return near + (far - near) * (1 - low) / (high - low) if high > 1 else far / high
