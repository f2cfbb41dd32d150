"""Meets a tolerance, and estimates the error that is left.

The size of the Floquet matrices and the level of the integration hardly interact, so that

    result = fine(small) + coarse(large) - coarse(small)

costs less than fine(large), while its two differences measure the two errors. A pair of small
flows measures the third, that of the shifts.

A round checks the shifts, then the size, and then the level, so that the dearest flow runs last.
Each error is filed under the *remedy* that would lower it, a function from a plan to a better
plan. As soon as one is too large, its remedy starts the next round. No flow runs twice.

The functions that need flows are searches: they yield their requests, as `searches.py` explains.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from ..core.errors import TooLargeError
from ..kondo.flow.basis import stretch_of
from ..kondo.flow.problem import Checks, Outcome, Problem, Request, Tolerances
from ..kondo.flow.run import Run
from . import tuning
from .first_plan import make_plan
from .measure import difference, scales, trimmed, weighted_sum
from .plan import Flow, Flows, Plan, carries_poorly, check_size, nominal_error, well_above
from .response import g_osc_error, g_osc_of, mean_to_centre, on_either_side
from .searches import Search, alone

Remedy = Callable[[Plan], Plan]
ErrorsByRemedy = dict[Remedy, float]


@dataclass(frozen=True)
class Solution:
    outcome: Outcome
    error: float
    g_osc_error: float | None = None
    terms: Sequence[tuple[int, Run]] = ()  # the flows that it is a sum of, the finest first
    flops: int = 0


Amendment = Callable[[Solution], Solution]  # such as a correction, which changes the error too


class _Runs:
    """The flows of one problem that have run. Each is asked for only once."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._done = problem, dict[Flow, Run]()

    def __getitem__(self, flow: Flow) -> Run:
        return self._done[flow]

    def fetch(self, flows: Iterable[Flow], tolerances: Checks | None = None) -> Search[None]:
        """Runs those that are new. They must have the same amplitude step, or none."""
        if not (new := [flow for flow in dict.fromkeys(flows) if flow not in self._done]):
            return
        requests = [Request(self.problem, flow.settings, tolerances) for flow in new]
        if step := new[0].amplitude_step:
            found = yield from on_either_side(requests, step.size)
        else:
            found = yield requests
        self._done.update(zip(new, found, strict=True))

    @property
    def flops(self) -> int:
        return sum(done.flops for done in self._done.values())


def unamended(solution: Solution) -> Solution:
    return solution


def refine(problem: Problem, plan: Plan, tol: float, amend: Amendment = unamended) -> Solution:
    return alone(refining(problem, plan, tol, amend))


def refining(
    problem: Problem, plan: Plan, tol: float, amend: Amendment = unamended
) -> Search[Solution]:
    """Raise the size, the shifts or the level, whichever limits, until `tol` is met."""
    plan.check_size()
    runs, goal = _Runs(problem), max(tol, 2 * tuning.SERIES_FLOOR)
    found: Plan | Solution = plan
    rounds = 0
    while isinstance(found, Plan):
        rounds += 1
        found = yield from _round(found, runs, goal, amend, is_last=rounds == tuning.MOST_ROUNDS)
    return found


def _round(
    plan: Plan, runs: _Runs, goal: float, amend: Amendment, is_last: bool
) -> Search[Plan | Solution]:
    """A better plan; or the solution, if this plan is good enough or no better one fits."""
    flows, errors = plan.flows(), ErrorsByRemedy()
    yield from runs.fetch(flows.probes)
    errors |= _shift_errors(plan, flows, runs)
    if not is_last and (better := _improved(plan, errors, tuning.SHIFTS_SHARE * goal)):
        return better
    if plan.is_direct:
        yield from runs.fetch([flows.fine], partial(_step_tolerances, plan))
        errors |= _direct_errors(plan, runs[flows.fine].outcome)
    else:
        yield from runs.fetch([flows.small, flows.middle, flows.large])
        errors |= _size_errors(plan, flows, runs)
        if not is_last and (better := _improved(plan, errors, tuning.SIZE_SHARE * goal)):
            return better
        yield from runs.fetch([flows.fine], _step_tolerances(plan, runs[flows.large].outcome))
        of_modes = _error_of_coarse_modes(flows, runs)
        errors[_larger_fine_flow] = max(errors.get(_larger_fine_flow, 0.0), of_modes)
    errors |= _level_errors(plan, flows, runs)
    of_step = plan.amplitude_step.error if plan.amplitude_step else 0
    error = tuning.ERROR_MARGIN * math.hypot(*errors.values(), tuning.SERIES_FLOOR, of_step)
    if not (is_last or error <= goal) and (better := _improved(plan, errors, 0.0)):
        return better
    yield from runs.fetch(filter(None, [flows.centre]))
    cut = tuning.KEPT_MODES * goal if plan.forecast.pole else 0.0
    error = math.inf if math.isnan(error) else max(error, cut)
    solution = amend(_solution(plan, flows, runs, error, cut))
    if not is_last and error <= goal < solution.error:
        return _improved(plan, errors, 0.0) or solution
    return solution


def _inner_modes(plan: Plan, n_max: int) -> int:
    """How many the edge of a flow of this size does not spoil."""
    return int(n_max * stretch_of(plan.forecast.pole)) // 2 + 1


def _shift_errors(plan: Plan, flows: Flows, runs: _Runs) -> ErrorsByRemedy:
    if plan.shift_error is not None:
        return {_more_shifts: plan.shift_error}
    ours, fewer = (runs[probe].outcome for probe in flows.probes)
    inner = _inner_modes(plan, flows.probes[0].settings.n_max)
    return {_more_shifts: difference(ours, fewer, inner) / plan.shift_gain}


def _outermost(outcome: Outcome, minus: Outcome | None = None) -> float:
    """The relative size of its last modes; or of their difference from those of another."""
    assert outcome.edge
    others = minus.edge if minus and minus.edge else (0, 0)
    return max(
        weight * abs((last - other).item(n)) / scale
        for last, other, scale in zip(outcome.edge, others, scales(outcome), strict=True)
        for n, weight in ((-1, 1.0), (-2, tuning.NEXT_TO_EDGE_WEIGHT))  # symmetry may silence one
    )


def _direct_errors(plan: Plan, outcome: Outcome) -> ErrorsByRemedy:
    measured = tuning.DIRECT_EDGE_WEIGHT * _outermost(outcome)
    forecast = tuning.DIRECT_FORECAST_WEIGHT * plan.forecast.beyond(plan.large - 1)
    return {Plan.with_two_sizes: max(measured, forecast)}


def _size_errors(plan: Plan, flows: Flows, runs: _Runs) -> ErrorsByRemedy:
    """From the modes beyond the largest size, from the edge's effect on those within, and from
    carrying a coarse difference over to the fine flow."""
    if plan.small == plan.large:
        return {}
    small, middle, large = (runs[flow].outcome for flow in (flows.small, flows.middle, flows.large))
    outermost = _outermost(large)
    left_over = min(tuning.MOST_EDGE_SHARE, (plan.middle / plan.large) ** tuning.EDGE_EXPONENT)
    if is_coupling := plan.gauge == "coupling":
        left_over = max(tuning.MOST_EDGE_SHARE, tuning.COUPLING_EDGE_FACTOR * left_over)
    gain = tuning.CARRY_GAIN_IF_POOR if carries_poorly(plan.forecast) else tuning.CARRY_GAIN
    return {
        _more_modes: max(outermost, tuning.FORECAST_TAIL_WEIGHT * plan.forecast.beyond(plan.large)),
        _further_edge: left_over * difference(large, middle, _inner_modes(plan, plan.middle)),
        _larger_fine_flow: 0.0 if is_coupling else difference(large, small) / gain,
    }


def _step_tolerances(plan: Plan, guide: Outcome) -> Tolerances:
    allowed = tuning.EMBEDDED_ALLOWANCE * nominal_error(plan.level)
    allowed *= tuning.LAXER_IN_LANES if plan.in_lanes else 1
    conductance, current = scales(guide)
    return Tolerances(
        allowed * conductance / math.pi, allowed * current, allowed * guide.numbers["gamma"]
    )


def _level_errors(plan: Plan, flows: Flows, runs: _Runs) -> ErrorsByRemedy:
    """From the fine flow against the coarse one of its size, and from the thermal rule."""
    twin = flows.large if flows.fine_is_large else flows.small
    gap = difference(runs[flows.fine].outcome, runs[twin].outcome)
    least = tuning.LEAST_STEP_ERROR * nominal_error(plan.level)
    is_low = plan.shifts and abs(runs.problem.v_avg) < tuning.LOW_BIAS * runs.problem.omega
    gain = tuning.COARSE_OVER_FINE_AT_LOW_BIAS if is_low else tuning.COARSE_OVER_FINE
    of_steps = max(gap / gain, least)
    return {_higher_level: math.hypot(of_steps, plan.thermal_rule(plan.level)[1])}


def _error_of_coarse_modes(flows: Flows, runs: _Runs) -> float:
    """The modes beyond the fine flow's are coarse, and about as far off as its last ones were."""
    if flows.fine_is_large:
        return 0.0
    return _outermost(runs[flows.fine].outcome, runs[flows.small].outcome)


def _solution(plan: Plan, flows: Flows, runs: _Runs, error: float, cut: float) -> Solution:
    """The modes at its end are left out, as far as their relative size is below `cut`."""
    terms = [(1, runs[flows.fine])]
    if not flows.fine_is_large:
        terms += [(1, runs[flows.large]), (-1, runs[flows.small])]
    if flows.centre:
        terms += mean_to_centre(runs[flows.small], runs[flows.centre])
    total = weighted_sum([(weight, flow.outcome) for weight, flow in terms])
    of_g_osc = None
    if step := flows.fine.amplitude_step:
        sizes = runs[flows.middle].outcome, runs[flows.large].outcome
        of_g_osc = g_osc_error(runs.problem, step, error, *sizes)
    return Solution(trimmed(total, cut) if cut else total, error, of_g_osc, terms, runs.flops)


def _improved(plan: Plan, errors: ErrorsByRemedy, allowed: float) -> Plan | None:
    """With the remedy for the largest error, if that exceeds what is allowed and the plan fits."""
    remedy = max(errors, key=errors.__getitem__)
    if not all(map(math.isfinite, errors.values())):
        remedy = _higher_level  # the coarse steps were unstable
    elif errors[remedy] <= allowed:
        return None
    if remedy is not _more_shifts and math.isfinite(errors[_more_shifts]):
        plan = plan._replace(shift_error=errors[_more_shifts])  # which no other remedy changes
    better = remedy(plan).within_memory()
    try:
        better.check_size()
    except TooLargeError:
        return None
    is_within = better.level <= tuning.TOP_LEVEL and better.shifts <= tuning.MOST_AUTOMATIC_SHIFTS
    return better if is_within else None


def _more_modes(plan: Plan) -> Plan:
    growth = tuning.LEAST_GAP + plan.large // tuning.LARGE_GROWTH_DIVISOR
    return plan._replace(large=plan.large + growth)


def _further_edge(plan: Plan) -> Plan:
    return plan._replace(middle=plan.large, large=well_above(plan.large))


def _larger_fine_flow(plan: Plan) -> Plan:
    small = plan.small + max(tuning.LEAST_GAP, plan.small // tuning.SMALL_GROWTH_DIVISOR)
    middle = max(small, plan.middle)
    return plan._replace(small=small, middle=middle, large=max(plan.large, well_above(middle)))


def _higher_level(plan: Plan) -> Plan:
    # Under a gate the start rises steeply with the level, and the rounding of float32 with it.
    single = plan.single and not plan.forecast.problem.depth
    return plan._replace(level=plan.level + tuning.LEVEL_INCREASE, single=single)


def _more_shifts(plan: Plan) -> Plan:
    if plan.shift_error:  # it was assumed, or measured with other settings
        return plan._replace(shift_error=None)
    if not plan.probe_in_full:  # matrices that are too small can overstate this error
        return plan._replace(probe_in_full=True)
    return plan._replace(shifts=plan.shifts + 1)


def pinned(problem: Problem, flow: Flow, tol: float) -> Search[Solution]:
    """One flow at the user's truncation. Its error is its distance from an automatic solution."""
    check_size(problem, flow.settings)
    yield from (runs := _Runs(problem)).fetch([flow])
    done, has_g_osc = runs[flow], flow.amplitude_step is not None
    error, of_g_osc, flops = math.inf, math.inf if has_g_osc else None, done.flops
    first = max(tol / tuning.FIRST_CHECK_DIVISOR, tuning.FINEST_FIRST_CHECK)
    for accuracy in sorted({first, tol / tuning.LAST_CHECK_DIVISOR}, reverse=True):
        try:
            plan = make_plan(problem, accuracy, None, g_osc=has_g_osc)
            check = yield from refining(problem, plan, accuracy)
        except TooLargeError:
            break
        gap = difference(check.outcome, done.outcome)
        error, flops = gap + check.error, flops + check.flops
        if check.g_osc_error is not None:
            ours, checked = (g_osc_of(problem, each.outcome) for each in (done, check))
            of_g_osc = abs(ours - checked) + check.g_osc_error
        if error <= tol or gap > tol + check.error:  # the verdict is clear, either way
            break
    return Solution(weighted_sum([(1, done.outcome)]), error, of_g_osc, [(1, done)], flops)
