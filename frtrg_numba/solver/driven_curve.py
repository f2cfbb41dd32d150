"""The averages under a harmonic drive as a `BiasCurve`, in any scheme.

The exact peak has finer features than the flow's, and each node of a driven curve is dear. So in
the scheme "nrg" the nodes only have to resolve what the flow gives. Its correction is added on a
second, finer curve, whose nodes cost next to nothing.
"""

from collections.abc import Callable

from numpy.typing import NDArray

from ..core.model import Model
from ..core.observables import Observed, in_energy_unit
from ..core.options import NRG, Options
from ..drives import Harmonic
from ..kondo.exact.correction import correction
from ..kondo.exact.table import flow_excess
from ..kondo.photons import driven_average
from .bias_curve import BiasCurve
from .corrected import oscillation_of
from .point import bias_scale_for, restate, unit_size

_FINER_BY = 4**6  # in `tol`, which puts four nodes of the second curve in each cell of the first


class DrivenCurve:
    """Of "g_avg" or "i_avg", in the options' unit. `tol` is that of the interpolation.

    For some biases, `solve` gives that observable in the options' scheme, "gamma" and "error".
    """

    def __init__(
        self,
        observable: str,
        solve: Callable[[NDArray], Observed],
        drive: Harmonic,
        model: Model,
        options: Options,
        tol: float,
    ) -> None:
        self._observable, self._solve, self._options = observable, solve, options
        self._problem = restate(drive, model, options).problem
        scale, lopsided = bias_scale_for(drive, model, options), bool(model.gate_depth)
        if options.scheme == NRG and self._problem.is_driven:
            # An error of the flow counts against the corrected value, which is lower.
            self._gain = 1 + flow_excess(bool(model.temperature), bool(model.field))
            self._solved = BiasCurve(self._by_the_flow, scale, tol / self._gain, lopsided=lopsided)
            self._whole = BiasCurve(self._corrected, scale, tol / _FINER_BY, False, lopsided)
        else:
            self._solved = self._whole = BiasCurve(self._as_solved, scale, tol, lopsided=lopsided)

    def __call__(self, bias: NDArray) -> Observed:
        return self._whole(bias)

    def first_solves(self, bias: NDArray) -> int:
        return self._solved.first_solves(bias)

    def _as_solved(self, bias: NDArray) -> Observed:
        values = self._solve(bias)
        return {name: values[name] for name in (self._observable, "error")}

    def _by_the_flow(self, bias: NDArray) -> Observed:
        values = self._solve(bias)
        return {
            self._observable: values[self._observable] - self._correction(bias, values["gamma"]),
            "gamma": values["gamma"],
            "error": values["error"] / self._gain,
        }

    def _corrected(self, bias: NDArray) -> Observed:
        flow = self._solved(bias)
        return {
            self._observable: flow[self._observable] + self._correction(bias, flow["gamma"]),
            "error": self._gain * flow["error"],
        }

    def _correction(self, bias: NDArray, gamma: NDArray) -> NDArray:
        size, problem = unit_size(NRG, self._options.unit), self._problem
        given = size * bias, size * gamma, oscillation_of(problem), self._options.tol
        g_avg, i_avg = correction(driven_average, problem.model, *given)
        return in_energy_unit({"g_avg": g_avg, "i_avg": i_avg}, size)[self._observable]
