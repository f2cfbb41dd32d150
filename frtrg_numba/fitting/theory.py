"""G_avg(V) from the solver, for traces in µV."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..drives import Harmonic
from ..model import Model
from ..options import Options
from ..solver.bias_curve import BiasCurve
from ..solver.many import on_all_cores, rough_conductances
from ..solver.ruler import ruler_for
from .data import Data, Peak, Point


class Theory:
    """Gives G_avg as a `BiasCurve`, which is solved on a few nodes and interpolated.

    So the cost does not grow with the number of data points, and v_shift costs hardly a solve.
    A `rough` theory takes each node from one coarse flow, and does not check its error.
    """

    def __init__(
        self, data: Data, options: Options, tick: Callable[[], object], rough: bool = False
    ) -> None:
        self.data, self.options, self.tick, self.rough = data, options, tick, rough
        self._peak = cache(self._new_peak)
        self._missed: set[tuple[Harmonic, Model]] = set()  # the curves with a node beyond `tol`

    def _new_peak(self, t_k: float, drive: Harmonic, model: Model) -> Peak:
        def solve(nodes: NDArray) -> tuple[NDArray, NDArray]:
            points = [(Harmonic(v, drive.v_osc, drive.omega), model) for v in nodes.tolist()]
            if self.rough:
                return np.array(rough_conductances(points, self.options)), np.zeros(len(points))
            results = on_all_cores(points, self.options)
            values, errors = np.array([(result.g_avg, result.error) for result in results]).T
            if errors.max() > self.options.tol:
                self._missed.add((drive, model))
            return values, errors

        self.tick()
        ruler = ruler_for(drive, model, self.options)
        curve = BiasCurve(solve, ruler, self.options.tol, refine=not self.rough)
        return Peak(lambda v: curve(v.ravel() / t_k)[0].reshape(v.shape), lambda: ruler, t_k)

    def __call__(self, point: Point, *setting: float) -> Peak:
        return self._peak(point["t_k"], *self.data.in_kondo_units(point, *setting))

    def residuals(self, point: Point) -> NDArray:
        return self.data.residuals(point, self)

    def converged(self, point: Point) -> bool:
        curves = (self.data.in_kondo_units(point, *each) for each in self.data.settings(point))
        return self._missed.isdisjoint(curves)
