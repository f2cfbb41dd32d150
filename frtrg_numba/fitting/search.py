"""From the starting values to the best minimum of the full theory."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ..options import NRG
from .data import Data, Point
from .least_squares import Minimum, Space
from .stand_in import starting_points
from .theory import Theory, shapes_of, table_shapes

_MOST_CORRECTIONS = 4
_RESOLUTION = 0.9e-4  # of the solver, relative to the conductance: 0.3 of the flow's tolerance


def search(
    data: Data, space: Space, scheme: str, roughly: bool, progress: bool
) -> tuple[Theory, list[Minimum], NDArray]:
    """The theory, solved at the best minimum; the minima, best first; and the Jacobian there."""
    bar = tqdm(
        desc="starting values", bar_format="{desc}: {n} curves, {elapsed}", disable=not progress
    )
    with bar:
        full = Theory(data, scheme, shapes_of(scheme), bar.update)
        guide = Theory(data, scheme, shapes_of(scheme, rough=True), bar.update) if roughly else full
        # The table alone costs next to nothing, and gets very near.
        scout = Theory(data, scheme, table_shapes) if scheme == NRG else guide
        best, *rivals = _minima(scout, space, starting_points(data, space, scheme), bar)
        if roughly:
            bar.set_description_str("polishing")
            # The rivals are compared on the theory that found them.
            best = _corrected(full, guide, space, best)._replace(squares=best.squares)
        return full, [best, *rivals], space.jacobian(guide.residuals, best.point)


def _warmer(start: dict[str, float], space: Space) -> dict[str, float]:
    """Near T = 0 nothing depends on a free temperature, so that it could not move from there."""
    if "temperature" not in space.bounds or "temperature" in space.guesses:
        return start
    return space.inside(start | {"temperature": 0.2 * start["t_k"], "t_k": 0.7 * start["t_k"]})


def _minima(
    theory: Theory, space: Space, starts: list[dict[str, float]], bar: Any
) -> list[Minimum]:
    """Take a few steps from each start, and follow those that can still win; best first."""
    trials: list[Minimum] = []
    for number, start in enumerate(starts, start=1):
        bar.set_description_str(f"start {number} of {len(starts)}")
        first = space.with_best_line(theory.data, _warmer(start, space), theory)
        squares = float(np.sum(theory.residuals(first.point) ** 2))
        if not trials or squares < 4 * min(trial.squares for trial in trials):
            trials.append(space.minimise(theory.residuals, first.point, 4))
    bar.set_description_str("refining")
    minima: list[Minimum] = []
    for trial in sorted(trials, key=lambda trial: trial.squares):
        hopeful = not minima or trial.squares < 1.5 * minima[0].squares
        go_on = hopeful and not trial.settled
        minima.append(space.minimise(theory.residuals, trial.point, 25) if go_on else trial)
    return sorted(minima, key=lambda minimum: minimum.squares)


def _corrected(full: Theory, rough: Theory, space: Space, found: Minimum) -> Minimum:
    """Moves a minimum of the rough theory to that of the full one, which is solved but seldom.

    Near a point the two differ by about the same residuals, so the rough theory gives the steps.
    """
    measured = full.data.measured
    resolution = (_RESOLUTION) ** 2 * (measured @ measured)
    for remaining in reversed(range(_MOST_CORRECTIONS)):
        here = full.residuals(found.point)
        found, defect = (
            found._replace(squares=float(here @ here)),
            here - rough.residuals(found.point),
        )
        better = space.minimise(partial(_with_defect, rough, defect), found.point, 6)
        # Done once a step gains a tenth of a unit of χ², or less than the solver can resolve.
        is_done = found.squares - better.squares < 0.1 * found.squares / len(here) + resolution
        if is_done or not remaining:
            break
        found = better
    return found._replace(settled=bool(is_done))


def _with_defect(rough: Theory, defect: NDArray, point: Point) -> NDArray:
    return rough.residuals(point) + defect
