"""Every number that a fit's model needs, fitted or given, is a row of one table.

A row has a key. If all sweeps share it, that is the parameter's name, such as "offset". Otherwise
the rows of one name are numbered from 1, as in "offset_2". A sweep lists the keys that it uses.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..core.units import lab_units

Point = Mapping[str, float]  # a value for each key; or, within one sweep, for each name


class ParameterKind(NamedTuple):
    """What all rows of one name have in common."""

    words: str
    symbol: str  # in Matplotlib's math notation
    unit: str = ""  # of its values; {} stands for that of the conductance
    ending: str = ""  # of its key in the JSON
    quoted_in: str = ""  # the unit in sentences, if it is another
    is_logarithmic: bool = False  # so it is positive, and its steps are relative
    is_signed: bool = False
    is_condition: bool = False  # so it is listed among the results only if it is fitted


KINDS = {
    "t_k": ParameterKind("T_K", "T_K", "µeV", "_uev", is_logarithmic=True),
    "v_osc": ParameterKind("the drive's peak amplitude", r"V_\mathrm{osc}", "µV", "_uv"),
    "calibration": ParameterKind(
        "the ratio of true to nominal amplitude", r"V_\mathrm{osc}/V_\mathrm{nom}"
    ),
    "v_shift": ParameterKind("the bias offset", r"V_\mathrm{shift}", "µV", "_uv", is_signed=True),
    "scale": ParameterKind("the scale", r"\mathrm{scale}", is_signed=True),
    "offset": ParameterKind("the background", r"G_\mathrm{offset}", "{}", is_signed=True),
    "x_left": ParameterKind("the left lead's share of the coupling", "x_L"),
    "temperature": ParameterKind("the electron temperature", "T", "µeV", "_uev", "mK", True),
    "base_temperature": ParameterKind("the base temperature T_0", "T_0", "µeV", "_uev", "mK", True),
    "slope": ParameterKind(
        "the background's slope", r"\mathrm{slope}", "{} per µV", is_signed=True
    ),
    "curvature": ParameterKind("the background's curvature", "c", "{} per µV²", is_signed=True),
    "fano_phase": ParameterKind("the Fano phase", r"\varphi", "rad", is_signed=True),
    "g_factor": ParameterKind("the g factor", "g", is_logarithmic=True),
    "gate_depth": ParameterKind("the amplitude of ln T_K(t)", r"a_\mathrm{gate}"),
    "gate_phase": ParameterKind(
        "the gate's phase", r"\varphi_\mathrm{gate}", "rad", is_signed=True
    ),
    "frequency": ParameterKind("the frequency", "f", "µeV", "_ghz", "GHz", is_condition=True),
    "nominal": ParameterKind(
        "the nominal amplitude", r"V_\mathrm{nom}", "µV", "_uv", is_condition=True
    ),
    "largest_nominal": ParameterKind(
        "the nominal amplitude of that depth", r"V_\mathrm{max}", "µV", "_uv", is_condition=True
    ),
    "field": ParameterKind("the magnetic field", "B", "T", "_t", is_condition=True),
    "splitting": ParameterKind("the Zeeman splitting", "h", "µeV", "_uev", is_condition=True),
    "bias": ParameterKind("the resting bias", "V", "µV", "_uv", is_signed=True, is_condition=True),
    "lock_in_rms": ParameterKind(
        "the lock-in's modulation", r"V_\mathrm{mod}", "µV rms", "_uv", is_condition=True
    ),
    "series_resistance": ParameterKind(
        "the series resistance", r"R_\mathrm{s}", "Ω", "_ohm", "kΩ", is_condition=True
    ),
}
AMPLITUDES = ("v_osc", "calibration")  # a fit has one or the other
GATE = ("gate_depth", "gate_phase")  # the depth is that at the largest nominal amplitude
BACKGROUND = ("offset", "slope", "curvature")  # the coefficients of a polynomial in the bias
PER_TRACE = ("offset", "scale", "slope", "curvature", "v_shift")  # what sweeps need not share


class Parameter(NamedTuple):
    name: str
    value: float = math.nan  # of a free one it is a first guess, or NaN for none
    uncertainty: float = 0.0  # as the user states it, for one that is fixed
    bounds: tuple[float, float] | None = None  # None if it is fixed
    step: float = 0.0  # for derivatives

    @property
    def kind(self) -> ParameterKind:
        return KINDS[self.name]


def quoted_unit(name: str, g_unit: str) -> tuple[str, float]:
    """The unit in sentences, and its size in that of the values."""
    kind, units = KINDS[name], lab_units()
    if not kind.quoted_in:
        return kind.unit.format(g_unit), 1.0
    return kind.quoted_in, units[kind.quoted_in].size / units[kind.unit].size
