"""The measure of error that `tol` bounds."""

import math
from collections.abc import Sequence

import numpy as np

from ..engine.linalg.dense import largest_gap
from ..kondo.flow.problem import Outcome

_NONE, _ALL = np.zeros(0, complex), 2**62
_SMALLEST_CURRENT = 1e-7  # in units of G_0·(T_K' + own_energy); smaller currents drown in rounding


def scales(outcome: Outcome) -> tuple[float, float]:
    """What errors of the conductance and of the current are relative to."""
    conductance = abs(outcome.conductance.item(0)) + 1e-200
    smallest = _SMALLEST_CURRENT * conductance * (1 + outcome.own_energy)
    return conductance, largest_gap(outcome.current, _NONE, _ALL) + smallest


def difference(a: Outcome, b: Outcome, modes: int = _ALL) -> float:
    """The measure that `tol` bounds, over so many modes and relative to `a`.

    Missing modes count as zero.
    """
    conductance, current = scales(a)
    conductance = largest_gap(a.conductance, b.conductance, modes) / conductance
    current = largest_gap(a.current, b.current, modes) / current
    return math.inf if math.isnan(conductance + current) else max(conductance, current)


def weighted_sum(terms: Sequence[tuple[float, Outcome]]) -> Outcome:
    modes = np.zeros((2, max(len(outcome.current) for _, outcome in terms)), complex)
    for weight, outcome in terms:
        modes[0, : len(outcome.current)] += weight * outcome.conductance
        modes[1, : len(outcome.current)] += weight * outcome.current
    first = terms[0][1]
    numbers = {name: sum(w * each.numbers[name] for w, each in terms) for name in first.numbers}
    response = sum(weight * outcome.response for weight, outcome in terms)
    of_gamma = sum(weight * outcome.gamma_response for weight, outcome in terms)
    return Outcome(modes[0], modes[1], numbers, first.own_energy, response, first.edge, of_gamma)


def trimmed(outcome: Outcome, negligible: float) -> Outcome:
    """Without the modes at its end that are below this relative size."""
    conductance, current = scales(outcome)
    sizes = np.maximum(abs(outcome.conductance) / conductance, abs(outcome.current) / current)
    end = 1 + np.flatnonzero(~(sizes < negligible)).max(initial=1)
    return outcome._replace(conductance=outcome.conductance[:end], current=outcome.current[:end])
