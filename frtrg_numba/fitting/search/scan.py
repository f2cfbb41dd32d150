"""Tries the points of a grid, or the hopeful ones of a large grid."""

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from .minimiser import Minimum

_MOST_TRIALS = 2500  # a few seconds; only a drive with a free g factor has more
_SAMPLES = 16  # for each value of the first axis


def scan(
    trial: Callable[[tuple[float, ...]], Minimum], axes: Sequence[Sequence[float]]
) -> list[Minimum]:
    """The trials that were made. They hold a good one for each value of the first axis.

    In a large grid, that is searched along each other axis in turn. It starts from the best of a
    fixed random sample, or from the best point that any other value of the first axis has.
    """
    if math.prod(map(len, axes)) <= _MOST_TRIALS:
        return [*map(trial, product(*axes))]
    tried, random = dict[tuple[float, ...], Minimum](), np.random.default_rng(0)

    def squares(point: tuple[float, ...]) -> float:
        if point not in tried:
            tried[point] = trial(point)
        return tried[point].squares

    def descend(point: tuple[float, ...]) -> None:
        start = None
        while point != start:
            start = point
            for k, axis in enumerate(axes[1:], start=1):
                point = min([point, *((*point[:k], x, *point[k + 1 :]) for x in axis)], key=squares)

    for first in axes[0]:
        drawn = zip(*(random.choice(axis, _SAMPLES).tolist() for axis in axes[1:]), strict=True)
        descend(min(((first, *rest) for rest in drawn), key=squares))
    for first in axes[0]:
        descend((first, *min(tried, key=squares)[1:]))
    return [*tried.values()]
