"""The named quantities of drives, results and stores: dimension, symbol and meaning."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .arguments import parse_quantity
from .errors import InputError
from .model import PARAMETERS
from .observables import OBSERVABLES
from .units import CONDUCTANCE, CURRENT, ENERGY, TIME, is_tesla

# The `encoding` of an xarray array that is what its name says. Arithmetic keeps an array's name and
# attributes, true or not, but it drops the encoding.
UNCHANGED = {"source": "frtrg-numba"}
SCALES = {"unit_uev": "T_K", "g_factor": "g factors"}  # a sweep's link to lab units
RATIO = "v_osc_over_omega"  # which a sweep takes in place of v_osc


class Quantity(NamedTuple):
    dimension: str | None
    symbol: str  # for plots, in Matplotlib's math notation
    long_name: str
    kind: str | None = None  # which kind of lab unit suits an energy


QUANTITIES = {
    "v_avg": Quantity(ENERGY, r"V_\mathrm{avg}", "average bias voltage", "voltage"),
    "v_osc": Quantity(ENERGY, r"V_\mathrm{osc}", "amplitude of the bias voltage", "voltage"),
    RATIO: Quantity(None, r"V_\mathrm{osc}/\Omega", "amplitude over frequency"),
    "omega": Quantity(ENERGY, r"\Omega", "driving frequency", "frequency"),
    "v_first": Quantity(ENERGY, "V_1", "amplitude of the first tone", "voltage"),
    "v_second": Quantity(ENERGY, "V_2", "amplitude of the second tone", "voltage"),
    "relative_phase": Quantity(None, r"\varphi", "phase of the second tone, in radians"),
    "phase": Quantity(None, r"\varphi", "area of a pulse, in radians"),
    "height": Quantity(ENERGY, r"V_\mathrm{pulse}", "height of a pulse", "voltage"),
    "fwhm": Quantity(TIME, r"t_\mathrm{pulse}", "full width of a pulse at half maximum"),
    "separation": Quantity(TIME, r"\Delta t", "time between the up and the down pulse"),
    "baseline": Quantity(ENERGY, r"V_0", "constant voltage beneath the waveform", "voltage"),
    "scale": Quantity(None, r"\mathrm{scale}", "factor on the waveform"),
    **{n: Quantity(p.dimension, p.symbol, p.long_name, p.kind) for n, p in PARAMETERS.items()},
    "t": Quantity(TIME, "t", "time"),
    **{n: Quantity(o.dimension, o.symbol, o.long_name, o.kind) for n, o in OBSERVABLES.items()},
    "g_osc_error": Quantity(CONDUCTANCE, r"\Delta G_\mathrm{osc}", "estimated error of g_osc"),
    "error": Quantity(None, r"\mathrm{error}", "estimated relative numerical error"),
    "conductance": Quantity(CONDUCTANCE, "G(t)", "differential conductance"),
    "current": Quantity(CURRENT, "I(t)", "current"),
    "kondo_temperature": Quantity(
        ENERGY, "T_K(t)", "Kondo temperature at each time", "temperature"
    ),
    "charge": Quantity(None, "Q", "charge per pulse"),
    "recovery_time": Quantity(TIME, r"t_\mathrm{recover}", "recovery time of the resonance"),
}


def quantity_of(name: str) -> Quantity:
    """Also of an argument of a user's function, of which nothing is known but its name."""
    return QUANTITIES.get(name) or Quantity(None, "", name)


def symbol_in(name: str, unit: str) -> str:
    """What a quantity is called in this unit. Tesla measure B and not h, and hertz not Ω itself."""
    if is_tesla(unit):
        return "B"
    return r"\Omega/2\pi" if name == "omega" and unit.endswith("Hz") else QUANTITIES[name].symbol


class UnitsGiven(NamedTuple):
    """Names of energies and times. Zero needs no unit, and so does not count as plain."""

    lab: list[str]
    plain: list[str]


def sort_by_unit(values: Mapping[str, Any]) -> UnitsGiven:
    found = UnitsGiven([], [])
    for name, value in values.items():
        if value is not None and (dimension := QUANTITIES[name].dimension):
            number, unit = parse_quantity(name, value, dimension)
            if unit or number:
                (found.lab if unit else found.plain).append(name)
    return found


def check_units(lab: list[str], plain: list[str], g_factor: float | None = None) -> None:
    """Beside "50uV", a plain 13.47 is seldom meant as 13.47 T_K; nor is 1.5 beside a g factor."""
    if g_factor and "field" in plain:
        raise InputError(
            "A g factor is for a field in tesla, but this field is a plain number. Write its unit, "
            "as in '1.5T'. For a splitting in T_K, leave out the g factor."
        )
    if lab and plain:
        mends = {"values": "Give values_unit", "modes": "Give modes_unit"}
        mend = mends.get(plain[0], "Add the unit, as in '13.47GHz', '80uV', '100mK' or '20ps'")
        raise InputError(
            f"{lab[0]} has a lab unit, but there is none for {' and '.join(plain)}. {mend}; or "
            "give all as plain numbers, in T_K."
        )
