"""The scheme "nrg" at a point: a flow's solution with its correction, or no flow at all."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.model import Model
from ..core.options import NRG, Options
from ..kondo.exact.correction import correction, error_of_tunnelling_limit, tunnelling_limit
from ..kondo.exact.line_shape import line_shape
from ..kondo.flow.problem import Outcome, Problem
from ..kondo.photons import Oscillation, driven_modes
from ..kondo.scales import narrowest_feature
from . import tuning
from .measure import difference, scales, trimmed, weighted_sum
from .refine import Amendment, Solution, unamended
from .response import either_side, slope_of_amplitude


def correction_at(problem: Problem, gamma: float, tol: float) -> NDArray:
    """[G or I, mode], for a flow that has this gamma."""
    given = np.array([problem.v_avg]), np.array([gamma]), oscillation_of(problem)
    return correction(driven_modes, problem.model, *given, tol)[:, 0]


def oscillation_of(problem: Problem) -> Oscillation:
    return Oscillation(problem.modes, problem.omega)


def amendment(scheme: str, problem: Problem, tol: float, n_max: int | None = None) -> Amendment:
    """What turns a solution of the scheme's flow into one of the scheme. `n_max` may be pinned."""
    if scheme != NRG:
        return unamended
    return lambda solution: _corrected(problem, solution, tol, n_max)


def _corrected(problem: Problem, solution: Solution, tol: float, n_max: int | None) -> Solution:
    flow = solution.outcome
    gamma, response = flow.numbers["gamma"], 0j
    if not math.isfinite(gamma):  # the flow diverged
        return solution
    if solution.g_osc_error is not None:
        response = _slope_of_first_mode(
            problem,
            lambda side, step: correction_at(side, gamma + step * flow.gamma_response, tol)[1],
        )
    conductance, current = correction_at(problem, gamma, tol)
    added = Outcome(conductance, current, dict.fromkeys(flow.numbers, 0.0), response=response)
    whole = weighted_sum([(1, flow), (1, added)])
    # The exact peak is sharper than the flow's, so it may have more modes.
    count = max(len(flow.current), len(trimmed(whole, tuning.KEPT_MODES * tol).current))
    count = count if n_max is None else n_max + 1
    kept = whole._replace(conductance=whole.conductance[:count], current=whole.current[:count])
    # The flow's errors stay what they are, but they now count against smaller values.
    gain = max(old / new for old, new in zip(scales(flow), scales(kept), strict=True))
    error = max(gain * solution.error, difference(kept, whole))
    return replace(solution, outcome=kept, error=error)


def _slope_of_first_mode(problem: Problem, current: Callable[[Problem, float], NDArray]) -> Any:
    """dI_1/dV_osc. `current` gives the modes for a problem whose V_osc has grown by a step."""
    share_of_first = 2 * abs(problem.modes[0]) / problem.swing if problem.swing else 1
    smooth = share_of_first * (narrowest_feature(problem.model) + problem.omega)
    step = tuning.CORRECTION_STEP * smooth
    above, below = either_side(problem, step)
    return (current(above, step)[..., 1] - current(below, -step)[..., 1]) / (2 * step)


def error_without_flow(model: Model, bias: Any, swing: Any, omega: Any, options: Options) -> Any:
    """That of the tunnelling limit, where it meets `tol`; elsewhere infinite.

    Energies are in T_K'. They and the model may hold arrays.
    """
    if options.scheme != NRG or options.is_pinned:
        return np.full(np.shape(bias), math.inf)
    error = error_of_tunnelling_limit(model, bias, swing, omega, options.lambda0)
    return np.where(error <= tuning.TUNNELLING_SHARE * options.tol, error, math.inf)


def without_flow(problem: Problem, bias: NDArray, options: Options) -> dict[str, NDArray]:
    """The tunnelling limit of a problem, at many V_avg. Modes beyond each `n_max` are zero."""
    model, tol = problem.model, options.tol

    def modes_of(each: Problem) -> NDArray:
        return tunnelling_limit(driven_modes, model, bias, oscillation_of(each), tol)

    modes = modes_of(problem)
    sizes = abs(modes)
    largest = np.stack([sizes[0, :, 0], sizes[1].max(axis=-1)])[..., None]
    is_notable = (sizes > tuning.KEPT_MODES * tol * largest).any(axis=0)
    orders = np.arange(modes.shape[-1])
    n_max = np.maximum((orders * is_notable).max(axis=-1), min(1, orders[-1]))
    is_kept = orders <= n_max[:, None]
    left_out = (sizes * ~is_kept / (largest + math.ulp(0))).max(axis=(0, 2))
    conductance, current = (modes * is_kept)[..., : n_max.max() + 1]
    error = left_out + error_without_flow(model, bias, problem.swing, problem.omega, options)
    values = {
        "conductance_modes": conductance,
        "current_modes": current,
        "gamma": np.full(len(bias), line_shape(model).gamma),
        "error": error,
        "n_max": n_max,
    }
    if options.g_osc:
        slope = _slope_of_first_mode(problem, lambda side, _: modes_of(side)[1])
        first = current[:, 1] if problem.modes[0] else np.zeros(len(bias))
        values["g_osc"] = slope_of_amplitude(first, slope)
        scale = np.maximum(abs(values["g_osc"]), sizes[0, :, 0])
        values["g_osc_error"] = tuning.SLOPE_GAIN * error * scale
    return values
