"""Least squares within bounds: Gauss-Newton steps in a box that grows while they come true.

It works in the terms' coordinates. One curve of the theory costs more than all the algebra.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.data import Data, Point
from ..model.residuals import derivatives, residuals
from ..model.terms import TERMS
from ..model.theory import PeakTheory
from .columns import Normal, columns_of

# All in units of the terms' sizes.
_FIRST_RADIUS, _SMALLEST_RADIUS = 0.4, 1e-3
_LINEAR_REACH = 10  # times as far may a linear term move
_NEAR = 0.05  # a step up to this keeps the numerical settings, and so feels no jump of the theory
_SLACK = 10  # a term that the data do not determine is kept from wandering further than this
NEGLIGIBLE = 0.02  # a gain in χ², which moves a parameter by a seventh of its error
_EXACT = 1e-7  # of the signal; smaller residuals are the rounding of the flows


class Minimum(NamedTuple):
    point: dict[str, float]
    squares: float
    settled: bool = False


class Place:
    """A point, with how far each free parameter can move from it."""

    def __init__(self, data: Data, point: Point) -> None:
        self._data, self.point = data, data.inside(point)
        self._terms = {key: TERMS[data.parameters[key].name] for key in data.free}
        rows = []
        for key, term in self._terms.items():
            size = term.size(data, data.users[key][0].own(self.point))
            values = self.point[key], *data.free[key]
            rows.append([*map(term.coordinate.of, values), size * _LINEAR_REACH**term.is_linear])
        self._here, self._low, self._high, self.reach = np.reshape(rows, (-1, 4)).T

    def box(self, radius: float) -> tuple[NDArray, NDArray]:
        """The lowest and the highest step."""
        most = radius * self.reach
        return np.maximum(self._low - self._here, -most), np.minimum(self._high - self._here, most)

    def step_to(self, point: Point) -> NDArray:
        return (
            np.array([t.coordinate.of(point[key]) for key, t in self._terms.items()]) - self._here
        )

    def after(self, step: NDArray) -> dict[str, float]:
        ends = np.clip(self._here + step, self._low, self._high).tolist()
        pairs = zip(self._terms.items(), ends, strict=True)
        moved = {key: term.coordinate.back(end) for (key, term), end in pairs}
        return self._data.inside(self.point | moved)


def variance_of(data: Data, left: NDArray) -> float:
    """Of one weighted point. It is the unit of χ²."""
    rounding = (_EXACT * abs(data.weights * data.measured).max()) ** 2
    return float(left @ left) / max(1, len(left) - len(data.free)) + rounding


def minimise(
    data: Data,
    theory: PeakTheory,
    start: Point,
    most: int,
    defect: NDArray | float = 0.0,
    negligible: float = NEGLIGIBLE,
) -> Minimum:
    """Of the residuals plus `defect`, in at most this many steps."""
    place, radius = Place(data, start), _FIRST_RADIUS
    here = residuals(data, place.point, theory) + defect
    if not data.free:
        return Minimum(place.point, float(here @ here), True)

    def at(step: NDArray) -> NDArray:
        if max(abs(step) / place.reach) > _NEAR:
            return residuals(data, place.after(step), theory) + defect
        there = residuals(data, place.after(step), theory, like=place.point)
        return here + there - residuals(data, place.point, theory)

    for _ in range(most):
        columns = columns_of(data, derivatives(data, place.point, theory))
        variance, squares = variance_of(data, here), float(here @ here)
        normal = Normal(columns, stiffness=variance / (_SLACK * place.reach) ** 2)
        while True:
            step = normal.step_within(here, *place.box(radius))
            promised = squares - np.sum((here + columns.times(step)) ** 2)
            if not promised > negligible * variance or radius < _SMALLEST_RADIUS:
                return Minimum(place.point, squares, True)
            length, there = max(abs(step) / place.reach), at(step)
            if squares - there @ there < promised / 2:
                # A straight step leaves a bent valley. A short one from its end leads back in.
                low, high = (side - step for side in place.box(2 * radius))
                short = length * place.reach / 3
                back = normal.step_within(there, np.maximum(low, -short), np.minimum(high, short))
                if (again := at(step + back)) @ again < there @ there:
                    step, there = step + back, again
            share = (squares - there @ there) / promised
            radius = max(radius, 2 * length) if share > 0.6 else length / (1 if share > 0.2 else 3)
            if share > 0:
                break
        place, here = Place(data, place.after(step)), there
    return Minimum(place.point, float(here @ here))


def with_best_linear_terms(data: Data, theory: PeakTheory, point: Point) -> Minimum:
    """Solves for the heights and the backgrounds."""
    others = [key for key in data.free if not TERMS[data.parameters[key].name].is_linear]
    return minimise(data.holding(others, data.inside(point)), theory, point, 1)
