"""Whether the residuals are noise, and if not, which further terms the data ask for.

Each term would add some directions to the model. It is needed if the residuals have more in those
directions than their noise explains. That F test sharpens with the number of points. The noise is
judged with all terms added, so that a misfit cannot pass for slow noise.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct
from scipy.special import fdtrc

from ...files.trace import Trace
from ..model.data import Data, Point
from ..model.residuals import derivatives, powers_of_all, residuals
from ..model.table import carried_over, possible_additions, with_additions
from ..model.terms import TERMS
from ..model.terms.leads import is_tied, x_left_of
from ..model.terms.term import CHANCE, Addition
from ..search.columns import Columns, Normal, columns_of
from ..search.minima import Theories
from ..search.minimiser import Place
from .noise import noise_of

_CLEAR_EVIDENCE = 10  # as `Noise.evidence`; white noise has it 3 times in 1,000
# Of the data's range. A smaller misfit, or smaller residuals, are within the theory's own error.
_FAINTEST_MISFIT, _FAINTEST_RESIDUALS = 1e-4, 1e-3
_BEYOND_A_PARABOLA = 3, 4
_FEWEST_SPARE = 3  # points beyond all parameters, by which to judge the noise


class _Trial(NamedTuple):
    free: int
    chi_square: float
    squares: float


class Misfit:
    """Tries other tables, as far as they follow linearly from this fit.

    `plain` is the table without any addition.
    """

    def __init__(self, plain: Data, data: Data, point: Point, theories: Theories) -> None:
        self._plain, self._data, self._point = plain, data, point
        self._possible, self._trial = possible_additions(plain), cache(self._new_trial)
        self._residuals = residuals(data, point, theories.full)
        further = dict.fromkeys(each.name for each in self._possible)
        self._by_sweep = derivatives(data, point, theories.guide, further)
        everything = self._columns(with_additions(plain, self._possible), data.has_bias)
        self._spare = len(self._residuals) - everything.width
        self._for_tests = noise_of(self._residuals, everything)

    def needed(self, kept: Sequence[Addition] = ()) -> list[Addition]:
        """Beside those, the most telling one, then the most telling one of the rest, and so on."""
        needed = [*kept]

        def log_odds(addition: Addition) -> float:
            plainer = [x for x in self._possible if x.name == addition.after and not x.per_sweep]
            before = frozenset([*needed, *plainer])
            trials = self._trial(before), self._trial(before | {addition})
            return self._log_odds(*trials, addition.chance)

        while open_ones := [each for each in self._possible if each not in needed]:
            if log_odds(best := min(open_ones, key=log_odds)) >= 0:
                break
            needed.append(best)
        # A term for each sweep replaces a shared one.
        apart = {each.name for each in needed if each.per_sweep}
        return [x for x in self._possible if x in needed and (x.per_sweep or x.name not in apart)]

    def is_beyond_a_parabola(self, added: Sequence[Addition]) -> bool:
        if not self._data.keys("curvature"):
            return False
        trials = self._trial(frozenset(added)), self._trial(frozenset(added), higher=True)
        return self._log_odds(*trials, CHANCE) < 0

    def _columns(self, table: Data, higher: bool) -> Columns:
        by_sweep = self._by_sweep
        if is_tied(table) and not is_tied(self._data):  # so that its height moves x_left too
            sign = math.copysign(1, self._data.sweeps[0].own(self._point)["height"])
            by_sweep = [x | {"height": x["height"] + sign * x.get("x_left", 0)} for x in by_sweep]
        columns = columns_of(table, by_sweep)
        if higher:
            return columns.beside(powers_of_all(self._data, self._point, _BEYOND_A_PARABOLA))
        return columns

    def _new_trial(self, additions: frozenset[Addition], higher: bool = False) -> _Trial:
        table = with_additions(self._plain, [x for x in self._possible if x in additions])
        place = Place(table, carried_over(self._point, self._data, table))
        start, columns = self._residuals_at(table, place.point), self._columns(table, higher)
        open_ends = np.full(columns.width - len(table.free), math.inf)
        low, high = place.box(1)
        whitened, left = self._for_tests.whitened_columns(columns), self._for_tests.whitened(start)
        step = Normal(whitened).step_within(left, np.r_[low, -open_ends], np.r_[high, open_ends])
        ends = left + whitened.times(step), start + columns.times(step)
        return _Trial(columns.width, *(float(each @ each) for each in ends))

    def _residuals_at(self, table: Data, point: Point) -> NDArray:
        moved, sweeps = self._residuals.copy(), zip(self._data.sweeps, table.sweeps, strict=True)
        for (old, new), rows, columns in zip(sweeps, table.rows, self._by_sweep, strict=True):
            before, after = old.own(self._point), new.own(point)
            after["x_left"] = x_left_of(after)
            for name, column in columns.items():
                of = TERMS[name].coordinate.of
                moved[rows] += (of(after.get(name, 0.0)) - of(before.get(name, 0.0))) * column
        return moved

    def _log_odds(self, before: _Trial, after: _Trial, chance: float) -> float:
        """Negative if chance does not explain the gain. A wider bound counts as one freedom."""
        faintest = (_FAINTEST_MISFIT * self._data.contrast) ** 2 * len(self._residuals)
        if self._spare < _FEWEST_SPARE or before.squares - after.squares < faintest:
            return math.inf
        count, gain = max(after.free - before.free, 1), max(before.chi_square - after.chi_square, 0)
        # Where the chance is too small for a float, the larger gain wins.
        return math.log(fdtrc(count, self._spare, gain / count) / chance + 1e-300) - 1e-9 * gain


def misfit_warnings(
    data: Data, left: NDArray, evidence: float, is_beyond_a_parabola: bool, traces: list[Trace]
) -> Iterator[str]:
    """`evidence` is that against white noise."""
    if is_beyond_a_parabola:
        yield (
            "The residuals are not noise: the data have a background that no parabola gives. So "
            "narrow the --window."
        )
        return
    chance, worst = min(_chances_of_sweeps(data, left))
    is_local = chance * len(data.sweeps) < CHANCE and len(data.sweeps) > 1
    is_visible = math.sqrt(np.mean(left**2)) > _FAINTEST_RESIDUALS * data.contrast
    if is_visible and (evidence > _CLEAR_EVIDENCE or is_local):
        where = f", above all in {traces[data.sweeps[worst].trace]._label}" * is_local
        yield (
            f"The residuals are not white noise: neighbouring points err together{where}. If that "
            "is a drift or 1/f noise, the errors allow for it. But the model may also miss "
            "something: check the conditions and what you fixed, and try a narrower --window."
        )


def _chances_of_sweeps(data: Data, left: NDArray) -> Iterator[tuple[float, int]]:
    """For each sweep, how likely white noise has as much in its slowest modes."""
    for number, rows in enumerate(data.rows):
        power = dct(left[rows], norm="ortho") ** 2
        slow, fast = np.split(power, [min(math.ceil(math.sqrt(len(power))), len(power) - 1)])
        yield float(fdtrc(len(slow), len(fast), slow.mean() / (fast.mean() + 1e-300))), number
