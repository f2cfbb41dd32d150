"""The measure of error that `tol` bounds."""

import math
from collections.abc import Sequence

import numpy as np

from ..flow.problem import Outcome

_SMALLEST_CURRENT = 1e-7  # in units of G_0·(T_K' + T); smaller currents drown in rounding


def scales(outcome: Outcome) -> tuple[float, float]:
    """What errors of the conductance and of the current are relative to."""
    conductance = abs(outcome.conductance[0]) + 1e-200
    smallest = _SMALLEST_CURRENT * conductance * (1 + outcome.temperature)
    return conductance, abs(outcome.current).max() + smallest


def difference(a: Outcome, b: Outcome, modes: slice = slice(None)) -> float:
    """The measure that `tol` bounds, relative to `a`. Missing modes count as zero."""
    if len(a.current) == len(b.current):
        gaps = a.conductance - b.conductance, a.current - b.current
    else:
        gaps = weighted_sum([(1, a), (-1, b)])[:2]
    size = [abs(gap[modes]).max() / scale for gap, scale in zip(gaps, scales(a), strict=True)]
    return math.inf if math.isnan(sum(size)) else float(max(size))


def weighted_sum(terms: Sequence[tuple[float, Outcome]]) -> Outcome:
    modes = np.zeros((2, max(len(outcome.current) for _, outcome in terms)), complex)
    for weight, outcome in terms:
        modes[0, : len(outcome.current)] += weight * outcome.conductance
        modes[1, : len(outcome.current)] += weight * outcome.current
    gamma = sum(weight * outcome.gamma for weight, outcome in terms)
    response = sum(weight * outcome.response for weight, outcome in terms)
    return Outcome(modes[0], modes[1], gamma, terms[0][1].temperature, response)
