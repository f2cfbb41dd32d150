"""What the name of a column says: its unit, and which quantity it holds."""

import re
import unicodedata
from enum import Enum
from typing import NamedTuple

from ...core.units import CONDUCTANCE, CURRENT, ENERGY, RESISTANCE, Unit, find_unit, is_arbitrary
from .understanding import (
    DERIVATIVE,
    has_only_plain_words,
    has_unexplained_number,
    without_excitation,
)

# In tesla, by their symbols in lower case. An oersted counts as the flux density in vacuum.
TESLA = {"tesla": 1.0, "t": 1.0, "mt": 1e-3, "ut": 1e-6, "µt": 1e-6, "μt": 1e-6}
TESLA |= {"gauss": 1e-4, "g": 1e-4, "kg": 0.1, "oe": 1e-4, "koe": 0.1}


class Meaning(Enum):
    BIAS = "the bias"
    VOLTAGE = "a voltage"
    CONDUCTANCE = "a conductance"
    LOCK_IN = "a lock-in signal"
    RESISTANCE = "a resistance"
    CURRENT = "a current"
    UNKNOWN = "unknown"
    GATE = "a gate voltage"
    TEMPERATURE = "a temperature"
    FIELD = "a magnetic field"
    FREQUENCY = "a frequency"
    AMPLITUDE = "an ac amplitude"
    POWER = "a power"
    TIME = "a time"
    INDEX = "a counter"
    LABEL = "a label"
    REPEAT = "a repeat or a direction"
    POSITION = "a position"
    PHASE = "a phase or a quadrature"
    UNCERTAINTY = "an uncertainty"
    DERIVATIVE = "another derivative than dI/dV"
    CHORD = "a ratio such as I/V, not a slope"
    MODEL = "a calculated curve"
    CHANNEL = "an auxiliary input"


M = Meaning


class Heading(NamedTuple):
    text: str  # all of it, in lower case
    label: str  # without the unit and the tags
    unit_text: str
    tags: frozenset[str]  # such as bwd and filt
    meaning: Meaning
    by_name: bool  # the name gives that meaning, and not the unit alone
    factor: bool  # it has an unexplained number or ratio, such as x10
    is_understood: bool  # it has only words that the name of a measured dI/dV may have

    @property
    def component(self) -> str:
        """Of a lock-in's output: "x", "r" for the modulus, or none."""
        found = _COMPONENT.search(self.label) if self.meaning is Meaning.LOCK_IN else None
        return found[0] if found else ""

    @property
    def channel(self) -> tuple[str, str]:
        """What the copies of one signal have in common."""
        label = _COMPONENT.sub("", self.label) if self.component else self.label
        return re.sub(r"[\W_]", "", label), self.unit_text

    def unit(self, dimension: str) -> Unit | None:
        return find_unit(self.unit_text, dimension)


def _words(*patterns: str) -> re.Pattern[str]:
    """Any of them, between characters that are not letters."""
    return re.compile(rf"(?<![^\W\d_])(?:{'|'.join(patterns)})(?![^\W\d_])")


_TAG = re.compile(r"\s*\[(bwd|fwd|filt|avg|\d{3,})\]", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[]\s*(?:in\s+)?((?:[^()\[\]]|\([^()]*\))*)[)\]]\s*$")
_COMPONENT = re.compile(r"(?:(?<![^\W\d_])|(?<=li)|(?<=lia))[xr](?![^\W\d_])")
_CHORD = re.compile(
    r"(?<![^\W\d_])(?:{i}\s*(?:/|_?over_?)\s*{v}|{v}\s*(?:/|_?over_?)\s*{i})(?![^\W\d_])|chord".format(
        i=r"(?:i_?(?:sd|ds|dc|d)?|current)", v=r"(?:[uv]_?(?:sd|ds|dc|b|bias)?|voltage|bias)"
    )
)
_MODEL = _words("theor\\w*", "fit(ted)?", "model", "sim(ulat\\w*)?", "nrg")
_GATE_SUFFIX = r"[uv][\s_]*(?:[btpslrc]?g\w*|p\d*|pl\w*|qpc\w*)"
_LOCK_IN = re.compile(r"lock[\s_-]*in|demod|(?<![^\W\d_])(lia?[xyr]?|sr8\d\d|mfli)(?![^\W\d_])")
_HIGHER_HARMONIC = re.compile(
    r"demod\D{0,2}[2-9]|[2-9][\s_]*(omega|ω|w|f)(?![a-z])|2nd|second|harm\D*[2-9]"
)
_QUADRATURE = _words(
    "y", "lia?y", "q", "theta", "θ", "phi", "φ", "phase", "quad\\w*", "imag\\w*", "im"
)
_UNCERTAINTY = re.compile(r"err(or)?s?(?![a-z])|sigma|std|unc(ert|\b)|noise|±|σ|^[dδ]_?[gv]$")

# In the order in which they are tried.
_NAMES = {
    M.GATE: re.compile(rf"gate|plunger|barrier|^{_GATE_SUFFIX}(\s.*)?$|^[btps]g\d*$"),
    M.TEMPERATURE: _words(
        "temp\\w*", "^t(mc|e|el|base|sample|bath|still)", "^t(?=[\\s_\\d]|$)", "mxc", "thermo\\w*"
    ),
    M.FIELD: _words("\\w*field", "magnet\\w*", "^[bh]_?([xyz]|par\\w*|perp\\w*|ext)?$", "flux"),
    M.FREQUENCY: _words("freq\\w*", "^f(_?(rf|mw))?$"),
    M.POWER: _words("power", "^p_?(rf|mw)?$"),
    M.AMPLITUDE: _words(
        "ampl?(itude)?", "[uvi]?_?(ac|osc|rf|mw|mod|exc?|rms|pp)", "modulation", "excitation"
    ),
    M.TIME: _words("time\\w*", "zeit", "date", "elapsed"),
    M.REPEAT: _words("dir(ection)?", "rep(eat|etition)?s?"),
    M.INDEX: re.compile(r"(index|idx|n|no|nr|#|point|count(er)?|step|row|x_value|unnamed: \d+)$"),
    M.POSITION: _words("^z", "height", "position"),
}
_CONDUCTANCE = re.compile(
    r"g(diff|sd|ds|ac|\d+)?([\s_/(].*)?$|.*(conduct|leitwert)|cond\b|(σ|sigma)$"
)
_RESISTANCE = re.compile(r"r(diff|d|xx|sd|ac)?([\s_/].*)?$|.*resist")
_CURRENT = re.compile(r"i(sd|ds|dc|d|s|t|bias|\d+)?([\s_/].*)?$|.*(current|strom)")
_BIAS = re.compile(r"[uv][\s_]*(sd|ds|dc|b|avg|sample|tip)([\s_/].*)?$|.*(bias|source|drain)")
_VOLTAGE = re.compile(r"[uv]([\s_/].*)?$|.*(voltage|spannung)")
_OTHER_UNITS = {
    M.FIELD: r"[mµμu]?T|[Tt]esla|k?Oe|k?G|[Gg]auss",
    M.POWER: r"dBm?|[mµμun]?W",
    M.TIME: r"[mµμunp]?s|sec\w*|min|h",
    M.POSITION: r"[mµμunp]?m|Å",
    M.PHASE: r"deg\w*|°|rad",
    M.TEMPERATURE: r"°C|[Kk]elvin",
    M.AMPLITUDE: r"[mµμun]?V\s*_?(rms|pp|pk?|peak)",
}
_BY_KIND = {
    "voltage": M.VOLTAGE,
    "energy": M.VOLTAGE,
    "temperature": M.TEMPERATURE,
    "frequency": M.FREQUENCY,
    CONDUCTANCE: M.CONDUCTANCE,
    CURRENT: M.CURRENT,
    RESISTANCE: M.RESISTANCE,
}


def _plain(name: str) -> str:
    """Without LaTeX and Origin's markup."""
    text = unicodedata.normalize("NFKC", name[:300])
    text = re.sub(r"\\g\(m\)|\\mu\s*", "µ", text).replace("\\Omega", "Ω").replace("\\times", "×")
    text = re.sub(r"\\frac\{(.*?)\}\{(.*?)\}", r"\1/\2", re.sub(r"\\[-+i]\((.*?)\)", r"\1", text))
    return re.sub(r"\\(math|text)\w*|\\rm|\\[,; ]|[${}]", "", text).strip()


def meaning_of_unit(text: str) -> Meaning | None:
    for meaning, pattern in _OTHER_UNITS.items():
        if re.fullmatch(pattern, text):
            return meaning
    found = (find_unit(text, dimension) for dimension in (ENERGY, CONDUCTANCE, CURRENT, RESISTANCE))
    return next((_BY_KIND[unit.kind] for unit in found if unit), None)


def is_unit(text: str) -> bool:
    return is_arbitrary(text) or meaning_of_unit(text) is not None


def _split_unit(name: str) -> tuple[str, str]:
    """V (µV), V [µV], V / µV, V in µV, V_uV or just µV."""
    if bracketed := _BRACKETED.search(name):
        inside = bracketed[1].strip()
        if is_unit(inside) or not DERIVATIVE.search(inside.lower()):
            return name[: bracketed.start()], inside
    if (
        len(name) > 1
        and (find_unit(name) or is_arbitrary(name))
        and name.lower() not in ("g0", "g_0")
    ):
        return "", name
    for found in re.finditer(r"(\s+in\s+|[\s/_,]+)", name):
        before, ending = name[: found.start()], name[found.end() :]
        is_subscript = len(ending) == 1 and found[0] == "_" and ending not in "VSAK"
        if not is_subscript and (find_unit(ending) or is_arbitrary(ending)):
            return (
                (name, "") if _CHORD.search(DERIVATIVE.sub("", name.lower())) else (before, ending)
            )
        if ending.lower() in TESLA and _NAMES[M.FIELD].search(before.lower()):
            return before, ending
    return name, ""


def _of_derivative(found: re.Match[str]) -> Meaning:
    twice, upper, lower = found.groups()
    by_bias = re.fullmatch(r"[uv](_?(sd|ds|dc|ac|b|bias|d|s)?(_\w*)?|\d)", lower)
    if twice or re.fullmatch(_GATE_SUFFIX, lower) or lower in ("v2", "v^2"):
        return M.DERIVATIVE
    if upper == "v" and lower.startswith("i"):
        return M.RESISTANCE
    return M.CONDUCTANCE if upper == "i" and by_bias else M.DERIVATIVE


def _of_name(label: str, by_unit: Meaning | None) -> Meaning | None:
    if _UNCERTAINTY.search(label) and not re.fullmatch("σ|sigma", label):
        return M.UNCERTAINTY
    if _CHORD.search(DERIVATIVE.sub("", label)):
        return M.CHORD
    if "transcond" in label or label in ("gm", "g_m"):
        return M.DERIVATIVE
    derivative, lock_in = DERIVATIVE.search(label), _LOCK_IN.search(label)
    if derivative or lock_in or by_unit is M.CONDUCTANCE:
        if _QUADRATURE.search(label) and len(label) > 1:
            return M.PHASE
        if _HIGHER_HARMONIC.search(label):
            return M.DERIVATIVE
    if derivative:
        meaning = _of_derivative(derivative)
        return M.DERIVATIVE if re.search(r"d\s*v\W*gate", label) else meaning
    if _CONDUCTANCE.match(label):
        return M.CONDUCTANCE
    for meaning, pattern in _NAMES.items():
        if (pattern.match if meaning is M.INDEX else pattern.search)(label):
            is_signal = meaning is M.AMPLITUDE and by_unit in (M.CONDUCTANCE, M.RESISTANCE)
            return None if is_signal else meaning
    if lock_in:
        return M.LOCK_IN
    names = {M.CURRENT: _CURRENT, M.RESISTANCE: _RESISTANCE, M.BIAS: _BIAS, M.VOLTAGE: _VOLTAGE}
    named = (meaning for meaning, pattern in names.items() if pattern.match(label))
    return next(named, M.MODEL if _MODEL.search(label) else None)


def _meaning(label: str, alias: str, unit: str) -> tuple[Meaning, bool]:
    by_unit = meaning_of_unit(unit)
    by_name = _of_name(label, by_unit) or (_of_name(alias, by_unit) if alias else None)
    if by_name is None:
        return by_unit or M.UNKNOWN, False
    if by_name is M.CONDUCTANCE and (find_unit(unit, CONDUCTANCE) or by_unit is None):
        return by_name, True  # also where the letter case of its unit is lost
    if by_name is M.CONDUCTANCE and by_unit in (M.VOLTAGE, M.CURRENT, M.AMPLITUDE):
        # dI/dV in volts is a lock-in's output, but G1 in volts may be a gate.
        return (M.LOCK_IN, True) if len(label) > 2 else (by_unit, False)
    if by_name is M.BIAS and find_unit(unit, ENERGY):
        return by_name, True
    if by_name is M.LOCK_IN and by_unit in (M.VOLTAGE, M.CURRENT, M.AMPLITUDE):
        return by_name, True
    if by_name is M.RESISTANCE and by_unit is M.VOLTAGE:
        return (by_name, True) if len(label) > 1 else (by_unit, False)  # R may be a modulus
    plain = (M.BIAS, M.VOLTAGE, M.CONDUCTANCE, M.LOCK_IN, M.CURRENT, M.RESISTANCE)
    if by_name is M.POSITION and by_unit is M.FIELD:  # as in "Z target (T)"
        return by_unit, False
    is_mere_letter = label in ("b", "h", "f", "n", "z") or (label == "t" and by_unit is M.TIME)
    if by_unit and (by_name in plain or is_mere_letter) and by_unit is not by_name:
        return by_unit, False
    return by_name, True


def parse_heading(name: str, alias: str = "") -> Heading:
    text = _plain(name)
    before, unit = _split_unit(_TAG.sub("", text))
    label = before.strip(" _/,").lower()
    tags = frozenset(tag.lower() for tag in _TAG.findall(text))
    # What stands in brackets and is no unit belongs to the name, as in "dac3 (gate)".
    remark = "" if is_unit(unit) else unit
    meaning = _meaning(label, (_plain(alias) or remark).lower(), unit)
    words = f"{before.strip(' _/,')} ; {remark}"
    words = without_excitation(words) if meaning[0] is M.CONDUCTANCE else words
    checks = has_unexplained_number(words), has_only_plain_words(words, meaning[1])
    return Heading(text.lower(), label, unit, tags, *meaning, *checks)
