"""The plan for a tolerance, before any flow has run."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from ..kondo.flow.gate_expansion import start_below
from ..kondo.flow.problem import Problem, Settings
from ..kondo.forecast import Forecast
from ..kondo.scales import EQUILIBRIUM_RATE
from . import tuning
from .plan import (
    LARGEST_N_MAX,
    Plan,
    carries_poorly,
    feels_the_band,
    has_slow_gate,
    largest_in_lanes,
    rounded_up,
    start_for_the_gate,
    well_above,
)
from .poles import best_basis
from .response import amplitude_step, narrowed


def make_plan(
    problem: Problem,
    tol: float,
    gauge: str | None,
    smooth: bool = False,
    absorb: bool = False,
    g_osc: bool = False,
    together: bool = False,
    double: bool = False,
) -> Plan:
    """The first plan to try.

    `double` asks for float64, and `smooth` for whole products too, as a root finder needs. `absorb`
    insists on
    shifts = 0 where the coupling gauge allows it. With a given `gauge`, the basis has no pole.
    """
    forecast, target = Forecast(problem), min(tol, tuning.LOOSEST_SIZE_ERROR)
    aim = min(tuning.LARGE_ERROR * target, tuning.MOST_LARGE_ERROR)
    aim /= tuning.UNEVEN_BAND_MARGIN if feels_the_band(forecast) else 1
    is_free = gauge is None and not smooth and _may_have_a_pole(forecast, together, aim)
    best, direct = best_basis(forecast, aim) if is_free else forecast, 0
    if is_free and together and _may_be_direct(forecast, tol):
        direct = rounded_up(best.n_max(aim, "potential"))
    turns = None if direct else _turns_to_absorb(forecast, best, target, gauge, absorb)
    gauge = gauge or ("potential" if turns is None else "coupling")
    if direct or (turns is None and _is_worth_it(best, forecast, aim)):
        forecast = best
    of_small = tuning.SMALL_ERROR_IF_POOR if carries_poorly(forecast) else tuning.SMALL_ERROR
    errors = of_small * target, aim
    small, large = (direct or forecast.n_max(error, gauge, turns or 0) for error in errors)
    if forecast.driven and not direct:
        large = max(large, well_above(small))
        if together and gauge == "potential" and large <= largest_in_lanes(forecast):
            small, large = _on_the_ladder(small, large)
    level = math.log(tuning.ERROR_AT_LEVEL_0 / (tuning.LEVEL_SHARE * tol), tuning.GAIN_PER_LEVEL)
    level = min(tuning.TOP_LEVEL, max(tuning.LOWEST_LEVEL, level))
    shifts = tuning.SHIFTS_AT_LEVEL_0 + math.ceil(level - tuning.LEVEL_SLACK)
    gain = (
        tuning.GAIN_PER_SHIFT_AT_LOW_BIAS if _has_uneven_shifts(forecast) else tuning.GAIN_PER_SHIFT
    )
    single = not (smooth or double) and _single_suffices(forecast, large, tol, g_osc)
    symmetries, is_potential = problem.symmetries, gauge == "potential"
    step = amplitude_step(forecast, tol, single) if g_osc else None
    return Plan(
        forecast=forecast,
        level=level,
        small=small,
        middle=small,
        large=large,
        shifts=shifts if turns is None else 0,
        gauge=gauge,
        single=single,
        shift_gain=gain,
        shift_error=_known_shift_error(forecast, tol, together) if turns is None else 0.0,
        probe_in_full=small < tuning.SMALLEST_HALVED or len(problem.modes) > small / 2,
        # The phase of the coupling is too wide for a band. And a band is cut by tiles, so unevenly:
        # it would leave a trace in the modes that the half-period symmetry forbids.
        banded=is_potential
        and not (smooth or symmetries.half_period)
        and _gate_fits(problem, small, tol),
        reversible=is_potential
        and forecast.driven
        and symmetries.reversible
        and tuning.REVERSAL_MARGIN * forecast.energy < tol * problem.cutoff,
        amplitude_step=narrowed(step, tol) if step and direct and single else step,
        together=together,
    ).within_memory()


def _may_have_a_pole(forecast: Forecast, together: bool, error: float) -> bool:
    """A single harmonic gains too little from one, unless it runs in lanes and has no gate."""
    problem = forecast.problem
    return (
        len(problem.modes) > (not together or problem.depth > 0)
        and not problem.theory.observed_matrices
        and problem.depth <= tuning.SHALLOW_GATE
        and not has_slow_gate(problem)
        and forecast.n_max(error, "potential") <= LARGEST_N_MAX
    )


def _is_worth_it(best: Forecast, plain: Forecast, error: float) -> bool:
    sizes = [each.n_max(error, "potential") for each in (best, plain)]
    return bool(best.pole) and sizes[0] <= tuning.WORTH_A_POLE * sizes[1]


def _may_be_direct(forecast: Forecast, tol: float) -> bool:
    """Where the forecast has been shown to be good enough."""
    problem, is_within = forecast.problem, forecast.energy < tuning.DIRECT_ENERGY
    is_plain = problem.scheme == "nlo" and problem.model.x_left == 0.5 and len(problem.modes) == 1
    is_biased = abs(problem.v_avg) > tuning.LOW_BIAS * problem.omega
    return is_plain and is_within and is_biased and tol >= tuning.DIRECT_TOL


def _gate_fits(problem: Problem, band: int, tol: float) -> bool:
    """A band cuts the equilibrium of a gate, and the height of the start multiplies that defect."""
    start = max(start_for_the_gate(problem, tuning.LEVEL_SHARE * tol), tuning.LOWEST_GATE_START)
    j = 1 / (2 * math.log(start))
    defect = start * j**2 * (j * problem.depth) ** min(band + 1, 99)
    return not problem.depth or (
        problem.depth <= tuning.SHALLOW_GATE
        and not has_slow_gate(problem)
        and defect < tol
        and start_below(problem.cutoff, problem.depth, start) < math.inf
    )


def _on_the_ladder(small: int, large: int) -> tuple[int, int]:
    """Only flows of one size share their lanes, so points that are solved together use few."""
    nearest = min(reversed(tuning.SIZES_IN_LANES), key=lambda size: abs(size - small))
    small = nearest if well_above(nearest) <= tuning.LARGEST_IN_LANES else small
    return small, rounded_up(max(large, well_above(small)))


def rough_flows(like: Problem, tol: float) -> Callable[[float], Settings]:
    """For G_avg of problems `like` this one, at any bias: one coarse flow with two shifts.

    All take the size that suits a low bias, so that they fill their lanes. A higher bias would
    need more for its modes, but not for the average. The settings also serve problems that differ
    by a small step, so that no change of a setting spoils a derivative.
    """
    plan = make_plan(like.with_bias(1.0, like.modes), tol, "potential", together=True)
    size = plan.forecast.n_max(tuning.SMALL_ERROR * tol, "potential")
    together = plan.together and size <= largest_in_lanes(plan.forecast)
    reversible = plan.reversible and not like.depth  # under a gate, it holds at one phase
    plan = plan._replace(small=size, large=size, together=together, reversible=reversible)
    is_plain = like.model.x_left == 0.5 and plan.banded and not like.depth
    reaches = tuning.REACHES if plan.in_lanes and is_plain else plan.reaches

    @cache
    def settings(v_avg: float) -> Settings:
        own = plan._replace(forecast=Forecast(like.with_bias(v_avg, like.modes)))
        coarse = own.coarse(size)
        return coarse._replace(shifts=2, step=tuning.ROUGH_STEP * coarse.step, reaches=reaches)

    return settings


def smooth_plan(problem: Problem, tol: float, together: bool) -> Plan:
    """A plan that stays the same, or changes smoothly, under a tiny change of the problem.

    A result jumps within its error wherever a setting changes by a whole step. That is harmless
    unless it happens between the two inputs of a finite difference. But settings do change at
    round inputs, such as V_avg = 0 or V_avg = Ω/2, and optimisers start from just those. So the
    plan is made for a slightly different problem, whose numbers are not round.
    """
    of_bias, of_modes = tuning.OFF_ROUND
    v_avg = math.hypot(of_bias * problem.v_avg, of_bias - 1)
    model = replace(problem.model, gate_depth=of_modes * problem.model.gate_depth)
    nearby = problem.with_bias(v_avg, of_modes * problem.modes)._replace(model=model)
    plan = make_plan(nearby, tol, "potential", smooth=True, together=together)
    return plan._replace(reversible=False) if problem.depth else plan  # which holds at one phase


def _has_uneven_shifts(forecast: Forecast) -> bool:
    """Whether their error falls slowly from one to the next."""
    problem = forecast.problem
    is_below_a_photon = forecast.bias_per_photon < tuning.WHOLE_BELOW_BIAS
    is_low = forecast.has_low_bias or (len(problem.modes) > 1 and is_below_a_photon)
    return is_low or problem.depth > tuning.SHALLOW_GATE


def _known_shift_error(forecast: Forecast, tol: float, together: bool) -> float | None:
    """Away from zero bias, three shifts reliably suffice for the default tolerance."""
    problem = forecast.problem
    is_known = together and problem.scheme == "nlo" and tol >= tuning.UNPROBED_TOL
    is_known = is_known and problem.theory.has_calibrated_shortcuts and forecast.is_biased
    is_known = is_known and forecast.bias_per_photon > tuning.UNPROBED_PER_PHOTON
    is_known = is_known and not _has_uneven_shifts(forecast)
    return tuning.UNPROBED_ERROR if is_known else None


def _turns_to_absorb(
    forecast: Forecast, best: Forecast, error: float, gauge: str | None, insist: bool
) -> int | None:
    """k, if V_avg = kΩ and the coupling gauge should absorb it, so that no shifts are needed."""
    problem = forecast.problem
    if not forecast.driven or gauge == "potential" or (turns := problem.resonance) is None:
        return None
    too_many = abs(turns) > 1 + tuning.TURNS_PER_PHOTON * forecast.photons
    if turns and not insist and (too_many or problem.omega < tuning.SLOWEST_ABSORBED):
        return None
    absorbed, plain = forecast.n_max(error, "coupling", turns), forecast.n_max(error, "potential")
    plain = min(plain, best.n_max(error, "potential"))
    return None if gauge is None and absorbed**3 > tuning.RESONANT_SAVING * plain**3 else turns


def _single_suffices(forecast: Forecast, n_max: int, tol: float, g_osc: bool) -> bool:
    """Whether float32 is worth it, and its rounding stays far below `tol`."""
    x_left = forecast.problem.model.x_left
    return (
        n_max >= tuning.SMALLEST_SINGLE
        and tol >= tuning.FINEST_SINGLE_TOL
        and not (g_osc and forecast.problem.depth)  # whose plan may have to leave float32
        and x_left * (1 - x_left) >= tuning.WEAKEST_SINGLE_COUPLING
        and tuning.SINGLE_ROUNDING * forecast.energy < tol / tuning.SINGLE_MARGIN * forecast.voltage
        # Near zero bias, G feels rounding on the scale of Ω against Γ, which a fast drive hardly
        # raises. Up to Ω = 1e6 T_K, that error then stays under a quarter of `tol`.
        and tuning.SINGLE_ROUNDING * forecast.problem.omega < tol * EQUILIBRIUM_RATE
        and tuning.SINGLE_ROUNDING_PER_START
        * start_for_the_gate(forecast.problem, tuning.LEVEL_SHARE * tol)
        < tol
        and not (
            g_osc
            and amplitude_step(forecast, tol, True).rounding >= tuning.MOST_G_OSC_ROUNDING * tol
        )
    )
