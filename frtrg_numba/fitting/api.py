"""Fits measured dI/dV traces."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.map_reader import read_map
from ..files.trace import Trace
from ..options import NRG
from .conditions import (
    Conditions,
    gather,
    unused_facts,
)
from .fields import fields_of, g_factor_warnings, warnings_of_files
from .parameters import space_of, with_g_factor, with_temperature
from .quality import misfit_warnings, pair_warnings, parameter_warnings, uncertainties
from .result import Curves, FitResult
from .schemes import scheme_for, scheme_warnings, stm_hints
from .search import search
from .theory import t_half_of


def fit(
    traces: Any,
    frequency: str | None = None,
    *,
    amplitudes: Sequence[str] | None = None,
    fix: Mapping[str, Any] | None = None,
    bounds: Mapping[str, tuple[Any, Any]] | None = None,
    free: Sequence[str] = (),
    scheme: str | None = None,
    progress: bool = True,
    temperature: str | Sequence[str] | None = None,
    lock_in_rms: str | None = None,
    lock_in_peak: str | None = None,
    series_resistance: str | None = None,
    window: tuple[str | None, str | None] | None = None,
    field: str | Sequence[str] | None = None,
    g_factor: float | None = None,
    stm: bool = False,
) -> FitResult:
    """Fit the theory to measured dI/dV traces by least squares. It needs no starting values.

    The model is G(V) = offset + scale·G_avg(V - v_shift), as the instrument sees it.

    Args:
        traces: One or several files, or `Trace` objects such as `read_trace` and `read_map` return.
            A map against the drive's amplitude or power, the temperature or the magnetic field is
            fitted whole.
        frequency: Ω/2π, such as "13.47GHz". Without it the trace is taken to have no drive.
        amplitudes: The nominal peak V_osc of each trace, such as ["20uV", "40uV"]. The traces then
            share all parameters, and `calibration` = true/nominal V_osc replaces `v_osc`.
        fix: Values for any of t_k, v_osc, calibration, v_shift, scale, offset, x_left, slope,
            fano_phase and g_factor. Energies and voltages take a unit; a plain offset is in the
            first trace's unit, a slope in that per µV, and the phase in radians.
        bounds: (low, high) for any of them; None leaves a side as it is.
        free: Any of "temperature", "slope", "fano_phase", "x_left" and "g_factor". Bounds free
            them too.
        scheme: The theory, as for `conductance`. None takes the exact line shape "nrg" wherever
            it holds, and otherwise "nlo". That is needed only under a drive with two strong leads.
        progress: Whether to show the progress.
        temperature: The electrons' temperature, such as "110mK", or one for each trace. By default
            it is zero.
        lock_in_rms: The lock-in's rms modulation at the sample, such as "8uV".
        lock_in_peak: The same as a peak amplitude.
        series_resistance: The resistance of filters and leads, such as "2kOhm".
        window: The range of the bias to fit, such as ("-1mV", "1mV").
        field: The magnetic field, such as "0.5T", or one for each trace; or the Zeeman splitting,
            such as "80uV". With a g factor, the default is what the files state.
        g_factor: The dot's g factor, for a field in tesla. If it is free, this is only a start.
        stm: Whether one lead is the tip of an STM, and so far weaker than the other. Then x_left
            is zero, `scale` is the peak's height at T = 0 in 2e²/h, and "nrg" holds under a drive.

    Returns:
        A `FitResult`. Read its `warnings` before you quote it.

    Raises:
        InputError: If a file is unclear, a value lacks its unit, or a trace has too few points.

    Example:
        >>> result = fr.fit("examples/synthetic-trace.csv", frequency="13.47GHz")
        >>> print(f"V_osc = {result.values['v_osc']:.0f} µV")
        V_osc = 84 µV
    """
    read = _read(traces)
    if isinstance(temperature, list | tuple) and len(temperature) == 1:
        temperature = temperature[0]
    instrument = (lock_in_rms, lock_in_peak, series_resistance)
    freed = [free] if isinstance(free, str) else free
    named = {
        str(name).replace("-", "_").strip().lower()
        for name in (*freed, *(fix or ()), *(bounds or ()))
    }
    fields = fields_of(read, field, g_factor is not None or "g_factor" in named)
    conditions = Conditions(frequency, amplitudes, temperature, *instrument, window, fields)
    data = gather(read, conditions)
    # Inside, "amplitude" is whichever of the two the user sees.
    public = {"amplitude": "calibration" if data.has_nominal else "v_osc"}
    if stm not in (True, False):
        raise InputError(f"stm must be True or False, not {stm!r}.")
    space = space_of(data, public, fix or {}, bounds or {}, freed, read[0].g_unit, stm)
    space = with_temperature(space, temperature, data.has_own_temperatures)
    space = with_g_factor(space, g_factor if data.has_tesla else None)
    scheme = scheme_for(scheme, data, space)
    is_warm = "temperature" in space.bounds or bool(
        space.fixed.get("temperature") or any(data.temperatures)
    )

    is_dear = data.omega and (is_warm or read[0]._place or any(data.fields))
    roughly = bool(is_dear or scheme == NRG)  # which takes two flows for each curve
    theory, minima, jacobian = search(data, space, scheme, roughly, progress)
    residuals = theory.residuals((best := minima[0]).point)
    errors, correlations = uncertainties(jacobian, residuals)

    names = [public.get(name, name) for name in space.bounds]
    by_name = dict(zip(space.bounds, errors, strict=True))
    by_pair = {
        a: dict(zip(names, row.tolist(), strict=True))
        for a, row in zip(names, correlations, strict=True)
    }
    found = [*warnings_of_files(read, fields), *g_factor_warnings(by_pair)]
    found += scheme_warnings(scheme, data, space, best.point, residuals)
    found += parameter_warnings(data, space, minima, by_name, public)
    found += [*pair_warnings(names, correlations), *misfit_warnings(residuals, data)]
    if not theory.converged(best.point):
        found.append("Some theory points missed their numerical tolerance.")
    point = dict(best.point)
    if "fano_phase" in space.bounds and space.bounds["fano_phase"] == (-math.inf, math.inf):
        point["fano_phase"] = (point["fano_phase"] + math.pi / 2) % math.tau - math.pi / 2
    remarks = [note for trace in read for note in trace.notes]
    remarks += stm_hints(read, space, point)
    return FitResult(
        values={public.get(name, name): value for name, value in point.items()},
        errors=dict(zip(names, errors.tolist(), strict=True)),
        correlations=by_pair,
        warnings=tuple(found),
        rms=float(np.sqrt(np.mean(residuals**2))),
        traces=tuple(read),
        _data=data,
        _curves=[
            Curves(data.seen(point, peak), data.bare(point, peak))
            for peak in data.peaks(point, theory)
        ],
        _scheme=scheme,
        _t_half=t_half_of(scheme),
        _remarks=tuple(dict.fromkeys([*remarks, *unused_facts(read, conditions, is_warm)])),
    )


def _read(traces: Any) -> list[Trace]:
    is_one = isinstance(traces, str) or hasattr(traces, "attrs") or not hasattr(traces, "__iter__")
    sources = [traces] if is_one else traces
    return [t for each in sources for t in ([each] if isinstance(each, Trace) else read_map(each))]
