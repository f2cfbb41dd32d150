"""The model without a drive: the Kondo temperature, G(V) and I(V), and the adiabatic limit."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray

from ..core.model import Model
from ..core.observables import (
    FROM_MODES,
    MODES,
    NUMBERS,
    Observed,
    error_scale,
    in_energy_unit,
    with_derived,
)
from ..core.options import DEFAULT_CUTOFF, NRG, flow_of
from ..drives.series import modes_of, on_period
from ..kondo.bias_scale import bias_scale
from ..kondo.exact.line_shape import t_half_in_rg_units
from ..kondo.flow.problem import Problem
from ..kondo.flow.run import run
from ..kondo.gate import nodes, to_series
from .bias_curve import BiasCurve
from .corrected import amendment
from .corrected_curve import curve_in
from .first_plan import make_plan
from .refine import Solution, refine

_MOST_TIMES = 2**20
_SOLVES_SHARE, _INTERPOLATION_SHARE, _TIMES_SHARE = 1 / 8, 1 / 2, 1 / 4  # of `tol`
_SMOOTH_IN_LN_T = 1.5  # G(T) has its nearest singularities at imaginary T, so π/2 away in ln T

# The observables at voltages whose last axis runs over even times of one period.
InstantCurve = Callable[[NDArray], Observed]


def _at_half_conductance(
    scheme: str, problem_at: Callable[[float], Problem], guess: float, tol: float
) -> float:
    """The energy at which G = e²/h."""
    settings = make_plan(problem_at(guess), tol, None, smooth=True).fine

    def excess(energy: float) -> float:
        problem = problem_at(energy)
        by_flow = Solution(run(problem, settings).outcome, tol)
        return float(amendment(scheme, problem, tol)(by_flow).outcome.conductance[0].real - 0.5)

    # The secant method: importing SciPy's would take longer than the whole solve.
    before, energy = 0.98 * guess, guess
    excess_before = excess(before)
    while abs(energy - before) > 1e-8:
        here = excess(energy)
        before, energy = energy, energy - here * (energy - before) / (here - excess_before)
        excess_before = here
    return energy


@cache
def kondo_ratio(scheme: str) -> float:
    """T_K/T_K', where T_K is the voltage at which G = e²/h for symmetric coupling."""
    return _at_half_conductance(
        scheme,
        lambda voltage: Problem.biased(voltage, [], 0.0, Model(), flow_of(scheme), DEFAULT_CUTOFF),
        10.0 if scheme == "lo" else 3.4,
        1e-7,
    )


@cache
def half_temperature(scheme: str) -> float:
    """T*/T_K, where T* is the temperature at which G = e²/h in equilibrium.

    "nlo-ga-exact" is not known at T > 0, and takes the ratio of "nlo-ga".
    """
    if scheme == NRG:
        return t_half_in_rg_units() / kondo_ratio(NRG)
    scheme = scheme.removesuffix("-exact")
    in_rg_units = _at_half_conductance(
        scheme,
        lambda T: Problem.biased(0.0, [], 0.0, Model(temperature=T), scheme, DEFAULT_CUTOFF),
        10.0 if scheme == "lo" else 2.0,
        1e-4,
    )
    return in_rg_units / kondo_ratio(scheme)


@lru_cache(maxsize=64)
def static_curve(scheme: str, model: Model, cutoff: float, tol: float) -> BiasCurve:
    """All observables without a drive, with energies in T_K'."""
    at_rest = Problem.biased(0.0, [], 0.0, model, flow_of(scheme), cutoff)
    of_solves = _SOLVES_SHARE * tol

    def solve_at(voltage: float) -> Observed:
        problem = at_rest.with_bias(voltage, at_rest.modes)
        plan = make_plan(problem, of_solves, None, True)
        solution = refine(problem, plan, of_solves, amendment(scheme, problem, of_solves))
        values, finest = with_derived(solution.outcome.observed), solution.terms[0][1]
        settings = {"shifts": finest.settings.shifts, "steps": len(finest.schedule) - 1}
        return {n: values[n] for n in NUMBERS if n in values} | settings | {"error": solution.error}

    def solve(voltages: NDArray) -> Observed:
        rows = [*map(solve_at, voltages.tolist())]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    return curve_in(scheme, solve, at_rest, bias_scale(at_rest, tol), _INTERPOLATION_SHARE * tol)


def instant_curve(scheme: str, model: Model, cutoff: float, tol: float) -> InstantCurve:
    """As `static_curve`, but each instant has its own T_K' if there is a gate."""
    resting = model.without_gate()
    if not (depth := model.gate_depth):
        return static_curve(scheme, resting, cutoff, tol)
    # In units of T_K'(t) the temperature varies, so curves at a few values of it are interpolated.
    count = 2 + math.ceil(-math.log(tol / 4) / math.asinh(_SMOOTH_IN_LN_T / abs(depth)))
    models = [resting.for_the_flow(math.exp(-depth * x)) for x in nodes(count)]
    curves = [static_curve(scheme, m, cutoff, tol / 2) for m in dict.fromkeys(models)]

    def at(voltage: NDArray) -> Observed:
        x = np.cos(np.linspace(0, math.tau, voltage.shape[-1], endpoint=False) + model.gate_phase)
        t_k, found = np.exp(depth * x), dict[str, Any](error=0)
        weights = np.einsum("tk,kn->nt", chebvander(x, len(curves) - 1), to_series(len(curves)))
        last_term = 0 * voltage
        for curve, weight, last in zip(curves, weights, to_series(len(curves))[-1], strict=True):
            values = in_energy_unit(curve(voltage / t_k), 1 / t_k)
            found |= {n: found.get(n, 0) + weight * values[n] for n in values.keys() & NUMBERS}
            found["error"] = found["error"] + abs(weight) * values["error"]
            last_term += last * values["g_avg"] * (len(curves) > 1)
        return found | {"error": found["error"] + abs(last_term) / (found["g_avg"] + 1e-200)}

    return at


def follow_instantly(curve: InstantCurve, spectra: NDArray, times: int) -> Observed:
    """The adiabatic limit, I(t) = I_static(V(t)), from samples at so many times of a period.

    The last axis of `spectra` has V_0, V_1, …. Any other axis runs over drives.
    """
    samples = curve(on_period(spectra, times))
    values = {"error": samples["error"].max(axis=-1)}
    for name in samples.keys() & NUMBERS:
        if name in FROM_MODES:
            values[FROM_MODES[name].modes] = modes_of(samples[name])[..., : times // 2]
        else:
            values[name] = samples[name].mean(axis=-1)
    return with_derived(values)


def times_needed(spectra: NDArray) -> int:
    """Fewer times a period could step over the resonance, which is about one T_K' wide."""
    orders = np.arange(spectra.shape[-1])
    needed = 8 * (len(orders) + float(np.max(abs(spectra) @ orders)) + 1)
    return min(2 ** math.ceil(math.log2(needed)), _MOST_TIMES)


def adiabatic_limit(curve: InstantCurve, spectra: NDArray, tol: float) -> tuple[Observed, int]:
    """As `follow_instantly`, with as many times as `tol` takes. Also returns their number."""
    times = times_needed(spectra)
    while True:
        values = follow_instantly(curve, spectra, times)
        # The upper half of the modes is what half as many times would have got wrong.
        tails = (abs(values[n][..., times // 4 :]).max(-1) / error_scale(n, values) for n in MODES)
        unresolved = np.maximum.reduce([*tails])
        if unresolved.max() < _TIMES_SHARE * tol or times >= _MOST_TIMES:
            return {**values, "error": values["error"] + unresolved}, times
        times *= 2
