"""G_osc = π dI_osc/dV_osc, from each flow run once above and once below V_osc.

The mean of the two stands for the flow at V_osc itself, so G_osc costs about one more solve.
The whole oscillating part of the drive scales, so that V_osc = 2|V_1| grows.
"""

import math
from typing import NamedTuple

from ..flow.problem import Outcome, Problem, Settings
from ..flow.run import Run, Tolerances, run
from .forecast import Forecast
from .measure import weighted_sum

_SINGLE_ROUNDING = 2e-7  # of I_1, relative
_DOUBLE_NUDGE = 2e-6
_LEFT_OF_CURVATURE = 0.05  # after `mean_to_centre`
_GAIN = 5  # of an error in the slope, since errors oscillate with the voltage
_GAIN_OF_BIAS = 9  # more, where G_osc is about dI/dV: the error of the start grows as V^5


class Nudge(NamedTuple):
    size: float  # of the change in V_osc
    error: float  # of the mean, relative
    rounding: float  # of the slope, relative to I_1/V_osc


def nudge_for(forecast: Forecast, tol: float, single: bool) -> Nudge:
    """In float32 the slope needs a wide step."""
    v_osc = 2 * abs(forecast.problem.modes[0])
    # Nothing changes with V_osc on a finer scale than this.
    smooth = forecast.problem.omega + forecast.decay_rate + forecast.problem.model.temperature
    smooth *= v_osc / forecast.problem.swing if v_osc else 1
    share = math.sqrt(2.5 * min(tol, 2e-4)) if single else _DOUBLE_NUDGE
    size = share * min(smooth, 5 * v_osc or smooth / 100)
    rounding = v_osc / size * (_SINGLE_ROUNDING if single else 2e-15)
    return Nudge(size, _LEFT_OF_CURVATURE * (size / smooth) ** 2, rounding)


def either_side(problem: Problem, size: float) -> list[Problem]:
    v_osc = 2 * abs(problem.modes[0])
    direction = problem.modes / v_osc if v_osc else problem.modes + 0.5
    return [problem._replace(modes=problem.modes + step * direction) for step in (size, -size)]


def mean_and_slope(above: Outcome, below: Outcome, size: float) -> Outcome:
    slope = complex(above.current[1] - below.current[1]) / (2 * size)
    return weighted_sum([(0.5, above), (0.5, below)])._replace(response=slope)


def run_either_side(
    problem: Problem, settings: Settings, tolerances: Tolerances | None, size: float, threads: int
) -> Run:
    """Both take the same steps, so that the errors of those hardly touch the slope."""
    higher, lower = either_side(problem, size)
    above = run(higher, settings, tolerances, None, threads)
    below = run(lower, settings, None, above.schedule, threads)
    outcome = mean_and_slope(above.outcome, below.outcome, size)
    return above._replace(outcome=outcome, flops=above.flops + below.flops)


def mean_to_centre(mean: Run, centre: Run) -> list[tuple[int, Run]]:
    """Terms that take the curvature out of a mean. That of a cheap flow serves for all."""
    return [(1, centre), (-1, mean._replace(outcome=mean.outcome._replace(response=0j)))]


def g_osc_of(problem: Problem, outcome: Outcome) -> float:
    """I_osc = 2|I_1|, which rises from zero as the modulus of the slope."""
    if not (problem.modes[0] and (first := outcome.current[1])):
        return 2 * math.pi * abs(outcome.response)
    return 2 * math.pi * float((outcome.response * first.conjugate()).real / abs(first))


def g_osc_error(
    problem: Problem, nudge: Nudge, error: float, middle: Outcome, large: Outcome
) -> float:
    """From the `error` of the modes, what the size of the matrices changes, and rounding."""
    g_osc = g_osc_of(problem, large)
    scale = max(abs(g_osc), abs(large.conductance[0]))
    of_size = 2 * math.pi * abs(large.response - middle.response)
    bias = abs(problem.v_avg) / (abs(problem.v_avg) + problem.swing + problem.omega)
    gain = _GAIN + _GAIN_OF_BIAS * bias**2
    return math.hypot(gain * error * scale, of_size, nudge.rounding * scale)
