"""Fits measured dI/dV traces."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from typing import Any

import numpy as np
from tqdm import tqdm

from ..errors import InputError, choice
from ..files.trace import Trace
from ..files.trace_reader import read_trace
from ..machine import available_threads
from ..options import Options
from ..units import CONDUCTANCE, lab_units, micro_ev, parse_quantity
from .quality import misfit_warnings, pair_warnings, parameter_warnings, uncertainties
from .result import FitResult
from .search import Minimum, Space, starting_points
from .theory import Data, Theory

Source = Trace | str | PathLike[str]
_FEWEST_POINTS = 10
_MOST_PHOTONS = 14


def fit(
    traces: Source | Sequence[Source],
    frequency: str | None = None,
    *,
    amplitudes: Sequence[str] | None = None,
    fix: Mapping[str, Any] | None = None,
    bounds: Mapping[str, tuple[Any, Any]] | None = None,
    free: Sequence[str] = (),
    scheme: str = "nlo",
    progress: bool = True,
) -> FitResult:
    """Fit G(V) = offset + scale·G_avg(V - v_shift; v_osc, Ω, t_k, x_left) by least squares.

    The theory is for zero temperature; the scale only stands in for heating.

    Args:
        traces: One or several files, or `Trace` objects such as `read_trace` returns.
        frequency: Ω/2π, such as "13.47GHz". Without it the trace is taken to have no drive.
        amplitudes: The nominal V_osc of each trace, such as ["20uV", "40uV"]. The traces then
            share all parameters, and `calibration` = true/nominal V_osc replaces `v_osc`.
        fix: Values for any of t_k, v_osc, calibration, v_shift, scale, offset and x_left.
            Energies and voltages take a unit; a plain offset is in the first trace's unit.
        bounds: (low, high) for any of them; None leaves a side as it is.
        free: ["x_left"] frees it, as bounds on it do. Otherwise it is 1/2.
        scheme: As for `solve`.
        progress: Whether to show the progress.
    """
    sources = [traces] if isinstance(traces, Trace | str | PathLike) else list(traces)
    read = [source if isinstance(source, Trace) else read_trace(source) for source in sources]
    data, options = _gather(read, frequency, amplitudes), Options(scheme, tol=3e-4)
    # Inside, "amplitude" is whichever of the two the user sees.
    public = {"amplitude": "v_osc" if amplitudes is None else "calibration"}
    space = _space(data, public, fix or {}, bounds or {}, [free] if isinstance(free, str) else free)

    bar = tqdm(
        desc="starting values", bar_format="{desc}: {n} curves, {elapsed}", disable=not progress
    )
    with bar, ThreadPoolExecutor(available_threads()) as pool:
        theory = Theory(data, options, pool, bar.update)
        minima = _explore(theory, space, starting_points(data, space, options), bar)
        best = minima[0].point
        residuals, jacobian = theory.residuals(best), space.jacobian(theory.residuals, best)
        errors, correlations = uncertainties(jacobian, residuals)
        curves = [theory.curves(best)(best["amplitude"] * nominal) for nominal in data.nominal]

    names = [public.get(name, name) for name in space.bounds]
    by_name = dict(zip(space.bounds, errors, strict=True))
    found = [*parameter_warnings(data, space, minima, by_name, public)]
    found += [*pair_warnings(names, correlations), *misfit_warnings(residuals, data)]
    if not theory.converged(best):
        found.append("Some theory points missed their numerical tolerance.")
    return FitResult(
        values={public.get(name, name): value for name, value in best.items()},
        errors=dict(zip(names, errors.tolist(), strict=True)),
        correlations={
            a: dict(zip(names, row.tolist(), strict=True))
            for a, row in zip(names, correlations, strict=True)
        },
        warnings=tuple(found),
        rms=float(np.sqrt(np.mean(residuals**2))),
        traces=tuple(read),
        _data=data,
        _curves=curves,
    )


def _gather(traces: list[Trace], frequency: str | None, amplitudes: Sequence[str] | None) -> Data:
    if not traces:
        raise InputError("Give at least one trace.")
    omega = 0.0 if frequency is None else micro_ev("frequency", frequency)
    if frequency is not None and omega <= 0:
        raise InputError("The frequency must be positive. For a trace without drive, leave it out.")
    nominal = [1.0] * len(traces)
    if amplitudes is not None or (omega and len(traces) > 1):
        if not omega or amplitudes is None or len(amplitudes) != len(traces):
            raise InputError(
                f"Give the frequency, and one nominal amplitude for each of the {len(traces)} "
                "traces, as in --amplitude 20uV --amplitude 40uV."
            )
        nominal = [micro_ev("amplitude", amplitude) for amplitude in amplitudes]
        if min(nominal) < 0 or max(nominal) == 0:
            raise InputError("Amplitudes must not be negative, and at least one must be positive.")
    voltages, conductances = zip(
        *(trace._in_units(traces[0].g_unit) for trace in traces), strict=True
    )
    for trace, voltage, conductance in zip(traces, voltages, conductances, strict=True):
        if (count := len(np.unique(voltage))) < _FEWEST_POINTS:
            raise InputError(
                f"{trace.name} has {count} distinct voltages; a fit needs {_FEWEST_POINTS}."
            )
        if not np.ptp(conductance):
            raise InputError(f"{trace.name}: the conductance is constant. Check --g-column.")
        if omega and not 0.01 < np.ptp(voltage) / omega < 1000:
            raise InputError(
                f"{trace.name} spans {np.ptp(voltage):.3g} µV, but a photon is {omega:.3g} µeV. "
                "Check the units of the voltage and of the frequency."
            )
    unit = lab_units().get(traces[0].g_unit)
    quantum = 1 / unit.size if unit else 1.0
    return Data(list(voltages), list(conductances), nominal, omega, quantum)


def _space(
    data: Data,
    public: dict[str, str],
    fix: Mapping[str, Any],
    bounds: Mapping[str, tuple[Any, Any]],
    free: Sequence[str],
) -> Space:
    voltage = np.concatenate(data.voltages)
    span, per_photon, contrast = (
        np.ptp(voltage),
        data.omega / max(data.nominal),
        np.ptp(data.measured),
    )
    limits = {
        "t_k": (span / 2000, 10 * span),
        "amplitude": (0.0, _MOST_PHOTONS * per_photon),
        "v_shift": (voltage.min() - span / 2, voltage.max() + span / 2),
        "scale": (0.0, math.inf),
        "offset": (-math.inf, math.inf),
        "x_left": (0.002, 0.5),  # x_left and 1 - x_left are alike
    }
    steps = {"t_k": 0.02, "amplitude": 0.02 * per_photon, "v_shift": span / 2000, "x_left": 0.03}
    steps |= {"scale": contrast / data.quantum / 20, "offset": contrast / 50}
    inner = {public.get(name, name): name for name in limits if data.omega or name != "amplitude"}

    def named(name: str) -> str:
        return inner[choice("A parameter of this fit", name.replace("-", "_"), inner)]

    def number(name: str, value: Any) -> float:
        shown = public.get(name, name)
        if shown in ("t_k", "v_osc", "v_shift"):
            parsed = 0.0 if value in (0, "0") else micro_ev(shown, value)
        else:
            parsed, unit = parse_quantity(shown, value, CONDUCTANCE if name == "offset" else None)
            parsed *= unit.size * data.quantum if unit else 1
        if (parsed < 0 and name not in ("v_shift", "offset")) or (name == "x_left" and parsed >= 1):
            raise InputError(f"{shown} cannot be {value}: keep it positive, and x_left below 1.")
        return parsed

    fixed = {named(name): number(named(name), value) for name, value in fix.items()}
    if zero := [name for name in ("t_k", "x_left") if fixed.get(name) == 0]:
        raise InputError(f"{zero[0]} cannot be fixed at 0; give a positive value.")
    loose = {named(name) for name in (*bounds, *free)}
    if both := loose & set(fixed):
        raise InputError(f"{public.get(min(both), min(both))} is both fixed and free. Choose one.")
    for name, pair in bounds.items():
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"The bounds of {name} must be a pair (low, high).")
        given = zip(pair, limits[key := named(name)], strict=True)
        low, high = (default if value is None else number(key, value) for value, default in given)
        if not low < high:
            raise InputError(f"The lower bound of {name} must be below the upper one.")
        limits[key] = (low or limits[key][0] if key in ("t_k", "x_left") else low, high)
    fixed = (
        ({} if "x_left" in loose else {"x_left": 0.5})
        | ({} if data.omega else {"amplitude": 0.0})
        | fixed
    )
    return Space(fixed, {name: limit for name, limit in limits.items() if name not in fixed}, steps)


def _explore(
    theory: Theory, space: Space, starts: list[dict[str, float]], bar: Any
) -> list[Minimum]:
    """Take a few steps from each start, and follow those that can still win; best first."""
    trials: list[Minimum] = []
    for number, start in enumerate(starts, start=1):
        bar.set_description_str(f"start {number} of {len(starts)}")
        first = space.with_best_line(theory.data, start, theory.curves(start))
        if not trials or first.squares < 4 * min(trial.squares for trial in trials):
            trials.append(space.minimise(theory.residuals, first.point, 4))
    bar.set_description_str("refining")
    minima: list[Minimum] = []
    for trial in sorted(trials, key=lambda trial: trial.squares):
        hopeful = not minima or trial.squares < 1.5 * minima[0].squares
        go_on = hopeful and not trial.settled
        minima.append(space.minimise(theory.residuals, trial.point, 25) if go_on else trial)
    return sorted(minima, key=lambda minimum: minimum.squares)
