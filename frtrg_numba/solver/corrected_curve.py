"""A `BiasCurve` in the scheme "nrg".

The exact peak has finer features than the flow's, and each solve is dear. So the solves only have
to resolve what the flow gives. The correction is added on a second, finer curve, whose nodes cost
next to nothing.
"""

from collections.abc import Callable

from numpy.typing import NDArray

from ..core.observables import Observed, in_energy_unit
from ..core.options import NRG
from ..kondo.bias_scale import BiasScale
from ..kondo.exact.correction import correction
from ..kondo.exact.table import flow_excess
from ..kondo.flow.problem import Problem
from ..kondo.photons import driven_average
from .bias_curve import BiasCurve
from .corrected import oscillation_of

Solve = Callable[[NDArray], Observed]

_SECOND_SHARE = 0.1  # of `tol`; the flow's curve has the rest
_DENSER_BY = 3  # than that share asks for, so that the second curve's cells are seldom halved


def curve_in(
    scheme: str,
    solve: Solve,
    problem: Problem,
    scale: BiasScale,
    tol: float,
    unit: float = 1.0,
    rough: bool = False,
) -> BiasCurve:
    """For a harmonic drive or none. `solve` and the curve have a `unit` whose size is in T_K'.

    `solve` gives "g_avg", "i_avg" or both, and whatever else is `needed_in` the scheme. For a
    `rough` curve it gives the bare flow, and no cell is halved.
    """
    if scheme == NRG:
        return _CorrectedCurve(solve, problem, scale, tol, unit, rough)
    return BiasCurve(solve, scale, tol, not rough, lopsided=bool(problem.depth))


def needed_in(scheme: str) -> tuple[str, ...]:
    return ("error", "gamma") if scheme == NRG else ("error",)


class _CorrectedCurve(BiasCurve):
    def __init__(
        self, solve: Solve, problem: Problem, scale: BiasScale, tol: float, unit: float, rough: bool
    ) -> None:
        self._problem, self._unit, self._photons_tol = problem, unit, tol
        # An error of the flow counts against the corrected value, which is lower.
        gain = 1 + flow_excess(bool(problem.model.temperature), bool(problem.model.field))

        def by_the_flow(bias: NDArray) -> Observed:
            values = solve(bias)
            return self._with_correction(-1, bias, values) | {"error": values["error"] / gain}

        def corrected(bias: NDArray) -> Observed:
            values = self._flow(bias)
            return self._with_correction(+1, bias, values) | {"error": values["error"] * gain}

        lopsided = bool(problem.depth)
        flow_tol, second_tol = (1 - _SECOND_SHARE) * tol / gain, _SECOND_SHARE * tol
        self._flow = BiasCurve(
            solve if rough else by_the_flow, scale, flow_tol, not rough, lopsided
        )
        super().__init__(
            corrected, scale, second_tol, not rough, lopsided, 1 if rough else _DENSER_BY
        )

    def first_solves(self, voltage: NDArray) -> int:
        return self._flow.first_solves(voltage)

    def _with_correction(self, sign: int, bias: NDArray, values: Observed) -> dict[str, NDArray]:
        given = self._unit * bias, self._unit * values["gamma"], oscillation_of(self._problem)
        g_avg, i_avg = correction(driven_average, self._problem.model, *given, self._photons_tol)
        added = in_energy_unit({"g_avg": g_avg, "i_avg": i_avg}, self._unit)
        return {name: values[name] + sign * added.get(name, 0) for name in values}
