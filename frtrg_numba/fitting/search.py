"""From the starting values to the best minimum of the full theory."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.options import NRG
from .data import Data
from .first_guess import starting_points
from .gate_guess import starts_with_gate
from .least_squares import Minimum, minimise, with_best_line
from .noise import basis_of
from .theory import PeakTheory, shapes_of, table_shapes

_MOST_CORRECTIONS = 4
_STARTS_WITH_GATE = 2  # each takes about as long as a whole fit without one
_RESOLUTION = 0.9e-4  # of the solver, relative to the conductance: 0.3 of the flow's tolerance
# A dip is tried if a peak leaves more than this share of the data's variance, and is taken if it
# leaves less than half as much.
_POOR_START = 0.1


class Theories(NamedTuple):
    """Some may be one and the same."""

    full: PeakTheory
    guide: PeakTheory  # gives the last steps and the derivatives
    scout: PeakTheory  # finds the minima
    default: PeakTheory  # the scheme "nrg", by which the budget judges any other


def theories_for(data: Data, scheme: str, bar: Any) -> Theories:
    full = PeakTheory(scheme, shapes_of(scheme), bar.update)
    is_dear = data.is_driven and (
        data.is_warm or data.has_field or data.has_gate or len(data.rows_of_traces) > 3
    )
    rough = PeakTheory(scheme, shapes_of(scheme, rough=True), bar.update)
    default = full if scheme == NRG else PeakTheory(NRG, shapes_of(NRG, rough=True))
    if scheme == NRG and not data.is_driven:  # the table costs next to nothing, and gets very near
        return Theories(full, rough, PeakTheory(NRG, table_shapes), default)
    guide = rough if is_dear else full
    return Theories(full, guide, guide, default)


def search(data: Data, theories: Theories, bar: Any) -> tuple[Data, list[Minimum]]:
    """The data, whose scale may now be negative; and the minima, best first."""
    starts, scales = starting_points(data.without_gate()), data.keys("scale")
    is_usual = all(data.free.get(key) == (0, math.inf) for key in scales)
    if starts[0].squares > _POOR_START and is_usual and not data.keys("fano_phase"):
        turned = data.changing(scales, bounds=(-math.inf, 0.0))
        dips = starting_points(turned.without_gate())
        if dips[0].squares < starts[0].squares / 2:
            data, starts = turned, dips
    if data.has_gate:
        starts = [
            each
            for start in starts[:_STARTS_WITH_GATE]
            for each in starts_with_gate(data, theories.scout, start)
        ]
    minima = _minima(data, theories.scout, starts, bar)
    bar.set_description_str("polishing")
    return data, _with_best_corrected(data, theories, minima)


def refit(data: Data, theories: Theories, minima: list[Minimum]) -> list[Minimum]:
    """Follows each minimum after a small change of the data."""
    moved = [minimise(data, theories.scout, each.point, 25) for each in minima]
    return _with_best_corrected(data, theories, sorted(moved, key=lambda each: each.squares))


def _with_best_corrected(data: Data, theories: Theories, minima: list[Minimum]) -> list[Minimum]:
    """The rivals stay compared on the theory that found them."""
    best, *rivals = minima
    return [_corrected(data, theories, best)._replace(squares=best.squares), *rivals]


def _warmer(start: dict[str, float], data: Data) -> dict[str, float]:
    """Near T = 0 nothing depends on a free temperature, so that it could not move from there."""
    keys = data.free_keys("temperature", "base_temperature")
    if not (unknown := [key for key in keys if math.isnan(data.parameters[key].value)]):
        return start
    warmer = dict.fromkeys(unknown, 0.2 * start["t_k"])
    return data.inside(start | warmer | {"t_k": 0.7 * start["t_k"]})


def _minima(data: Data, theory: PeakTheory, starts: list[Minimum], bar: Any) -> list[Minimum]:
    """Take a few steps from each start, and follow those that can still win; best first."""
    trials: list[Minimum] = []
    for number, start in enumerate(starts, start=1):
        bar.set_description_str(f"start {number} of {len(starts)}")
        first = with_best_line(data, theory, _warmer(start.point, data))
        squares = float(np.sum(data.residuals(first.point, theory) ** 2))
        if not trials or squares < 4 * min(trial.squares for trial in trials):
            trials.append(minimise(data, theory, first.point, 4))
    bar.set_description_str("refining")
    minima: list[Minimum] = []
    for trial in sorted(trials, key=lambda trial: trial.squares):
        hopeful = not minima or trial.squares < 1.5 * minima[0].squares
        go_on = hopeful and not trial.settled
        minima.append(minimise(data, theory, trial.point, 25) if go_on else trial)
    return sorted(minima, key=lambda minimum: minimum.squares)


def _corrected(data: Data, theories: Theories, found: Minimum) -> Minimum:
    """Moves a minimum of a rough theory to that of the full one, which is solved but seldom.

    Near a point the two differ by about the same residuals, so the rough theory gives the steps.
    """
    if theories.full is theories.scout:
        return found
    resolution = _RESOLUTION**2 * np.sum((data.weights * data.measured) ** 2)
    for remaining in reversed(range(_MOST_CORRECTIONS)):
        here = data.residuals(found.point, theories.full)
        found = found._replace(squares=float(here @ here))
        # Done once a step gains a tenth of a unit of χ², or less than the solver can resolve.
        negligible = 0.1 * found.squares / len(here) + resolution
        within_reach = basis_of(data.jacobian(found.point, theories.guide)).T @ here
        if is_done := within_reach @ within_reach < negligible:
            break
        defect = here - data.residuals(found.point, theories.guide)
        better = minimise(data, theories.guide, found.point, 6, defect)
        is_done = found.squares - better.squares < negligible  # as on a bound
        if is_done or not remaining:
            break
        found = better
    return found._replace(settled=bool(is_done))
