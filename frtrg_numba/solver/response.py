"""G_osc = π dI_osc/dV_osc, from each flow run once above and once below V_osc.

The mean of the two stands for the flow at V_osc itself, so G_osc costs about one more solve.
The whole oscillating part of the drive scales, so that V_osc = 2|V_1| grows.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..kondo.flow.problem import Outcome, Problem, Request
from ..kondo.flow.run import Run
from ..kondo.forecast import Forecast
from . import tuning
from .measure import scales, weighted_sum
from .searches import Search


class AmplitudeStep(NamedTuple):
    """The step of the central difference."""

    size: float  # of the change in V_osc
    error: float  # of the mean, relative
    rounding: float  # of the slope, relative to I_1/V_osc


def amplitude_step(forecast: Forecast, tol: float, single: bool) -> AmplitudeStep:
    """In float32 the slope needs a wide step."""
    v_osc = 2 * abs(forecast.problem.modes[0])
    smooth = forecast.finest_scale * (v_osc / forecast.problem.swing if v_osc else 1)
    share, rounding = tuning.DOUBLE_STEP, tuning.CURRENT_ROUNDING_DOUBLE
    if single:
        share = math.sqrt(tuning.SINGLE_STEP_FACTOR * min(tol, tuning.SINGLE_STEP_LOOSEST_TOL))
        rounding = tuning.CURRENT_ROUNDING_SINGLE
    near_zero = tuning.MOST_SCALE_PER_V_OSC * v_osc or smooth / tuning.SCALE_DIVISOR_AT_ZERO
    size = share * min(smooth, near_zero)
    curvature = tuning.LEFT_OF_CURVATURE * (size / smooth) ** 2
    return AmplitudeStep(size, curvature, v_osc / size * rounding)


def narrowed(step: AmplitudeStep, tol: float) -> AmplitudeStep:
    """A step in float32 whose mean needs no flow at the centre."""
    least, most = tuning.DIRECT_STEP_FACTORS
    factor = min(max(step.rounding / tol, least), most)
    return AmplitudeStep(factor * step.size, tuning.DIRECT_CURVATURE * tol, step.rounding / factor)


def either_side(problem: Problem, size: float) -> list[Problem]:
    v_osc = 2 * abs(problem.modes[0])
    direction = problem.modes / v_osc if v_osc else problem.modes + 0.5
    return [
        problem.with_bias(problem.v_avg, problem.modes + step * direction) for step in (size, -size)
    ]


def mean_and_slope(above: Outcome, below: Outcome, size: float) -> Outcome:
    slope = complex(above.current[1] - below.current[1]) / (2 * size)
    of_gamma = (above.numbers["gamma"] - below.numbers["gamma"]) / (2 * size)
    mean = weighted_sum([(0.5, above), (0.5, below)])
    return mean._replace(response=slope, gamma_response=of_gamma)


def on_either_side(requests: list[Request], size: float) -> Search[list[Run]]:
    """For flows of one problem. Both sides take the same steps, so that the errors of those hardly
    touch the slope."""
    higher, lower = either_side(requests[0].problem, size)
    asked = [request._replace(problem=higher) for request in requests]
    if requests[0].settings.reaches:  # in lanes both sides run at once, since they mostly agree
        asked += [request._replace(problem=lower) for request in requests]
    found = yield asked
    above, below = found[: len(requests)], found[len(requests) :]
    if not below or any(
        not np.array_equal(a.schedule, b.schedule) for a, b in zip(above, below, strict=True)
    ):
        below = yield [Request(lower, run.settings, None, run.schedule) for run in above]
    return [
        a._replace(outcome=mean_and_slope(a.outcome, b.outcome, size), flops=a.flops + b.flops)
        for a, b in zip(above, below, strict=True)
    ]


def mean_to_centre(mean: Run, centre: Run) -> list[tuple[int, Run]]:
    """Terms that take the curvature out of a mean. That of a cheap flow serves for all."""
    without_slopes = mean.outcome._replace(response=0j, gamma_response=0.0)
    return [(1, centre), (-1, mean._replace(outcome=without_slopes))]


def slope_of_amplitude(first: Any, slope: Any) -> Any:
    """G_osc, from I_1 and its slope. I_osc = 2|I_1| rises from zero as the modulus of the slope."""
    along = (slope * first.conjugate()).real / (abs(first) + math.ulp(0))
    return 2 * math.pi * np.where(first != 0, along, abs(slope))


def g_osc_of(problem: Problem, outcome: Outcome) -> float:
    is_there = problem.modes[0] or (problem.depth and problem.v_avg)
    return float(slope_of_amplitude(outcome.current[1] if is_there else 0j, outcome.response))


def g_osc_error(
    problem: Problem, step: AmplitudeStep, error: float, middle: Outcome, large: Outcome
) -> float:
    """From the `error` of the modes, what the size of the matrices changes, and rounding."""
    g_osc = g_osc_of(problem, large)
    scale = max(abs(g_osc), abs(large.conductance[0]))
    of_size = 2 * math.pi * abs(large.response - middle.response)
    bias = abs(problem.v_avg) / (abs(problem.v_avg) + problem.swing + problem.omega)
    gain = tuning.SLOPE_GAIN + tuning.SLOPE_GAIN_OF_BIAS * bias**2
    # A gate adds to I_1, and can nearly cancel it. Then its direction is in doubt.
    turn = min(2, error * scales(large)[1] / (abs(large.current[1]) + 1e-300)) * bool(problem.depth)
    of_turn = 2 * math.pi * abs(large.response) * turn * bool(problem.modes[0] or problem.v_avg)
    return math.hypot(gain * error * scale, of_size, step.rounding * scale, of_turn)
