"""Reasons to doubt a fit that concern no single term. Each `data` has the fitted values."""

import math
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ...core.units import lab_units
from ...files.trace import AXES, Trace
from ..model.data import ASKED, Data
from ..model.terms import TERMS
from ..model.terms.drive import AMPLITUDES, GATE
from ..model.terms.heat import is_warm
from ..search.minimiser import Minimum
from .linear import UNDETERMINED, Linear
from .profile import Limits

_RIVAL = 9  # a minimum within this much χ² of the best is not ruled out
_ALIKE = 0.997  # a correlation; beyond it, not knowing one makes the other's error 13 times larger
_G_LIKE_T_K = 0.95  # the same for g and T_K, where it triples the error
_MOST_LISTED = 6
_SETTINGS = ("temperature", "field", "splitting", "frequency", "nominal", "bias")


def _matters(data: Data, key: str) -> bool:
    """Whether the user wants to know it, or it is fitted only so that the errors cover it."""
    row = data.parameters[key]
    is_part_of_the_height = row.name == "scale" and "x_left" in data.free
    return row.origin == ASKED or not (TERMS[row.name].is_nuisance or is_part_of_the_height)


def parameter_warnings(data: Data, errors: Mapping[str, float]) -> Iterator[str]:
    for key in (key for key in errors if _matters(data, key)):
        value, error, term = data.point[key], errors[key], TERMS[data.parameters[key].name]
        to_bound = min(abs(value - limit) for limit in data.free[key])
        if to_bound <= min(0.05 * error, 0.01 * abs(value)) + 1e-6 * abs(value):
            yield f"{key} ended on a bound: the data do not determine it, nor its error."
        elif not error < UNDETERMINED * term.large_error(data, data.users[key][0].own(data.point)):
            yield f"The data do not determine {key}. Fix it, or measure a wider range."


def close_rivals(minima: list[Minimum], variance: float) -> list[Minimum]:
    return [each for each in minima[1:] if each.squares - minima[0].squares < _RIVAL * variance]


def rival_warnings(data: Data, rivals: list[Minimum], linear: Linear) -> Iterator[str]:
    errors = dict(zip(linear.data.free, np.sqrt(np.diag(linear.white_covariance)), strict=True))
    for rival, key in product(rivals, data.free_keys("t_k", *AMPLITUDES, *GATE)):
        term = TERMS[data.parameters[key].name]
        gap = term.coordinate.of(rival.point[key]) - term.coordinate.of(data.point[key])
        if abs(math.remainder(gap, math.tau) if "phase" in key else gap) > 3 * errors[key]:
            where = f"{key} = {rival.point[key]:.3g} {term.unit}".strip()
            mend = f" {_what_would_settle(data)}" * (key == "t_k" and is_warm(data))
            yield f"Another minimum, at {where}, fits about as well.{mend}"


def _what_would_settle(data: Data) -> str:
    if data.free_keys("temperature", "base_temperature"):
        return "Give the electrons' --temperature if you know it, or add a trace at another."
    return "Fix the scale and x_left if you know them, or add a colder trace."


def pair_warnings(data: Data, correlations: NDArray) -> Iterator[str]:
    keys = [*data.free]
    if {"g_factor", "t_k"} <= {*keys}:
        correlation = correlations[keys.index("g_factor"), keys.index("t_k")]
        if abs(correlation) > _G_LIKE_T_K:
            yield (
                f"The data cannot tell g_factor from t_k (correlation {correlation:+.3f}). Add a "
                "trace at zero field and one at a higher field, or fix one of the two."
            )
    # Heat and the height are known to go with T_K, and its error covers that.
    excused = {"scale"} if data.free_keys("temperature", "base_temperature") else set()
    counts = np.array([_matters(data, k) and data.parameters[k].name not in excused for k in keys])
    is_alike = np.triu(abs(correlations) > _ALIKE, 1) & np.outer(counts, counts).astype(bool)
    for a, b in np.argwhere(is_alike)[:_MOST_LISTED]:
        yield (
            f"The data hardly determine {keys[a]} and {keys[b]} apart (correlation "
            f"{correlations[a, b]:+.4f}). Fix one of them."
        )


def limit_warnings(data: Data, limits: Limits | None) -> Iterator[str]:
    if limits is None:
        return
    millikelvin = lab_units()["mK"].size
    low, high = (
        each and f"{each:.3g} µeV ({float(f'{each / millikelvin:.3g}'):g} mK)" for each in limits
    )
    how, mend = "by two standard errors", _what_would_settle(data)
    if low and high:
        yield f"The error of T_K is lopsided. It lies between {low} and {high}, {how}. {mend}"
    elif low or high:
        side = f"at least {low}" if low else f"at most {high}"
        yield f"The data only bound T_K: it is {side}, {how}. Quote that bound. {mend}"
    else:
        yield f"The data do not even bound T_K. {mend}"


def spike_warnings(data: Data) -> Iterator[str]:
    places = [f"{x:.4g} {AXES[sweep.axis][1]}" for sweep in data.spikes for x in sweep.x]
    if places:
        listed = ", ".join(places[:_MOST_LISTED] + ["…"] * (len(places) > _MOST_LISTED))
        yield (
            f"Left out {len(places)} {'spike' if len(places) == 1 else 'spikes'}, at {listed}. The "
            "figure marks each with a cross, and --keep-spikes keeps them."
        )


def pooling_warnings(data: Data, traces: list[Trace]) -> Iterator[str]:
    owns = data.by_trace
    settings = {tuple(sorted((n, v) for n, v in own.items() if n in _SETTINGS)) for own in owns}
    if len(traces) > 1 and len(settings) == 1 and len({trace.axis for trace in traces}) == 1:
        yield (
            f"These {len(traces)} traces differ in no stated condition, so they were pooled into "
            "one T_K. That is right only for repeats of one measurement. For a T_K of each, give "
            "--each (fr.fit_each)."
        )


def reading_remarks(traces: list[Trace]) -> Iterator[str]:
    yield from (note for trace in traces for note in trace.notes)
    if len({trace.conductance_error is None for trace in traces}) > 1:
        yield "Only some traces have errors of their points, so all points were weighed alike."
