"""The public functions for one point."""

import math
from typing import Any, NamedTuple

from ..drives import Drive
from ..errors import choice, warn, whole
from ..flow.problem import end_for, layout_for
from ..flow.run import lay_out_steps, peak_bytes
from ..linalg.jit import load_kernels
from ..machine import available_threads
from ..model import Model
from ..options import SCHEME_NAMES, Options
from ..result import Result
from . import static
from .limits import check_size
from .point import model_and_options, model_for, plan_for, restate, solve_point
from .tiny_steps import watch_for_tiny_steps

_EVALUATIONS_PER_STEP = 6


def solve(
    drive: Drive,
    x_left: float = 0.5,
    scheme: str = "nlo",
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
    g_factor: float | None = None,
    t_k: str | None = None,
    threads: int | None = None,
) -> Result:
    """Solve the Floquet real-time RG equations for one drive.

    Args:
        drive: The bias voltage, such as `Harmonic(v_avg, v_osc, omega)`.
        x_left: The left lead's share of the coupling, from 0 to 1.
        scheme: "nlo" (the paper's), "lo", "nlo-ga" or "nlo-ga-exact".
        tol: The numerical error to stay within: |ΔG_n| ≤ tol·|G_0| and |ΔI_n| ≤ tol·max|I_n|.
        unit: The energy unit of inputs and outputs: "tk", where G(V = T_K) = e²/h, or "rg", the
            flow's invariant T_K'.
        g_osc: Also compute G_osc = π dI_osc/dV_osc, and its error.
        lambda0: The cutoff Λ_0, always in T_K'.
        n_max: Pins the Floquet matrices to size 2·n_max + 1.
        shifts: Pins the energy shifts to -shifts … shifts.
        gauge: Pins the gauge, "potential" or "coupling".
        temperature: That of the leads, in `unit`, or such as "100mK" with `t_k`.
        field: The Zeeman splitting g·μ_B·B, in `unit`, or such as "80uV" or "1.5T" with `t_k`. It
            needs the scheme "nlo". The theory in a field is our own, and its linear conductance
            is up to 22% too high; `error` does not cover that.
        g_factor: The dot's g factor, for a field in tesla.
        t_k: The Kondo temperature, such as "300mK", for a drive or results in lab units.
        threads: The most threads for large matrices; by default all cores.

    Example:
        >>> round(solve(Harmonic(v_avg=1.0)).g_avg, 4)
        0.5
    """
    options = Options(scheme, tol, unit, g_osc, lambda0, n_max, shifts, gauge, t_k, g_factor)
    threads = available_threads() if threads is None else whole("threads", threads, 1)
    model = model_for(
        drive, {"x_left": x_left, "temperature": temperature, "field": field}, options
    )
    result = solve_point(drive, model, options, threads)
    if result.notes and not result.converged:
        warn(" ".join(result.notes))
    watch_for_tiny_steps(result)
    return result


def kondo_ratio(scheme: str = "nlo") -> float:
    """T_K/T_K': the "tk" unit in terms of the "rg" unit."""
    return static.kondo_ratio(choice("scheme", scheme, SCHEME_NAMES))


class Estimate(NamedTuple):
    """What a solve should need, unless its first settings have to be refined."""

    n_max: int
    memory_bytes: int  # on top of the interpreter and the loaded kernels
    flops: int


def estimate(drive: Drive, x_left: float = 0.5, **options: Any) -> Estimate:
    """Predict the size of `solve` with these arguments, without running it."""
    return estimate_point(drive, *model_and_options(drive, {"x_left": x_left, **options}))


def estimate_point(drive: Drive, model: Model, options: Options) -> Estimate:
    load_kernels()
    task = restate(drive, model, options)
    problem = task.problem
    if problem.omega == 0:
        return Estimate(0, 0, 0)
    plan, _, pinned = plan_for(task, options)
    flows = [pinned] if pinned else plan.flows().distinct()
    flops = 0
    for settings, amplitude_step in flows:
        check_size(problem, settings)
        first = math.log(min(settings.start, problem.cutoff))
        steps = len(lay_out_steps(first, end_for(problem, settings).s, settings.step)) - 1
        flops += (
            _EVALUATIONS_PER_STEP
            * (2 if amplitude_step else 1)
            * steps
            * layout_for(problem, settings).flops
        )
    memory = max(peak_bytes(problem, settings) for settings, _ in flows)
    return Estimate(max(flow.n_max for flow, _ in flows), memory, flops)
