"""Fits measured traces."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ..core.model import Model
from ..core.options import NRG, checked_scheme, flow_of
from ..engine.linalg.jit import load_kernels
from ..files.readers import read_map
from ..files.trace import Trace
from ..kondo.theory import check_scheme
from ..solver.static import half_temperature
from . import quality, spikes
from .conditions import Conditions, gather
from .data import Data
from .gate_quality import gate_warnings
from .least_squares import Minimum
from .misfit import noise_and_misfit
from .report import values_of
from .requests import requests_of, with_requests
from .result import FitResult
from .search import Theories, refit, search, theories_for
from .theory import Curves
from .uncertainty import UNDETERMINED, Linear, errors_of, limits_of_t_k

_MOST_SPIKE_ROUNDS = 3
_LOWEST_PHASES = {"fano_phase": -math.pi / 2, "gate_phase": -math.pi}


def fit(
    traces: Any,
    frequency: str | Sequence[str | None] | None = None,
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
    g_factor: float | str | None = None,
    stm: bool = False,
    per_trace: Sequence[str] = (),
    keep_spikes: bool = False,
) -> FitResult:
    """Fit the theory to measured dI/dV traces by least squares. It needs no starting values.

    The model is G(V) = offset + scale·G_avg(V - v_shift), as the instrument sees it. By default
    it fits t_k, v_shift, scale and offset, and under a drive v_osc. Any condition or fixed value
    may have an uncertainty, as in "50±10mK" or "50+-10mK", which reaches the errors.

    Args:
        traces (path or Trace, or a list of them): Files, or what `read_trace` and `read_map`
            return. A map against the drive's amplitude, power or frequency, the temperature or the
            magnetic field is fitted whole. So is a file of G against the temperature or the field.
        frequency: Ω/2π, such as "13.47GHz", or one for each trace. Without it there is no drive.
        amplitudes: The nominal peak V_osc or power of each trace, such as ["20uV", "-30dBm"]. Then
            `calibration` = true/nominal V_osc replaces `v_osc`, once for each frequency. Without
            them, all traces share one `v_osc`.
        fix: Parameters to hold, such as {"t_k": "300mK", "offset": 0}; by default none.
            Energies, voltages and the resistance take a unit; a plain offset is in the first
            trace's unit, a slope in that per µV, a curvature per µV², and the phase in radians.
            T_K can be given as "t_half", which is T*, and the calibration as "attenuation", in dB.
        bounds: Limits, such as {"v_osc": ("20uV", "90uV")}. None leaves a side as it is.
        free: What to fit beside the usual parameters. Any of "slope", "curvature",
            "fano_phase", "x_left", "temperature", "base_temperature", "g_factor",
            "series_resistance" and "gate_depth". Bounds free them too. A `gate_depth` brings a
            `gate_phase`, which is free unless you fix it. In a series, it is the depth at the
            largest amplitude.
        scheme: The theory, as for `solve`. By default it is "nrg", under any conditions.
        progress: Whether to show the progress.
        temperature: The electrons' temperature, such as "110mK", or one for each trace. By default
            it is zero.
        lock_in_rms: The lock-in's rms modulation at the sample, such as "8uV"; by default zero.
        lock_in_peak: The same as a peak amplitude. Give either, but not both.
        series_resistance: The resistance of filters and leads, such as "2kOhm"; by default zero.
            If it is free, this is only a start.
        window: The range of the bias to fit, such as ("-1mV", "1mV"); or that of a swept
            temperature. None leaves a side open, and by default all points are fitted.
        field: The magnetic field, such as "0.5T", or one for each trace; or the Zeeman splitting,
            such as "80uV". By default it is zero, or with a g factor what the files state.
        g_factor: The dot's g factor, for a field in tesla, such as 2 or "2±0.1". By default it is
            unknown. If it is free, this is only a start.
        stm: Whether one lead is the tip of an STM, and so far weaker than the other. Then x_left
            is zero, `scale` is the peak's height at T = 0 in 2e²/h, and the theory is exact.
        per_trace: What each trace fits for itself, and each direction of a trace that goes there
            and back. Any of "offset", "scale", "slope", "curvature" and "v_shift".
        keep_spikes: Whether to keep single points that lie far off. By default they are left out.

    Returns:
        A `FitResult`. Read its `warnings` before you quote it.

    Raises:
        InputError: If a file is unclear, a value lacks its unit, or a trace has too few points.

    Example:
        >>> result = fr.fit("examples/synthetic-trace.csv", frequency="13.47GHz")
        >>> print(f"V_osc = {result.values['v_osc']:.0f} µV")
        V_osc = 84 µV
    """
    read, requests = _read(traces), requests_of(fix, bounds, free, per_trace, g_factor, stm)
    instrument = (lock_in_rms, lock_in_peak, series_resistance)
    conditions = (frequency, amplitudes, temperature, *instrument, window, field)
    gathered = gather(read, Conditions(*conditions, requests.has_g_factor))
    is_spike = spikes.gross(gathered) & (not keep_spikes)
    scheme = NRG if scheme is None else checked_scheme(scheme)
    data = with_requests(spikes.without(gathered, is_spike), requests, read[0].g_unit, scheme)
    features = Model(
        temperature=float(data.is_warm),
        field=float(data.has_field),
        gate_depth=float(data.has_gate),
    )
    check_scheme(features, flow_of(scheme))
    load_kernels()  # a first compile says so, before the progress bar starts
    bar = tqdm(
        desc="starting values", bar_format="{desc}: {n} curves, {elapsed}", disable=not progress
    )
    # The matrices are small, and idle BLAS threads would spin on the cores that solve the flows.
    with bar, threadpool_limits(1, "blas"):
        theories = theories_for(data, scheme, bar)
        data, minima = search(data, theories, bar)
        pairs = zip(gathered.sweeps, data.sweeps, strict=True)
        whole = replace(data, sweeps=[sweep._replace(keys=fitted.keys) for sweep, fitted in pairs])
        data = spikes.without(whole, is_spike)
        for _ in range(0 if keep_spikes else _MOST_SPIKE_ROUNDS):
            found = spikes.among(whole, minima[0].point, theories, is_spike)
            if np.array_equal(found, is_spike):
                break
            data = spikes.without(whole, is_spike := found)
            minima = refit(data, theories, minima)
        bar.set_description_str("errors")
        return _judged(data, read, scheme, theories, minima)


def _judged(
    data: Data, traces: list[Trace], scheme: str, theories: Theories, minima: list[Minimum]
) -> FitResult:
    point, misses = dict(minima[0].point), theories.full.misses
    for name, lowest in _LOWEST_PHASES.items():
        for key in (k for k in data.keys(name) if data.free.get(k) == (-math.inf, math.inf)):
            point[key] = (point[key] - lowest) % math.tau + lowest
    (fitted := data.at(point)).residuals(point, theories.full)
    has_missed, linear = theories.full.misses > misses, Linear(data, point, theories)
    noise, misfit = noise_and_misfit(linear, traces)
    errors, correlations, budget, by_noise_alone = errors_of(linear, noise)
    limits, by_noise = None, {key: parts["noise"] for key, parts in budget.items()}
    # The table's ripples blur T_K as noise does. The other doubts only shift it.
    blur = math.hypot(by_noise["t_k"], linear.by_the_table()[0]) if "t_k" in by_noise else 0
    if not blur < UNDETERMINED * point["t_k"]:
        inflation = by_noise["t_k"] ** 2 / (linear.white_covariance()[0, 0] + 1e-300)
        limits = limits_of_t_k(linear, theories.scout, inflation)
    warnings = [
        *quality.file_warnings(fitted, traces),
        *quality.peak_warnings(fitted, traces, errors),
        *quality.limit_warnings(limits),
        *quality.parameter_warnings(data, minima, by_noise),
        *quality.pair_warnings(by_noise_alone),
        *gate_warnings(linear, noise),
        *quality.spike_warnings(data),
        *misfit,
        *["Some theory points missed their numerical tolerance."] * has_missed,
    ]
    return FitResult(
        values=values_of(fitted),
        errors=errors,
        correlations=correlations,
        warnings=tuple(dict.fromkeys(warnings)),
        rms=float(np.sqrt(np.mean((linear.residuals / data.weights) ** 2))),
        traces=tuple(traces),
        _data=data.at(point),  # without what the search remembers
        _curves=Curves(data.at(point), scheme, theories.full),
        _scheme=scheme,
        _t_half=half_temperature(scheme),
        _remarks=tuple(dict.fromkeys(quality.remarks(fitted, traces))),
        _budget=budget,
        _t_k_limits=limits,
        _is_noise_white=noise.is_white,
    )


def sources_of(traces: Any) -> list[Any]:
    is_one = isinstance(traces, str) or hasattr(traces, "attrs") or not hasattr(traces, "__iter__")
    return [traces] if is_one else [*traces]


def _read(traces: Any) -> list[Trace]:
    sources = sources_of(traces)
    return [t for each in sources for t in ([each] if isinstance(each, Trace) else read_map(each))]
