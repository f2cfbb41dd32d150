"""From the starting values to the best minimum of the full theory."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ...core.options import NRG
from ..model.data import Data, Point
from ..model.residuals import residuals
from ..model.terms.drive import has_gate, is_driven
from ..model.theory import PeakTheory, accurate_shapes, rough_shapes, table_shapes
from .gate_guess import starts_with_gate
from .minimiser import Minimum, minimise, variance_of, with_best_linear_terms

_FIRST_STEPS, _MOST_STEPS, _MOST_CORRECTIONS = 3, 40, 4
_STARTS_WITH_GATE = 2  # each takes about as long as a whole fit without one
_WORTH_A_SOLVE = 0.03  # a gain in χ², which moves a parameter by a sixth of its error


class Theories(NamedTuple):
    """Some may be one and the same."""

    full: PeakTheory
    guide: PeakTheory  # gives the last steps and the derivatives
    scout: PeakTheory  # finds the minima
    default: PeakTheory  # the scheme "nrg", by which the budget judges any other


def theories_for(data: Data, scheme: str, tick: Callable[[], object]) -> Theories:
    full = PeakTheory(scheme, accurate_shapes(scheme), tick)
    rough = PeakTheory(scheme, rough_shapes(scheme), tick)
    default = full if scheme == NRG else PeakTheory(NRG, rough_shapes(NRG))
    if scheme == NRG and not is_driven(data):  # the table costs next to nothing, and gets very near
        return Theories(full, rough, PeakTheory(NRG, table_shapes), default)
    return Theories(full, rough, rough, default)


def search(data: Data, theories: Theories, starts: list[Minimum]) -> list[Minimum]:
    """The minima, best first."""
    if has_gate(data):
        firsts, theory = starts[:_STARTS_WITH_GATE], theories.scout
        starts = [each for start in firsts for each in starts_with_gate(data, theory, start)]
    return refit(data, theories, starts)


def refit(data: Data, theories: Theories, starts: list[Minimum]) -> list[Minimum]:
    """Takes a few steps from each start, and follows those that can still win."""
    theory, trials = theories.scout, list[Minimum]()
    for start in starts:
        first = with_best_linear_terms(data, theory, start.point)
        if not trials or first.squares < 4 * min(trial.squares for trial in trials):
            trials.append(minimise(data, theory, first.point, _FIRST_STEPS))
    minima: list[Minimum] = []
    for trial in sorted(trials, key=lambda trial: trial.squares):
        hopeful = not minima or trial.squares < 1.5 * minima[0].squares
        go_on = hopeful and not trial.settled
        minima.append(minimise(data, theory, trial.point, _MOST_STEPS) if go_on else trial)
    # The rivals stay compared on the theory that found them.
    best, *rivals = sorted(minima, key=lambda minimum: minimum.squares)
    if theory is not theories.guide:
        best = best._replace(point=minimise(data, theories.guide, best.point, _MOST_STEPS).point)
    return [corrected(data, theories, best.point)._replace(squares=best.squares), *rivals]


def corrected(data: Data, theories: Theories, start: Point) -> Minimum:
    """Moves a minimum of a rough theory to that of the full one, which is solved but seldom.

    Near a point the two differ by about the same residuals, so the rough theory gives the steps.
    """
    point, best = data.inside(start), Minimum({}, math.inf)
    for _ in range(_MOST_CORRECTIONS):
        here = residuals(data, point, theories.full)
        if here @ here >= best.squares:  # the rough theory can lead no further
            break
        best = Minimum(point, float(here @ here))
        defect = here - residuals(data, point, theories.guide)
        better = minimise(data, theories.guide, point, _MOST_STEPS, defect)
        if best.squares - better.squares < _WORTH_A_SOLVE * variance_of(data, here):
            break
        point = better.point
    return best._replace(settled=better.settled)
