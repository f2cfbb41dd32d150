"""Units. The flow works in T_K'; users work in T_K, T_K' or the units of the lab.

With e = ħ = k_B = 1, voltage, frequency and temperature are all energies.
"""

import math
import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

from .errors import InputError, suggestion

ENERGY, TIME, CURRENT, CONDUCTANCE = "energy", "time", "current", "conductance"
RESISTANCE = "resistance"
MAGNETIC = "magnetic field"  # is given in tesla, or as the energy of its Zeeman splitting
BOHR_MAGNETON = 57.883818  # in µeV/T (CODATA 2022)
_LINE_OHM = 50
ARBITRARY = "a.u."
USUAL_LAB_UNITS = ("µV", "GHz", "nA", "ps", "µeV", "mK")
THEORY_UNITS = {"tk": "T_K", "rg": "T_K'"}


class Unit(NamedTuple):
    """`size` is in µeV, ħ/µeV, e·µeV/ħ, 2e²/h, h/2e² or tesla, by `dimension`."""

    symbol: str
    dimension: str
    size: float
    kind: str  # an energy is a voltage, a frequency, a temperature or just an energy


# Apart from the others, since in a lab's file a T is as often a temperature.
_TESLAS = [
    Unit(p + "T", MAGNETIC, size, MAGNETIC) for p, size in (("", 1), ("m", 1e-3), ("µ", 1e-6))
]


@cache
def lab_units() -> dict[str, Unit]:
    # Exact by the definition of the SI. Importing SciPy's would take a third of a second.
    e, h, k = 1.602176634e-19, 6.62607015e-34, 1.380649e-23
    hbar, micro_ev = h / math.tau, 1e-6 * e
    prefixes = {"T": 1e12, "G": 1e9, "M": 1e6, "k": 1e3, "": 1.0}
    prefixes |= {"m": 1e-3, "µ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
    families = [
        ("V", ENERGY, e / micro_ev, "voltage", " m µ n"),
        ("eV", ENERGY, e / micro_ev, "energy", " m µ"),
        ("Hz", ENERGY, h / micro_ev, "frequency", " m k M G T"),  # Ω/2π
        ("K", ENERGY, k / micro_ev, "temperature", " m µ"),
        ("s", TIME, micro_ev / hbar, TIME, " n p f"),
        ("A", CURRENT, hbar / (e * micro_ev), CURRENT, " m µ n p f"),
        ("S", CONDUCTANCE, h / (2 * e * e), CONDUCTANCE, " m µ n p"),
        ("e²/h", CONDUCTANCE, 0.5, CONDUCTANCE, ""),
        ("2e²/h", CONDUCTANCE, 1.0, CONDUCTANCE, ""),
        ("Ω", RESISTANCE, 2 * e * e / h, RESISTANCE, " m k M G"),
        ("h/e²", RESISTANCE, 2.0, RESISTANCE, ""),
        ("h/2e²", RESISTANCE, 1.0, RESISTANCE, ""),
    ]
    return {
        prefix + base: Unit(prefix + base, dimension, size * prefixes[prefix], kind)
        for base, dimension, size, kind, allowed in families
        for prefix in allowed.split(" ")
    }


def _units_of(dimension: str | None) -> list[Unit]:
    if dimension == MAGNETIC:
        return _TESLAS + _units_of(ENERGY)
    return [unit for unit in lab_units().values() if dimension in (None, unit.dimension)]


@lru_cache(maxsize=4096)
def _plain(symbol: str) -> str:
    text = unicodedata.normalize("NFKC", symbol).replace("μ", "u").replace("Μ", "u")
    text = re.sub(r"[\s^*·×{}$()]", "", text).replace("micro", "u").replace("milli", "m")
    for word, letter in (
        ("ohms?|ω", "Ω"),
        ("volts?", "V"),
        ("siemens", "S"),
        ("teslas?", "T"),
        ("amp(ere)?s?", "A"),
    ):
        text = re.sub(f"({word})$", letter, text, flags=re.IGNORECASE)
    return text


def is_arbitrary(symbol: str) -> bool:
    pattern = r"a\.? ?u\.?|arb(itrary)?\.?( ?u(nits?)?\.?)?|(dac )?counts|norm(ali[sz]ed)?\.?"
    return bool(re.fullmatch(pattern, symbol.strip(), re.IGNORECASE))


@lru_cache(maxsize=4096)
def find_unit(symbol: str, dimension: str | None = None) -> Unit | None:
    """The unit as people type it: uV, μV, e^2/h, ghz, G0.

    Letter case is ignored only where one reading is left. So "mhz" is neither mHz nor MHz.
    """
    plain = {"g0": "2e2/h", "g_0": "2e2/h"}.get(_plain(symbol).lower(), _plain(symbol))
    units = _units_of(dimension)
    readings = {
        own: unit for unit in units if (own := _plain(unit.symbol)).lower() == plain.lower()
    }
    if not readings and dimension == CONDUCTANCE and "/" in plain:
        return _ratio(*plain.split("/", 1))
    if {own[0] for own in readings} == {"m", "M"}:
        is_lost = symbol.islower() and "milli" not in symbol
        return next((u for own, u in readings.items() if own[0] == plain[0] and not is_lost), None)
    if plain[:1] == "M" and not plain.isupper() and f"m{plain[1:]}" in readings:
        return None  # the rest has kept its case, as in MeV
    return readings.get(plain) or (readings.popitem()[1] if len(readings) == 1 else None)


def is_exact_symbol(symbol: str) -> bool:
    """Whether it is one of ours as a library of units writes it, for which MV is no mV."""
    ours = [_plain(unit.symbol) for unit in (*lab_units().values(), *_TESLAS)]
    return symbol.isalpha() and _plain(symbol) in (*ours, "dBm", "dB", "mW", "W")


def find_any_unit(symbol: str) -> Unit | None:
    """Of a sweep's variable, where a T can only mean tesla."""
    return find_unit(symbol) or find_unit(symbol, MAGNETIC)


def is_tesla(symbol: str) -> bool:
    return any(symbol == unit.symbol for unit in _TESLAS)


def _ratio(upper: str, lower: str) -> Unit | None:
    """A conductance such as nA/mV, under its usual name."""
    current, voltage = find_unit(upper, CURRENT), find_unit(lower, ENERGY)
    if current is None or voltage is None or voltage.kind != "voltage":
        return None
    size = math.pi * current.size / voltage.size
    same = (u for u in lab_units().values() if u.kind == CONDUCTANCE and math.isclose(u.size, size))
    return next(same, None)


def parse_unit(name: str, symbol: str, dimension: str | None = None) -> Unit:
    unit = find_unit(text := str(symbol), dimension)
    if unit is None:
        valid = [each.symbol for each in _units_of(dimension)]
        of_what = f" of {'energy or ' * (dimension == MAGNETIC)}{dimension}" if dimension else ""
        if (
            len(both := [each for each in valid if _plain(each).lower() == _plain(text).lower()])
            > 1
        ):
            raise InputError(f"{name}: {text!r} may be {' or '.join(both)}. Write one of those.")
        raise InputError(f"{name}: {text!r} is not a unit{of_what}. {suggestion(text, valid)}")
    return unit


def peak_of_power(value: float, unit: str) -> float | None:
    """The peak voltage on a line of 50 Ω, in µV. None if `unit` is no power."""
    watts = {"dbm": 1e-3 * 10 ** (min(value, 300) / 10), "mw": 1e-3 * value, "w": value}
    if (power := watts.get(unit.strip().lower())) is None:
        return None
    return math.copysign(1e6 * math.sqrt(2 * _LINE_OHM * abs(power)), power)


def theory_symbol(dimension: str | None, unit: str) -> str:
    """How a plain number's unit is written. `unit` is "tk" or "rg"."""
    scale = THEORY_UNITS[unit]
    symbols = {ENERGY: scale, TIME: f"ħ/{scale}", CURRENT: f"e·{scale}/ħ", CONDUCTANCE: "2e²/h"}
    return (symbols | {MAGNETIC: scale}).get(dimension or "", "1")


def theory_size(dimension: str, energy_uev: float | None, g_factor: float | None = None) -> float:
    """The `Unit.size` of a plain number, if the energy unit is `energy_uev`."""
    if dimension == CONDUCTANCE:
        return 1.0
    if energy_uev is None or math.isnan(energy_uev):
        raise InputError(
            "Lab units need the Kondo temperature: give t_k (--t-k) or t_half (--t-half), as in "
            "'300mK' or '26ueV'."
        )
    if dimension == MAGNETIC:
        if g_factor is None:
            raise InputError(
                "A field in tesla needs the dot's g factor, which is never assumed: give g_factor "
                "(--g-factor), such as 2, or 0.44 for GaAs."
            )
        return energy_uev / (g_factor * BOHR_MAGNETON)
    return 1 / energy_uev if dimension == TIME else energy_uev


def unit_for(dimension: str | None, kind: str | None, units: list[Unit]) -> Unit | None:
    """The one of `units` that suits a quantity. An energy unit serves where none is of its kind."""
    fitting = [unit for unit in units if dimension and unit in _units_of(dimension)]
    for kinds in ((kind, dimension), ("energy", "temperature")):
        for wanted in kinds:
            if found := [unit for unit in fitting if unit.kind == wanted]:
                return found[0]
    return None
