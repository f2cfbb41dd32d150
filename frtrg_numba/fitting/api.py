"""Fits measured traces."""

from collections.abc import Mapping, Sequence
from typing import Any

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ..core.arguments import flag
from ..core.options import NRG, checked_scheme
from ..engine.linalg.jit import load_kernels
from ..files.readers import read_map
from ..files.trace import Trace
from .course import Course
from .model.request import FitRequest, choices_of
from .output.result import FitResult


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

    The model is G(V) = offset + scale·G_avg(V - v_shift), as the instrument sees it. It fits t_k,
    v_shift and offset, under a drive v_osc, and the temperature unless it is given. In real units
    the peak's height gives x_left, and the scale stays 1; else both are fitted. It applies what a
    file states, and adds the background that the data ask for. Any condition or fixed value may
    have an uncertainty, as in "50±10mK" or "50+-10mK", which reaches the errors.

    Args:
        traces (path or Trace, or a list of them): Files, or what `read_trace` and `read_map`
            return. A map against the drive's amplitude, power or frequency, the temperature or the
            magnetic field is fitted whole. So is a file of G against the temperature or the field.
        frequency: Ω/2π, such as "13.47GHz", or one for each trace. By default it is what a file
            states, or else there is no drive. Zero switches a stated drive off.
        amplitudes: The nominal peak V_osc or power of each trace, such as ["20uV", "-30dBm"]. Then
            `calibration` = true/nominal V_osc replaces `v_osc`, once for each frequency. Without
            them, all traces share one `v_osc`.
        fix: Parameters to hold, such as {"t_k": "300mK", "offset": 0}; by default none.
            Energies, voltages and the resistance take a unit; a plain offset is in the first
            trace's unit, a slope in that per µV, a curvature per µV², and the phase in radians.
            T_K can be given as "t_half", which is T*, and the calibration as "attenuation", in dB.
        bounds: Limits, such as {"v_osc": ("20uV", "90uV")}. None leaves a side as it is.
        free: What to fit beside the usual parameters. Any of "slope", "curvature",
            "fano_phase", "scale", "temperature", "base_temperature", "g_factor",
            "series_resistance" and "gate_depth". Bounds free them too. A `gate_depth` brings a
            `gate_phase`, which is free unless you fix it. In a series, it is the depth at the
            largest amplitude.
        scheme: The theory, as for `solve`. By default it is "nrg", under any conditions.
        progress: Whether to show the progress.
        temperature: The electrons' temperature, such as "110mK", or one for each trace. By default
            it is fitted, from any that the file states upwards. Zero is for curves of the theory.
        lock_in_rms: The lock-in's rms modulation at the sample, such as "8uV". By default it is
            what the file states, or else zero.
        lock_in_peak: The same as a peak amplitude. Give either, but not both.
        series_resistance: The resistance of filters and leads, such as "2kOhm"; by default zero.
            If it is free, this is only a start.
        window: The range of the bias to fit, such as ("-1mV", "1mV"); or that of a swept
            temperature. None leaves a side open, and by default all points are fitted.
        field: The magnetic field, such as "0.5T", or one for each trace; or the Zeeman splitting,
            such as "80uV". By default it is what the files state, or else zero.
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
    request = FitRequest(
        traces=_read(traces),
        choices=choices_of(fix, bounds, free, per_trace),
        scheme=NRG if scheme is None else checked_scheme(scheme),
        stm=stm is not None and flag("stm", stm),
        frequency=frequency,
        amplitudes=amplitudes,
        temperature=temperature,
        field=field,
        g_factor=g_factor,
        lock_in_rms=lock_in_rms,
        lock_in_peak=lock_in_peak,
        series_resistance=series_resistance,
        window=window,
    )
    course = Course(request, keep_spikes)
    load_kernels()  # a first compile says so, before the progress bar starts
    bar = tqdm(
        desc="starting values", bar_format="{desc}: {n} curves, {elapsed}", disable=not progress
    )
    # The matrices are small, and idle BLAS threads would spin on the cores that solve the flows.
    with bar, threadpool_limits(1, "blas"):
        return course.run(bar)


def sources_of(traces: Any) -> list[Any]:
    is_one = isinstance(traces, str) or hasattr(traces, "attrs") or not hasattr(traces, "__iter__")
    return [traces] if is_one else [*traces]


def _read(traces: Any) -> list[Trace]:
    sources = sources_of(traces)
    return [t for each in sources for t in ([each] if isinstance(each, Trace) else read_map(each))]
