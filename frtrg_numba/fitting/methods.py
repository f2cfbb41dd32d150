"""A fit in words, for a figure and for the methods section of a paper."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .. import __version__
from ..exact.accuracy import FLOW_EXCESS, TABLE_ERROR
from ..options import NRG
from ..solver.line_shape import is_tunnelling
from ..units import BOHR_MAGNETON, lab_units
from .data import Data
from .theory import t_half_of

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


class Name(NamedTuple):
    words: str
    symbol: str  # in Matplotlib's math notation
    unit: str = ""  # {} stands for that of the conductance


NAMES = {
    "t_k": Name("T_K", "T_K", "µeV"),
    "g_factor": Name("the g factor", "g"),
    "v_osc": Name("the drive's peak amplitude", r"V_\mathrm{osc}", "µV"),
    "calibration": Name("the ratio of true to nominal amplitude", r"V_\mathrm{osc}/V_\mathrm{nom}"),
    "temperature": Name("the electron temperature", "T", "mK"),
    "x_left": Name("the left lead's share of the coupling", "x_L"),
    "fano_phase": Name("the Fano phase", r"\varphi", "rad"),
    "v_shift": Name("the bias offset", r"V_\mathrm{shift}", "µV"),
    "scale": Name("the scale", r"\mathrm{scale}"),
    "offset": Name("the background", r"G_\mathrm{offset}", "{}"),
    "slope": Name("the background's slope", r"\mathrm{slope}", "{} per µV"),
}


def with_error(value: float, error: float | None) -> str:
    """The error has two digits, and the value ends where it does."""
    if error is None:
        return f"{value:.4g}"
    if not 0 < error < math.inf:
        return f"{value:.4g} ± {error:g}"
    places = 1 - math.floor(math.log10(float(f"{error:.2g}")))
    if not -4 < places < 7:
        power = math.floor(math.log10(max(abs(value), error)))
        digits = min(places + power, 12)
        return f"({value / 10**power:.{digits}f} ± {error / 10**power:.{digits}f})e{power}"
    return " ± ".join(f"{round(x, places):.{max(places, 0)}f}" for x in (value, error))


def _quoted(
    name: str, values: Mapping[str, float], errors: Mapping[str, float], g_unit: str
) -> str:
    """A parameter's value, with any error, and its unit."""
    unit = NAMES[name].unit
    size = lab_units()[unit].size if unit == "mK" else 1
    error = errors[name] / size if name in errors else None
    return f"{with_error(values[name] / size, error)} {unit.format(g_unit)}".strip()


def free_and_fixed(
    names: list[str], values: Mapping[str, float], errors: Mapping[str, float], g_unit: str
) -> tuple[list[tuple[Name, str]], list[tuple[Name, str]]]:
    """Each with its value as text."""
    entries = {name: (NAMES[name], _quoted(name, values, errors, g_unit)) for name in names}
    free = [entries[name] for name in names if name in errors]
    return free, [entries[name] for name in names if name not in errors]


def _range(values: list[float], size: float, unit: str) -> str:
    low, high = min(values) / size, max(values) / size
    return f"{low:.4g} {unit}" if low == high else f"{low:.4g} to {high:.4g} {unit}"


def conditions(data: Data, g_unit: str) -> list[tuple[Name, str]]:
    """What was given and is no parameter."""
    units, found = lab_units(), []
    if data.omega:
        found.append((Name("the frequency", "f"), _range([data.omega], units["GHz"].size, "GHz")))
    if data.has_own_temperatures:
        found.append((NAMES["temperature"], _range(data.temperatures, units["mK"].size, "mK")))
    if data.has_tesla:
        found.append((Name("the magnetic field", "B"), _range(data.fields, BOHR_MAGNETON, "T")))
    elif any(data.fields):
        found.append((Name("the Zeeman splitting", "h"), _range(data.fields, 1, "µeV")))
    if data.lock_in:
        name = Name("the lock-in's modulation", r"V_\mathrm{mod}")
        found.append((name, _range([data.lock_in], math.sqrt(2), "µV rms")))
    if data.resistance:
        name = Name("the series resistance", r"R_\mathrm{s}")
        found.append((name, _range([data.resistance], units[g_unit].size * units["kΩ"].size, "kΩ")))
    return found


def _in_words(entries: list[tuple[Name, str]]) -> list[str]:
    return [f"{name.words} ({text})" for name, text in entries]


def _listed(parts: list[str]) -> str:
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)


def _is_warm(data: Data, values: Mapping[str, float]) -> bool:
    return bool(values.get("temperature") or any(data.temperatures))


def theory_name(scheme: str) -> str:
    return f"{scheme}, the exact line shape" if scheme == NRG else f"{scheme}, the RG flow"


def theory_error(scheme: str, data: Data, values: Mapping[str, float]) -> str:
    """How far the theory can be trusted under these conditions."""
    if scheme == NRG and is_tunnelling(values["x_left"]):
        return f"The line shape is exact to about {TABLE_ERROR:.1%} of the peak's height at T = 0."
    if scheme == NRG:
        return (
            "The line shape is exact at zero bias and for one weak lead. Its correction for two "
            "strong leads is frtrg-numba's own construction, and is not peer reviewed."
        )
    case, where = "cold", "At zero temperature"
    if _is_warm(data, values):
        case, where = "warm", "At a finite temperature"
    if any(data.fields):
        case, where = "field", "In a field"
    whose = "the flow's conductance" if scheme == "nlo" else 'even the conductance of "nlo"'
    excess = f"{where}, {whose} is up to {FLOW_EXCESS[case]:.0%} too high."
    shortfall = 1 - t_half_of("nlo") / t_half_of(NRG)
    return excess + f" Its T* is {shortfall:.0%} too low for a given T_K." * (scheme == "nlo")


def _how_solved(scheme: str, data: Data, values: Mapping[str, float]) -> list[str]:
    program = f"The model was solved with frtrg-numba {__version__}, in its scheme {scheme}"
    flow = f"the Floquet real-time renormalization group {_FLOWS.get(scheme, _FLOWS['nlo'])}"
    if scheme == NRG:
        return [
            f"{program}, by the numerical renormalization group (NRG) [{_NRG_CITATION}].",
            "One lead was taken to be far weaker than the other, as the tip of an STM is."
            * (not values["x_left"]),
            f"The drive entered as photon-assisted tunnelling [{_TIEN_GORDON}]." * bool(data.omega),
            f"The effect of the current on the dot was taken from {flow} [{_CITATION}]."
            * (not is_tunnelling(values["x_left"])),
        ]
    extensions = ["finite temperature"] * _is_warm(data, values)
    extensions += ["a magnetic field"] * any(data.fields)
    return [
        f"{program}, by {flow} [{_CITATION}].",
        f"The extension to {_listed(extensions)} is that package's own, and is not peer reviewed."
        * bool(extensions),
    ]


def paragraph(
    data: Data,
    values: Mapping[str, float],
    errors: Mapping[str, float],
    g_unit: str,
    scheme: str,
    t_half: float,
) -> str:
    """`t_half` is T*/T_K."""
    shown = [n for n in NAMES if n in values and (data.omega or n != "v_osc")]
    fitted, given = free_and_fixed(shown, values, errors, g_unit)
    free, fixed = _in_words(fitted), _in_words(given + conditions(data, g_unit))
    fixed += ["the temperature (zero)"] * (
        not _is_warm(data, values) and "temperature" not in values
    )
    count = len(data.voltages)
    sentences = [
        f"We fitted the differential conductance{f' of {count} traces jointly' * (count > 1)}, "
        "by least squares, to a background plus a multiple of that of the spin-1/2 Kondo model.",
        *_how_solved(scheme, data, values),
        f"The free parameters were {_listed(free)}." * bool(free),
        f"We held fixed {_listed(fixed)}." * bool(fixed),
        "T_K is the bias at which the conductance falls to half of its peak, at zero temperature "
        "and field and for symmetric coupling; the temperature at which it falls to half is "
        f"T* = {t_half:.3f} T_K.",
        "The uncertainties are standard errors from the noise alone.",
        theory_error(scheme, data, values),
    ]
    return " ".join(filter(None, sentences))
