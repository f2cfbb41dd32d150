"""A fit in words, for a figure and for the methods section of a paper."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ...core.options import NRG
from ...core.units import lab_units
from ...kondo.exact.table import TABLE_ERROR, flow_excess
from ...solver.static import half_temperature
from ..model.data import Data
from ..model.quantities import with_error
from ..model.request import PER_TRACE
from ..model.terms import TERMS
from ..model.terms.drive import attenuation, has_gate, is_driven
from ..model.terms.field import has_field
from ..model.terms.heat import is_warm
from .record import Record

_MOST_LISTED = 4  # values of one name; more are given as their range
_CITATION = (
    "V. Bruch, M. Pletyukhov, H. Schoeller and D. M. Kennes, Phys. Rev. B 106, 115440 (2022)"
)
_FLOWS = {
    "nlo": "at next-to-leading order",
    "lo": "at leading order",
    "nlo-ga": "at next-to-leading order, with the vertex G^a",
    "nlo-ga-exact": "at next-to-leading order, with the vertex G^a and the full frequency integral",
}
_NRG_CITATION = "A. Weichselbaum and J. von Delft, Phys. Rev. Lett. 99, 076402 (2007)"
_TIEN_GORDON = "P. K. Tien and J. P. Gordon, Phys. Rev. 129, 647 (1963)"


class StatedValues(NamedTuple):
    """All rows of one name, with their values as text."""

    name: str
    words: str
    symbol: str
    text: str
    is_free: bool


def entries(data: Data, errors: Mapping[str, float], g_unit: str) -> Iterator[StatedValues]:
    for name, is_free in product(TERMS, (True, False)):
        keys = [key for key in data.keys(name) if (key in errors) == is_free]
        if not keys or (name == "v_osc" and not is_driven(data)):
            continue
        unit, size = TERMS[name].quoted_unit(g_unit)
        values = [data.point[key] / size for key in keys]
        spreads = [errors.get(key, data.parameters[key].uncertainty) / size for key in keys]
        term, text = TERMS[name], _as_text(values, spreads, unit, is_free)
        if name == "calibration" and all(values):
            decibel, spread = zip(*map(attenuation, values, spreads), strict=True)
            text = _as_text(decibel, spread, "dB", is_free)
            yield StatedValues(name, "the attenuation", r"\mathrm{attenuation}", text, is_free)
        else:
            yield StatedValues(name, term.words, term.symbol, text, is_free)


def _as_text(values: Sequence[float], spreads: Sequence[float], unit: str, is_free: bool) -> str:
    texts = dict.fromkeys(with_error(v, e or None) for v, e in zip(values, spreads, strict=True))
    if len(texts) <= (_MOST_LISTED if is_free or any(spreads) else 1):
        return f"{', '.join(texts)} {unit}".strip()
    text = f"{min(values):.4g} to {max(values):.4g}"
    return f"{text}{f', each ± at most {max(spreads):.2g}' * any(spreads)} {unit}".strip()


def _listed(parts: list[str]) -> str:
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)


def theory_name(scheme: str) -> str:
    return f"{scheme}, the corrected RG flow" if scheme == NRG else f"{scheme}, the RG flow"


def _needs_no_flow(data: Data) -> bool:
    """For a tip, or at zero bias."""
    return not (data.point["x_left"] and data.has_bias) and not has_gate(data)


def theory_caveat(scheme: str, data: Data) -> str:
    """How far the theory can be trusted under these conditions."""
    if scheme == NRG and _needs_no_flow(data):
        return f"The line shape is exact to about {TABLE_ERROR:.1%} of the peak's height at T = 0."
    if scheme == NRG:
        return (
            "The theory is exact for one very weak lead. For two strong leads it is frtrg-numba's "
            "own construction, which is not peer reviewed, and may be off by a few percent."
        )
    where = "At a finite temperature" if is_warm(data) else "At zero temperature"
    where = "In a field" if has_field(data) else where
    whose = "the flow's conductance" if scheme == "nlo" else 'even the conductance of "nlo"'
    excess = (
        f"{where}, {whose} is up to {flow_excess(is_warm(data), has_field(data)):.0%} too high."
    )
    shortfall = 1 - half_temperature("nlo") / half_temperature(NRG)
    return excess + f" Its T* is {shortfall:.0%} too low for a given T_K." * (scheme == "nlo")


def _how_solved(fit: Record) -> list[str]:
    data, scheme = fit._data, fit.scheme
    program = f"The model was solved with frtrg-numba {fit._version}, in its scheme {scheme}"
    flow = f"the Floquet real-time renormalization group {_FLOWS.get(scheme, _FLOWS['nlo'])}"
    exact = f"the numerical renormalization group (NRG) [{_NRG_CITATION}]"
    if scheme == NRG and _needs_no_flow(data):
        sentences = [f"{program}, by {exact}."]
        if not data.point["x_left"]:
            sentences.append(
                "One lead was taken to be far weaker than the other, as the tip of an STM is."
            )
        if is_driven(data):
            sentences.append(f"The drive entered as photon-assisted tunnelling [{_TIEN_GORDON}].")
        return sentences
    sentences = [f"{program}, by {flow} [{_CITATION}]."]
    has = {
        "finite temperature": is_warm(data),
        "a magnetic field": has_field(data),
        "a periodic T_K(t)": has_gate(data),
    }
    if extensions := [name for name, is_there in has.items() if is_there]:
        sentences.append(
            f"The extension to {_listed(extensions)} is that package's own, and is not peer "
            "reviewed."
        )
    if scheme == NRG:
        sentences.append(
            "The result was corrected by that method's error for one very weak lead, which is "
            f"known from {exact}."
        )
    return sentences


def _which_points(data: Data) -> list[str]:
    unit, size = ("µV", 1.0) if data.has_bias else ("K", lab_units()["K"].size)
    low, high = (end / size for end in data.window or (-math.inf, math.inf))
    ends = [f"from {low:.4g} {unit}"] * math.isfinite(low) + [
        f"up to {high:.4g} {unit}"
    ] * math.isfinite(high)
    spikes = sum(len(sweep.x) for sweep in data.spikes)
    return [
        f"The window of the {'bias' if data.has_bias else 'temperature'} was {' '.join(ends)}."
        * bool(ends),
        "The points were weighted by their stated errors." * bool(np.ptp(data.weights)),
        f"We left out {spikes} of the points as spikes." * bool(spikes),
    ]


def assumptions(fit: Record) -> list[str]:
    """All that the fit took for granted, or did without being told."""
    absent = [term.absent for term in TERMS.values() if term.absent and term.is_absent(fit._data)]
    sentences = [
        f"The fit assumed {_listed(absent)}." * bool(absent),
        *fit._assumed,
        f"It added what the data asked for: {'; '.join(fit._added)}." * bool(fit._added),
    ]
    return [*filter(None, sentences)]


def paragraph(fit: Record) -> str:
    data, count = fit._data, len(fit.traces)
    free, fixed = list[str](), list[str]()
    for name, words, _, text, is_free in entries(data, fit.errors, fit.traces[0].g_unit):
        apart = " of each sweep" * (name in PER_TRACE and len(data.keys(name)) > 1)
        (free if is_free else fixed).append(f"{words}{apart} ({text})")
    against = _listed([*dict.fromkeys(f"the {trace.axis}" for trace in fit.traces)])
    sentences = [
        f"We fitted the differential conductance{f' of {count} traces jointly' * (count > 1)} "
        f"against {against}, by least squares, to a background plus a multiple of that of the "
        "spin-1/2 Kondo model.",
        *_which_points(data),
        *_how_solved(fit),
        f"The free parameters were {_listed(free)}." * bool(free),
        f"We held fixed {_listed(fixed)}." * bool(fixed),
        "The electron temperature was taken as the root of T² + T_0²."
        * bool(data.keys("base_temperature")),
        *assumptions(fit),
        "T_K is the bias at which the conductance falls to half of its peak, at zero temperature "
        "and field and for symmetric coupling; the temperature at which it falls to half is "
        f"T* = {fit._t_half:.3f} T_K.",
        "The uncertainties are standard errors from the noise"
        + ", allowing for the correlations that the residuals suggest" * (not fit._is_noise_white)
        + ", and from the stated uncertainties of the fixed values" * data.has_uncertainties
        + ".",
        theory_caveat(fit.scheme, data),
        *(f"The program warned: {text}" for text in fit.warnings),
    ]
    return " ".join(filter(None, sentences))
