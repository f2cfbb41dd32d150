"""Meets a tolerance, and estimates the error that is left.

The size of the Floquet matrices and the level of the integration hardly interact, so that

    result = fine(small) + coarse(large) - coarse(small)

costs less than fine(large), while its two differences measure the two errors. A pair of small
flows measures the third, that of the shifts.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..errors import TooLargeError
from ..flow.problem import Outcome, Problem, Settings
from ..flow.run import Run, Tolerances, run
from .limits import check_size
from .measure import difference, scales, weighted_sum
from .plan import MOST_SHIFTS, TOP_LEVEL, Plan, make_plan, nominal_error, well_above
from .response import Nudge, g_osc_error, g_osc_of, mean_to_centre, run_either_side

Mend = Callable[[Plan], Plan]

_MOST_ROUNDS = 16
_FLOOR = 2e-10  # of the high-energy series


@dataclass(frozen=True)
class Solution:
    """A weighted sum of flows, the finest first."""

    terms: list[tuple[int, Run]]
    error: float
    flops: int
    g_osc_error: float | None = None

    @property
    def outcome(self) -> Outcome:
        return weighted_sum([(weight, flow.outcome) for weight, flow in self.terms])


def _size_errors(plan: Plan, small: Outcome, middle: Outcome, large: Outcome) -> dict[Mend, float]:
    """From the modes beyond the largest size, from the edge's effect on those within, and from
    carrying a coarse difference over to the fine flow."""
    if plan.small == plan.large:
        return {}
    conductance, current = scales(large)
    edge = max(
        weight * max(abs(large.conductance[n]) / conductance, abs(large.current[n]) / current)
        for n, weight in ((-1, 1.0), (-2, 0.3))  # symmetry may silence every other mode
    )
    left_over = min(0.5, (plan.middle / plan.large) ** 5)
    if plan.gauge == "coupling":
        left_over = max(0.5, 3 * left_over)
    return {
        _more_modes: max(edge, plan.forecast.beyond(plan.large) / 2),
        _further_edge: left_over * difference(large, middle, slice(plan.middle // 2 + 1)),
        _wider: 0.0 if plan.gauge == "coupling" else difference(large, small) / 12,
    }


def _step_tolerances(guide: Outcome, level: float) -> Tolerances:
    """The embedded estimate is of a lower order than the solution, so it may be larger."""
    allowed = 20 * nominal_error(level)
    conductance, current = scales(guide)
    return Tolerances(allowed * conductance / math.pi, allowed * current, allowed * guide.gamma)


def _run(
    problem: Problem,
    settings: Settings,
    tolerances: Tolerances | None,
    nudge: Nudge | None,
    threads: int,
) -> Run:
    if nudge is None:
        return run(problem, settings, tolerances, None, threads)
    return run_either_side(problem, settings, tolerances, nudge.size, threads)


def refine(problem: Problem, plan: Plan, tol: float, threads: int) -> Solution:
    """Raise the size, the shifts or the level, whichever limits, until `tol` is met."""
    plan.check_size()
    flows: dict[tuple[Settings, Nudge | None], Run] = {}

    def flow(settings: Settings, nudge: Nudge | None, tolerances: Tolerances | None = None) -> Run:
        if (settings, nudge) not in flows:
            flows[settings, nudge] = _run(problem, settings, tolerances, nudge, threads)
        return flows[settings, nudge]

    def first_mend(errors: dict[Mend, float], allowed: float) -> Plan | None:
        mend = max(errors, key=errors.__getitem__)
        if not all(map(math.isfinite, errors.values())):
            mend = _higher_level  # the coarse steps were unstable
        return _if_it_fits(mend(plan)) if rounds_left and not errors[mend] <= allowed else None

    goal, rounds_left = max(tol, 2 * _FLOOR), _MOST_ROUNDS
    while True:
        rounds_left -= 1
        errors: dict[Mend, float] = {_more_shifts: 0.0}
        if probes := [flow(settings, None).outcome for settings in plan.shift_probes()]:
            inner = slice(len(probes[0].current) // 2 + 1)
            errors[_more_shifts] = difference(probes[0], probes[1], inner) / plan.shift_gain
        if not (better := first_mend(errors, 0.6 * goal)):
            small, middle, large = (flow(plan.coarse(size), plan.nudge) for size in plan.sizes)
            errors |= _size_errors(plan, small.outcome, middle.outcome, large.outcome)
            better = first_mend(errors, 0.7 * goal)
        if not better:
            fine = flow(plan.fine, plan.nudge, _step_tolerances(large.outcome, plan.level))
            twin = large if fine.settings.n_max == plan.large else small
            # The lower bound guards against a coarse flow that is right by accident.
            gap = difference(fine.outcome, twin.outcome)
            of_steps = max(gap / 60, 0.8 * nominal_error(plan.level))
            errors[_higher_level] = math.hypot(of_steps, plan.thermal_rule(plan.level)[1])
            error = 1.1 * math.hypot(
                *errors.values(), _FLOOR, plan.nudge.error if plan.nudge else 0
            )
            better = None if error <= goal else first_mend(errors, 0.0)
        if not better:
            terms = [(1, fine)] if twin is large else [(1, fine), (1, large), (-1, small)]
            if plan.nudge_is_wide:
                terms += mean_to_centre(small, flow(small.settings, None))
            flops = sum(done.flops for done in flows.values())
            error = error if error < math.inf else math.inf
            sizes = middle.outcome, large.outcome
            of_g_osc = g_osc_error(problem, plan.nudge, error, *sizes) if plan.nudge else None
            return Solution(terms, error, flops, of_g_osc)
        plan = better


def _if_it_fits(plan: Plan) -> Plan | None:
    try:
        plan.check_size()
    except TooLargeError:
        return None
    return plan if plan.level <= TOP_LEVEL and plan.shifts <= MOST_SHIFTS else None


def _more_modes(plan: Plan) -> Plan:
    return plan._replace(large=plan.large + 2 + plan.large // 12)


def _further_edge(plan: Plan) -> Plan:
    return plan._replace(middle=plan.large, large=well_above(plan.large))


def _wider(plan: Plan) -> Plan:
    small = plan.small + max(2, plan.small // 8)
    middle = max(small, plan.middle)
    return plan._replace(small=small, middle=middle, large=max(plan.large, well_above(middle)))


def _higher_level(plan: Plan) -> Plan:
    return plan._replace(level=plan.level + 0.5)


def _more_shifts(plan: Plan) -> Plan:
    if not plan.probe_in_full:  # matrices that are too small can overstate this error
        return plan._replace(probe_in_full=True)
    return plan._replace(shifts=plan.shifts + 1)


def pinned(
    problem: Problem, settings: Settings, nudge: Nudge | None, tol: float, threads: int
) -> Solution:
    """One flow at the user's truncation. Its error is its distance from an automatic solution."""
    check_size(problem, settings)
    flow = _run(problem, settings, None, nudge, threads)
    error, of_g_osc, flops = math.inf, math.inf if nudge else None, flow.flops
    for accuracy in sorted({max(tol / 2, 1e-4), tol / 3}, reverse=True):
        try:
            plan = make_plan(problem, accuracy, None, g_osc=nudge is not None)
            check = refine(problem, plan, accuracy, threads)
        except TooLargeError:
            break
        gap = difference(check.outcome, flow.outcome)
        error, flops = gap + check.error, flops + check.flops
        if check.g_osc_error is not None:
            ours, checked = (g_osc_of(problem, each.outcome) for each in (flow, check))
            of_g_osc = abs(ours - checked) + check.g_osc_error
        if error <= tol or gap > tol + check.error:
            break
    return Solution([(1, flow)], error, flops, of_g_osc)
