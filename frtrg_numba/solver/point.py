"""From a drive and options to a `Result`: units, symmetry, G_osc, and the choice of method.

`restate` turns what the user gave into a `Problem` in the flow's unit T_K'. That goes to one of
four methods: the tunnelling limit, which needs no flow; the adiabatic limit for Ω = 0; one pinned
flow; or `refine`. The scheme "nrg" corrects the last three. The outcome is then turned back into
the user's unit.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.arguments import kondo_micro_ev, parse_quantity
from ..core.errors import InputError
from ..core.model import ENERGIES, PARAMETERS, Model
from ..core.observables import FROM_MODES, MODES, NUMBERS, Observed, in_energy_unit, mirrored
from ..core.options import NRG, Options, default_scheme, flow_of
from ..core.quantities import check_units, sort_by_unit
from ..drives import Drive, Harmonic, Sampled
from ..drives.series import Series, cosine
from ..kondo.bias_scale import BiasScale, bias_scale
from ..kondo.flow.problem import Outcome, Problem
from ..kondo.forecast import cutting_error
from ..kondo.theory import check_scheme
from .bias_curve import BiasCurve
from .corrected import amendment, error_without_flow, without_flow
from .corrected_curve import Solve, curve_in
from .first_plan import make_plan, smooth_plan
from .plan import Flow, Plan
from .refine import Solution, pinned, refining
from .response import either_side, g_osc_of, mean_and_slope
from .result import Result
from .searches import Search, alone
from .static import adiabatic_limit, follow_instantly, half_temperature, instant_curve, kondo_ratio

_ADIABATIC_STEP = 1e-6  # of V_osc for G_osc, relative to the drive's energy
# Times tol, of the bias or of T_K'. At the default tol, that holds SciPy's steps of 1.5e-8.
_NEAR_RESONANCE = 0.01
_ADIABATIC_GAIN = 10  # of the static curve's error, in its slope


class Task(NamedTuple):
    """A drive, restated for the flow."""

    drive: Drive  # in the user's unit
    problem: Problem
    reflected: bool  # the problem has -V_avg
    cut_error: float
    notes: tuple[str, ...]
    offset: float = 0.0  # of the bias from that of the problem; tiny


def unit_size(scheme: str, unit: str) -> float:
    """The user's energy unit, in T_K'."""
    return kondo_ratio(scheme) if unit == "tk" else 1.0


def t_k_in_unit(options: Options) -> float:
    """T_K, in the user's energy unit."""
    return unit_size(options.scheme, "tk") / unit_size(options.scheme, options.unit)


def t_k_micro_ev(options: Options) -> float | None:
    """T_K, if it was given as such or through T*."""
    if t_half := kondo_micro_ev("t_half", options.t_half):
        return t_half / half_temperature(options.scheme)
    return kondo_micro_ev("t_k", options.t_k)


def unit_micro_ev(options: Options) -> float | None:
    energy = t_k_micro_ev(options)
    if energy is None or options.unit == "tk":
        return energy
    return energy / kondo_ratio(options.scheme)


def model_and_options(
    drive: Drive, keywords: dict[str, Any], adiabatic: bool = False
) -> tuple[Model, Options]:
    """Sort and check the keywords of a call."""
    given = {name: keywords[name] for name in PARAMETERS if name in keywords}
    settings = {name: value for name, value in keywords.items() if name not in given}
    energies = (parse_quantity(n, given.get(n, 0.0), PARAMETERS[n].dimension)[0] for n in ENERGIES)
    options = Options.from_keywords(settings, default_scheme(any(energies)))
    unit_uev = unit_micro_ev(options)
    model = Model.checked(given, unit_uev, options.g_factor)
    if isinstance(drive, Drive):
        of_drive, of_model = drive._units_given(), sort_by_unit(given)
        check_units(of_drive.lab + of_model.lab, of_drive.plain + of_model.plain, options.g_factor)
        if not adiabatic:
            drive._check_frequency(bool(model.gate_depth))
    return model, options


def check_model(model: Model, options: Options) -> None:
    """Refuse what these options cannot solve, whatever the drive."""
    check_scheme(model, flow_of(options.scheme))
    for name in ENERGIES:
        energy = abs(getattr(model, name))
        if (
            energy
            and 100 * (energy := energy * unit_size(options.scheme, options.unit)) > options.lambda0
        ):
            raise InputError(
                f"The {name} is {energy:.3g} T_K', too near the cutoff lambda0 = "
                f"{options.lambda0:g} T_K'. Keep it below 1% of lambda0 (at most 1e12)."
            )


def restate(drive: Drive, model: Model, options: Options, adiabatic: bool = False) -> Task:
    if not isinstance(drive, Drive):
        raise InputError(f"Give a drive, such as Harmonic(v_avg=1.0), not {drive!r}.")
    check_model(model, options)
    drive = drive._in_theory_units(unit_micro_ev(options))
    size = unit_size(options.scheme, options.unit)
    omega = 0.0 if adiabatic else size * float(drive.omega)
    flow = flow_of(options.scheme)
    problem = Problem(drive._series(size), omega, model.for_the_flow(size), flow, options.lambda0)
    v_avg, modes = problem.v_avg, problem.modes
    if options.g_osc and not len(modes) and isinstance(drive, Harmonic):
        problem = problem.with_bias(v_avg, np.zeros(1, complex))  # a linear response needs matrices
    elif options.g_osc and not modes[:1].any():
        raise InputError("g_osc needs a drive with a first harmonic; this one has none.")
    if model.gate_depth:
        gate = Series(0.0, np.array([cosine(model.gate_depth, model.gate_phase)]))
        problem = problem._replace(series={**problem.series, "gate": gate})
        problem = problem if len(modes) else problem.with_bias(v_avg, np.zeros(1, complex))
    problem = problem if problem.is_driven else problem._replace(omega=0.0)

    largest = abs(v_avg) + problem.swing + problem.omega
    if 100 * largest > options.lambda0:
        raise InputError(
            f"The drive reaches {largest:.3g} T_K', too near the cutoff lambda0 = "
            f"{options.lambda0:g} T_K'. Keep the drive below 1% of lambda0 (at most 1e12)."
        )
    reflected = v_avg < 0 and problem.symmetries.mirror
    problem = problem.with_bias(-v_avg, problem.modes) if reflected else problem
    if not (isinstance(drive, Sampled) and problem.omega and len(modes) > drive.max_harmonic):
        return Task(drive, problem, reflected, 0.0, ())
    cut = problem.with_bias(problem.v_avg, modes[: drive.max_harmonic])
    error = cutting_error(problem, cut)
    note = (
        f"The spectrum was cut after harmonic {drive.max_harmonic} of {len(modes)}, which adds "
        f"{error:.1e} to the error. Raise max_harmonic, or smooth the waveform."
    )
    return Task(drive, cut, reflected, error, (note,))


def bias_scale_for(drive: Harmonic, model: Model, options: Options) -> BiasScale:
    """For the V_osc and Ω of this drive, in the options' unit."""
    problem = restate(drive, model, options).problem
    return bias_scale(problem, options.tol, unit_size(options.scheme, options.unit))


def bias_curve_for(
    solve: Solve, drive: Harmonic, model: Model, options: Options, tol: float
) -> BiasCurve:
    """For the V_osc and Ω of this drive, in the options' unit. It is interpolated to `tol`."""
    problem, scale = restate(drive, model, options).problem, bias_scale_for(drive, model, options)
    return curve_in(
        options.scheme, solve, problem, scale, tol, unit_size(options.scheme, options.unit)
    )


def plan_for(
    task: Task, options: Options, smooth: bool = False, together: bool = False, double: bool = False
) -> tuple[Plan, float, Flow | None]:
    """The plan, the tolerance that it aims at, and the flow if the user has pinned a truncation."""
    if smooth:
        return smooth_plan(task.problem, options.tol, together), options.tol, None
    # There is no use in solving far more accurately than the cut spectrum allows.
    tol = max(options.tol - task.cut_error, options.tol / 3, min(task.cut_error / 10, 1e-3))
    if options.n_max is None and options.shifts is None:
        plan = make_plan(
            task.problem, tol, options.gauge, g_osc=options.g_osc, together=together, double=double
        )
        return plan, tol, None
    if (options.g_osc or task.problem.depth) and options.n_max == 0:
        raise InputError(f"{'g_osc' if options.g_osc else 'A gate'} needs n_max of at least 1.")
    gauge = options.gauge or ("coupling" if options.shifts == 0 else "potential")
    plan = make_plan(
        task.problem, tol, gauge, options.g_osc, options.shifts == 0, options.g_osc, double=double
    )
    return plan, tol, plan.pin(options.n_max, options.shifts)


def _adiabatic(problem: Problem, options: Options) -> Solution:
    def outcome_of(values: Observed) -> Outcome:
        numbers = {
            name: float(values[name]) for name in NUMBERS if name in values.keys() - FROM_MODES
        }
        return Outcome(values["conductance_modes"], values["current_modes"], numbers)

    curve = instant_curve(problem.scheme, problem.model, problem.cutoff, options.tol)
    values, times = adiabatic_limit(curve, np.append(problem.v_avg, problem.modes), options.tol)
    outcome, error = outcome_of(values), float(values["error"])
    if not options.g_osc:
        return Solution(outcome, error)
    size = _ADIABATIC_STEP * (5 + 2 * abs(problem.modes[0]))
    above, below = (
        outcome_of(follow_instantly(curve, np.append(side.v_avg, side.modes), times))
        for side in either_side(problem, size)
    )
    slopes = mean_and_slope(above, below, size)
    outcome = outcome._replace(response=slopes.response, gamma_response=slopes.gamma_response)
    return Solution(outcome, error, _ADIABATIC_GAIN * error * abs(outcome.conductance[0]))


def needs_a_flow(problem: Problem, options: Options) -> bool:
    given = problem.model, problem.v_avg, problem.swing, problem.omega
    return options.scheme != NRG or math.isinf(error_without_flow(*given, options))


class Prepared(NamedTuple):
    """A point that is ready to be solved."""

    task: Task
    model: Model
    options: Options
    needs_flow: bool
    planned: tuple[Plan, float, Flow | None] | None  # as from `plan_for`, if matrices are needed


def _on_a_near_resonance(task: Task, tol: float) -> Task:
    """V_avg = kΩ has a method of its own, whose result differs from the usual one within `tol`.

    An optimiser often starts there, and must not see that jump in its first finite difference.
    """
    problem = task.problem
    if not problem.omega:
        return task
    offset = math.remainder(problem.v_avg, problem.omega)
    if not 0 < abs(offset) < _NEAR_RESONANCE * tol * max(1, abs(problem.v_avg)):
        return task
    resonant = problem.with_bias(problem.v_avg - offset, problem.modes)
    return task._replace(problem=resonant, offset=offset)


def prepare_point(
    drive: Drive,
    model: Model,
    options: Options,
    adiabatic: bool = False,
    smooth: bool = False,
    together: bool = False,
    double: bool = False,
) -> Prepared:
    """`double` gives up some speed for a result that finite differences can be taken of.

    `smooth` gives up more, for the same method at every bias, as the nodes of a curve need.
    """
    task = restate(drive, model, options, adiabatic)
    if double and not options.is_pinned:
        task = _on_a_near_resonance(task, options.tol)
    is_adiabatic = task.problem.is_driven and task.problem.omega == 0
    needs_flow, planned = needs_a_flow(task.problem, options), None
    if needs_flow and not is_adiabatic:
        planned = plan_for(task, options, smooth, together, double)
    return Prepared(task, model, options, needs_flow, planned)


def solve_point(
    drive: Drive, model: Model, options: Options, threads: int, adiabatic: bool = False
) -> Result:
    return alone(
        search_point(prepare_point(drive, model, options, adiabatic, double=True)), threads
    )


def search_point(point: Prepared) -> Search[Result]:
    task, model, options, needs_flow, _ = point
    # These stay, unless the method has something to say of them.
    values: dict[str, Any] = {"n_max": 0, "shifts": 0, "steps": 0, "flops": 0}
    if needs_flow:
        values |= yield from _by_the_flow(point)
    else:
        values |= _in_the_tunnelling_limit(task.problem, options)
    values["error"] += task.cut_error
    if task.offset:
        more = task.offset / math.pi * values["conductance_modes"]
        values["current_modes"] = values["current_modes"] + more
    if options.g_osc:
        values["g_osc_error"] += task.cut_error * abs(values["conductance_modes"][0])
    values = mirrored(values) if task.reflected else values
    values = in_energy_unit(values, unit_size(options.scheme, options.unit))
    return Result(
        g_osc=values.pop("g_osc", None),
        **values,
        notes=task.notes,
        drive=task.drive,
        **vars(model),
        scheme=options.scheme,
        unit=options.unit,
        unit_uev=unit_micro_ev(options),
        tol=options.tol,
        lambda0=options.lambda0,
    )


def _in_the_tunnelling_limit(problem: Problem, options: Options) -> dict[str, Any]:
    rows = without_flow(problem, np.array([problem.v_avg]), options)
    values = {name: rows[name][0] if name in MODES else rows[name].item() for name in rows}
    return values | {"gauge": "tunnelling"}


def _by_the_flow(point: Prepared) -> Search[dict[str, Any]]:
    """The fields of a `Result` that the flow decides, in T_K'."""
    problem, options = point.task.problem, point.options
    how: dict[str, Any] = {"gauge": "adiabatic"}
    if point.planned is None:
        solution = amendment(options.scheme, problem, options.tol)(_adiabatic(problem, options))
    else:
        plan, tol, flow = point.planned
        amend = amendment(options.scheme, problem, tol, options.n_max)
        if flow is None:
            solution = yield from refining(problem, plan, tol, amend)
        else:
            solution = amend((yield from pinned(problem, flow, tol)))
        finest = solution.terms[0][1]
        how = {
            "n_max": len(solution.outcome.current) - 1,
            "shifts": finest.settings.shifts,
            "gauge": finest.settings.gauge,
            "steps": len(finest.schedule) - 1,
            "flops": solution.flops,
        }
    values = {**solution.outcome.observed, "error": solution.error, **how}
    if options.g_osc:
        values |= {
            "g_osc": g_osc_of(problem, solution.outcome),
            "g_osc_error": solution.g_osc_error,
        }
    return values
