"""Reasons to doubt a fit that lie in its parameters, and in what its files state."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..core.units import ARBITRARY, lab_units
from ..files.tables.field import NEGLIGIBLE_TESLA
from ..files.trace import AXES, Trace
from .conditions import stated_field
from .data import Data
from .least_squares import Minimum
from .parameters import AMPLITUDES, GATE
from .signal import height_of, temperature_of
from .uncertainty import UNDETERMINED

_RIVAL = 9  # a minimum within this much χ² of the best is not ruled out
_ALIKE = 0.997  # a correlation; beyond it, not knowing one makes the other's error 13 times larger
_G_LIKE_T_K = 0.95  # the same for g and T_K, where it triples the error
_AGREEMENT = 0.02  # of a given condition with the one that a file states, which may be a read-back
_UNITARY_LIMIT = 1.1  # of 2e²/h, with room for a calibration
_LOW_PEAK = 0.1  # of 2e²/h; one lead is then at least 38 times weaker than the other
_MOST_LISTED = 6


def parameter_warnings(
    data: Data, minima: list[Minimum], errors: Mapping[str, float]
) -> Iterator[str]:
    best = minima[0]
    contrast, span = np.ptp(data.measured), max(np.ptp(sweep.x) for sweep in data.sweeps)
    # Where zero is a likely value, the error is measured against what would matter.
    width = best.point["t_k"] + min(temperature_of(s.own(best.point)) for s in data.sweeps)
    sizes = {"v_shift": width, "offset": 3 * contrast, "slope": 3 * contrast / span}
    sizes |= {"curvature": 12 * contrast / span**2, "fano_phase": 2.0, "gate_phase": 2.0}
    for key, error in errors.items():
        value = best.point[key]
        to_bound = min(abs(value - limit) for limit in data.free[key])
        if to_bound <= min(0.05 * error, 0.01 * abs(value)) + 1e-6 * abs(value):
            yield f"{key} ended on a bound: the data do not determine it, nor its error."
        elif not error < UNDETERMINED * abs(sizes.get(data.parameters[key].name, value)):
            yield f"The data do not determine {key}. Fix it, or measure a wider range."
    for rival in minima[1:]:
        excess = (rival.squares - best.squares) / (best.squares + 1e-300) * len(data.measured)
        for key in data.free_keys("t_k", *AMPLITUDES, *GATE) if excess < _RIVAL else ():
            gap = rival.point[key] - best.point[key]
            if abs(math.remainder(gap, math.tau) if "phase" in key else gap) > 3 * errors[key]:
                where = f"{key} = {rival.point[key]:.3g} {data.parameters[key].kind.unit}".strip()
                mend = " Fix the scale, or add a colder trace." * (key == "t_k" and data.is_warm)
                yield f"Another minimum, at {where}, fits about as well.{mend}"
    if not best.settled:
        yield "The search did not settle. Fix or bound a parameter."


def pair_warnings(correlations: Mapping[str, Mapping[str, float]]) -> Iterator[str]:
    if abs(correlation := correlations.get("g_factor", {}).get("t_k", 0)) > _G_LIKE_T_K:
        yield (
            f"The data cannot tell g_factor from t_k (correlation {correlation:+.3f}). Add a trace "
            "at zero field and one at a higher field, or fix one of the two."
        )
    keys = list(correlations)
    pairs = ((a, b) for n, a in enumerate(keys) for b in keys[n + 1 :])
    alike = [(a, b) for a, b in pairs if abs(correlations[a][b]) > _ALIKE]
    for a, b in alike[:_MOST_LISTED]:
        yield (
            f"The data hardly determine {a} and {b} apart (correlation "
            f"{correlations[a][b]:+.4f}). Fix one of them."
        )


def limit_warnings(limits: tuple[float | None, float | None] | None) -> Iterator[str]:
    if limits is None:
        return
    millikelvin = lab_units()["mK"].size
    low, high = (
        each and f"{each:.3g} µeV ({float(f'{each / millikelvin:.3g}'):g} mK)" for each in limits
    )
    how = "by two standard errors of the noise and the theory together"
    if low and high:
        yield f"The error of T_K is lopsided. It lies between {low} and {high}, {how}."
    elif low or high:
        side = f"at least {low}" if low else f"at most {high}"
        yield f"The data only bound T_K: it is {side}, {how}. Quote that bound."
    else:
        yield "The data do not even bound T_K. Fix the scale, or measure at a lower temperature."


def peak_warnings(data: Data, traces: list[Trace], errors: Mapping[str, float]) -> Iterator[str]:
    """`data` has the fitted values."""
    heights = [height_of(sweep.own(data.point)) for sweep in data.sweeps]
    if all(data.free.get(key, (0, 1))[1] == 0 for key in data.keys("scale")):
        yield (
            "The trace has a dip, not a peak, so it was fitted upside down, with a negative scale. "
            "That is right if the lock-in's phase was off by 180°; then flip the sign of dI/dV. If "
            "the dip is real, give --free fano_phase; if it is a split peak, give its --field."
        )
    elif traces[0].g_unit != ARBITRARY:
        sweep = data.sweeps[int(np.argmax(heights))]
        key, height = sweep.keys["scale"], max(heights)
        lowest = height * (1 - 2 * errors.get(key, 0) / (data.point[key] or 1))
        if key in errors and lowest > _UNITARY_LIMIT:
            yield (
                f"At T = 0 this peak would reach {height:.3g} times 2e²/h, and no Kondo dot can "
                "exceed that unitary limit. Check the unit of dI/dV (e²/h or 2e²/h), and any gain. "
                "If the scale is arbitrary, give --g-unit a.u."
            )


def spike_warnings(data: Data) -> Iterator[str]:
    places = [f"{x:.4g} {AXES[sweep.axis][1]}" for sweep in data.spikes for x in sweep.x]
    if places:
        listed = ", ".join(places[:_MOST_LISTED] + ["…"] * (len(places) > _MOST_LISTED))
        yield (
            f"Left out {len(places)} {'spike' if len(places) == 1 else 'spikes'}, at {listed}. The "
            "figure marks each with a cross, and --keep-spikes keeps them."
        )


def file_warnings(data: Data, traces: list[Trace]) -> Iterator[str]:
    """Where the files contradict what the fit was told."""
    owns = data.by_trace
    yield from _field_warnings(data, traces, owns)
    gigahertz = lab_units()["GHz"].size
    for trace, own in zip(traces, owns, strict=True):
        stated, used = trace._stated_frequency, own.get("frequency")
        if trace._stated_drive and not used:
            flag = f"--frequency {stated / gigahertz:.6g}GHz" if stated else "its --frequency"
            yield (
                f"The file speaks of a drive ({trace._stated_drive}), but the fit took it to be "
                f"off. A drive widens the peak, so T_K comes out too high. Give {flag}."
            )
        elif stated and used and not math.isclose(stated, used, rel_tol=_AGREEMENT):
            yield (
                f"{trace._label} states a frequency of {stated / gigahertz:.6g} GHz, but "
                f"{used / gigahertz:.6g} GHz was used."
            )
        is_in_kelvin = trace.axis == "bias" and lab_units()[trace.v_unit].kind == "temperature"
        if is_in_kelvin and np.min(trace.voltage) >= 0:
            yield (
                f"{trace._label} was fitted against a bias in {trace.v_unit}. If that is the "
                'temperature, make the Trace with axis="temperature".'
            )
    settings = {tuple(sorted((n, v) for n, v in own.items() if n in _SETTINGS)) for own in owns}
    if len(traces) > 1 and len(settings) == 1 and len({trace.axis for trace in traces}) == 1:
        yield (
            f"These {len(traces)} traces differ in no stated condition, so they were pooled into "
            "one T_K. That is right only for repeats of one measurement. For a T_K of each, give "
            "--each (fr.fit_each)."
        )


_SETTINGS = ("temperature", "field", "splitting", "frequency", "nominal", "bias")


def _field_warnings(data: Data, traces: list[Trace], owns: list[dict[str, float]]) -> Iterator[str]:
    """A field widens and splits the peak, and a fit without one reads that as a higher T_K."""
    if not data.keys("field", "splitting"):
        stated = [f"{t.field_t:.4g} T" for t in traces if abs(t.field_t or 0) > NEGLIGIBLE_TESLA]
        stated += [f"unclear size: {t._unclear_field}" for t in traces if t._unclear_field]
        if stated:
            yield (
                f"The data were taken in a magnetic field ({'; '.join(dict.fromkeys(stated))}), "
                "but the fit was not told of it. A field widens and splits the peak, so T_K comes "
                "out too high. Give --field with --g-factor, or fit a trace at zero field."
            )
        return
    for trace, own in zip(traces, owns, strict=True):
        if (tesla := stated_field(trace)) is not None and not own.get("splitting"):
            used = own.get("field", 0.0)
            if not math.isclose(abs(tesla), used, rel_tol=_AGREEMENT, abs_tol=NEGLIGIBLE_TESLA):
                yield f"{trace._label} states a field of {tesla:.4g} T, but {used:.4g} T was used."


def remarks(data: Data, traces: list[Trace]) -> Iterator[str]:
    """How the files were read, and what they state that the fit could apply."""
    yield from (note for trace in traces for note in trace.notes)
    if len({trace.conductance_error is None for trace in traces}) > 1:
        yield "Only some traces have errors of their points, so all points were weighed alike."
    if data.point["x_left"] == 0.5 and "x_left" not in data.free:
        yield from _stm_hints(data, traces)
    kelvin = [trace.temperature_k for trace in traces]
    if all(kelvin) and not data.is_warm:
        flags = " ".join(
            f"--temperature {T:.4g}K" for T in (kelvin if len(set(kelvin)) > 1 else kelvin[:1])
        )
        yield (
            "The header's temperature was not applied, since the electrons may be warmer. "
            f"{flags} would apply it."
        )
    modulations = {trace.lock_in_rms_uv for trace in traces}
    if len(modulations) == 1 and (rms := modulations.pop()) and not data.point.get("lock_in_rms"):
        yield (
            f"The header's modulation was not applied. --lock-in-rms {rms:.4g}uV would apply it, "
            "if no divider follows."
        )


def _stm_hints(data: Data, traces: list[Trace]) -> Iterator[str]:
    """For a fit that took two equal leads, although the data speak against them."""
    height = max(data.point[key] for key in data.keys("scale"))
    if not data.keys("v_shift"):  # at zero bias, the asymmetry is only a scale
        return
    if any(trace._is_from_stm for trace in traces):
        yield (
            "This file comes from an STM's software, but the fit took two equally strong leads. "
            "If one of them is a tip, add --stm (stm=True)."
        )
    elif traces[0].g_unit != ARBITRARY and 0 < height < _LOW_PEAK:
        yield (
            f"The peak reaches only {height:.2g} of 2e²/h, but the fit took two equally strong "
            "leads. If one of them is a tip, add --stm (stm=True). For a dot, that height suggests "
            f"--fix x_left={(1 - math.sqrt(1 - height)) / 2:.2g}."
        )
