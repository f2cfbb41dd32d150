"""The public functions for one point."""

import math
from typing import Any, NamedTuple

from ..core.arguments import whole
from ..core.errors import warn
from ..core.model import Model
from ..core.options import Options, checked_scheme
from ..drives import Drive
from ..engine.compiler.dormand_prince import STAGES
from ..engine.linalg.jit import load_kernels
from ..kondo.flow.problem import Problem, end_for, layout_for
from ..kondo.flow.run import lay_out_steps, peak_bytes
from ..kondo.forecast import Forecast
from ..system.machine import available_threads
from . import static, tuning
from .plan import check_size
from .point import model_and_options, needs_a_flow, plan_for, restate, solve_point
from .result import Result


def solve(
    drive: Drive,
    x_left: float = 0.5,
    scheme: str | None = None,
    tol: float = 1e-4,
    unit: str = "tk",
    g_osc: bool = False,
    lambda0: float = 1e9,
    n_max: int | None = None,
    shifts: int | None = None,
    gauge: str | None = None,
    *,
    temperature: float | str = 0.0,
    field: float | str = 0.0,
    gate_depth: float = 0.0,
    gate_phase: float = 0.0,
    g_factor: float | None = None,
    t_k: str | None = None,
    t_half: str | None = None,
    threads: int | None = None,
) -> Result:
    """Compute the current and the conductance of the dot under one drive.

    The results are smooth enough for the finite differences of `curve_fit` and other optimisers.
    For a curve, `conductance` and `current` are faster. For a grid, use `sweep`.

    Args:
        drive: The bias voltage V(t), such as `Harmonic(v_avg, v_osc, omega)`.
        x_left: The left lead's share of the coupling, from 0 to 1.
        scheme: The theory. By default it is the paper's RG flow "nlo" if there is neither a
            temperature nor a field, and otherwise "nrg", which corrects that flow by the exact line
            shape. "lo", "nlo-ga" and "nlo-ga-exact" keep other orders of the RG equations.
        tol: The relative numerical error to stay within, from 1e-12 to 0.1.
        unit: The energy unit of plain numbers, in and out. With "tk" it is T_K, the bias at which
            G = e²/h. With "rg" it is T_K', the scale that the RG equations conserve.
        g_osc: Whether to compute G_osc = π dI_osc/dV_osc too, which doubles the time.
        lambda0: The cutoff Λ_0, at which the RG flow starts. It is always in T_K'.
        n_max: Pins the highest harmonic, and so the size 2·n_max + 1 of the Floquet matrices. By
            default it is chosen to meet `tol`.
        shifts: Pins how many multiples of the bias are kept in the energy arguments. By default it
            is chosen to meet `tol`.
        gauge: Pins whether the oscillation enters through the "potential" of the leads or through
            the phase of the "coupling". By default the cheaper one is taken.
        temperature: The temperature of the leads, in `unit`, or such as "100mK" with `t_k`.
        field: The Zeeman splitting g·μ_B·B, in `unit`, or such as "80uV" or "1.5T" with `t_k`. It
            works in the schemes "nrg" and "nlo".
        gate_depth: How far the microwaves shake the Kondo temperature, from -3 to 3. With it,
            ln T_K(t) = ln T_K + gate_depth·cos(Ωt + gate_phase), at the drive's Ω. That is our own
            derivation. It does not work in a field, or in the scheme "nlo-ga-exact".
        gate_phase: The phase in that formula, in radians.
        g_factor: The dot's g factor. Without it, a field cannot be in tesla.
        t_k: The Kondo temperature with a unit, such as "300mK". Without it or `t_half`, no other
            value can have a lab unit.
        t_half: T*, the temperature at which G is halved. Give either this or `t_k`.
        threads: The most threads for large matrices; by default one for each core. They never
            change the result.

    Returns:
        A `Result`. If it missed `tol`, its `converged` is False.

    Raises:
        InputError: If a value is out of its range, or has a lab unit while `t_k` is missing.
        TooLargeError: If the drive needs larger matrices than the limit or the memory allows.

    Example:
        >>> result = fr.solve(fr.Harmonic(v_avg=7.55, v_osc=12, omega=7.55))
        >>> round(result.g_avg, 2), result.converged
        (0.28, True)
    """
    threads = available_threads() if threads is None else whole("threads", threads, 1)
    given: dict[str, Any] = {"x_left": x_left, "temperature": temperature, "field": field}
    given |= {"gate_depth": gate_depth, "gate_phase": gate_phase}
    given |= {"scheme": scheme, "unit": unit, "t_k": t_k, "t_half": t_half, "g_factor": g_factor}
    given |= {"tol": tol, "g_osc": g_osc, "lambda0": lambda0}
    given |= {"n_max": n_max, "shifts": shifts, "gauge": gauge}
    result = solve_point(drive, *model_and_options(drive, given), threads)
    if result.notes and not result.converged:
        warn(" ".join(result.notes))
    return result


def kondo_ratio(scheme: str = "nlo") -> float:
    """Compute T_K/T_K', the ratio of the two energy units "tk" and "rg".

    Args:
        scheme: One of those of `solve`. Each has its own ratio. "nrg" takes the T_K' of "nlo" at
            the same T*.

    Returns:
        The ratio, which is a pure number.

    Raises:
        InputError: If there is no such scheme.

    Example:
        >>> round(fr.kondo_ratio(), 3)
        3.307
    """
    return static.kondo_ratio(checked_scheme(scheme))


class Estimate(NamedTuple):
    """What a solve should need, unless its first settings have to be refined."""

    n_max: int
    memory_bytes: int  # on top of the interpreter and the loaded kernels
    flops: int


def estimate(drive: Drive, x_left: float = 0.5, **options: Any) -> Estimate:
    """Predict how much a call of `solve` would need, without running it.

    Args:
        drive: The bias voltage V(t).
        x_left: The left lead's share of the coupling, from 0 to 1.
        **options: Any other arguments of `solve`, in its units, except `threads`.

    Returns:
        A named tuple of `n_max`, `memory_bytes` and `flops` (floating-point operations). A solve
        takes more if its first settings miss `tol`. The memory also suffices in a sweep, which
        solves several small points at once.

    Raises:
        InputError: If `solve` would refuse an argument.
        TooLargeError: If `solve` would refuse the drive as too large.

    Example:
        >>> fr.estimate(fr.Harmonic(v_osc=100, omega=5)).memory_bytes < 1e9
        True
    """
    given = {"x_left": x_left, **options}
    return estimate_point(drive, *model_and_options(drive, given), double=True)


def estimate_point(drive: Drive, model: Model, options: Options, double: bool = False) -> Estimate:
    load_kernels()
    task = restate(drive, model, options)
    problem = task.problem
    if problem.omega == 0:
        return Estimate(0, 0, 0)
    if not needs_a_flow(problem, options):
        return Estimate(_notable_modes(problem, options), 0, 0)
    plan, _, pinned = plan_for(task, options, double=double)
    flows = [pinned] if pinned else plan.flows().distinct()
    flops = 0
    for settings, amplitude_step in flows:
        check_size(problem, settings)
        first = math.log(min(settings.start, problem.cutoff))
        steps = len(lay_out_steps(first, end_for(problem, settings).s, settings.step)) - 1
        evaluations = STAGES * steps * (2 if amplitude_step else 1)
        flops += evaluations * layout_for(problem, settings).flops
    memory = max(peak_bytes(problem, settings) for settings, _ in flows)
    if not pinned:
        memory = max(memory, plan_for(task, options, together=True)[0].lanes_bytes())
    n_max = max(flow.n_max for flow, _ in flows)
    if plan.forecast.pole:  # then a result has more modes than its matrices have functions
        n_max = _notable_modes(problem, options)
    return Estimate(n_max, memory, flops)


def _notable_modes(problem: Problem, options: Options) -> int:
    return Forecast(problem).n_max(tuning.KEPT_MODES * options.tol, "potential")
