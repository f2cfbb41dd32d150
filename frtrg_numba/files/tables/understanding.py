"""Whether all of a column's name is understood.

Each function strikes out what is known to be harmless, and looks at what is left. So a spelling
that nobody foresaw stops the reader, and does not slip past it.
"""

import re

DERIVATIVE = re.compile(
    r"(?<![^\W\d_])[dδ∂](\^?2)?\s*([igv])_?(?:sd|ds|dc|ac|d|s)?[\s/_]*[dδ∂]\s*([a-z][\w^]*)"
)

_NUMBER = r"[-+]?\d+(?:[.,p]\d+)?"
_GAIN = r"gain|times|div|divider|divided|amplified|attenuat\w*|db"
# How it was measured, as in "at 100 mK". In the original letter case, which tells K from k.
_CONDITIONS = re.compile(
    rf"""
    (?: (?i:\b(?!{_GAIN}|factor|scale)[a-z]\w*)\s*= | \bat\s | @ ) \s* {_NUMBER}
        \s* (?:[a-zA-Zµμ°]{{1,4}})? (?![\w./])
    | (?<![\d.]) {_NUMBER} \s* (?:[mµμu]?[KT] | k?Oe | [kMG]?Hz | dBm | ms | deg) (?![^\W_]|/)
    | \d{{4}}-\d\d-\d\d
    """,
    re.VERBOSE,
)
_INSTRUMENT = (
    "sr|keithley|k|hp|agilent|keysight|yoko(?:gawa)?|gs|dmm|smu|dac|adc|ai|ao|ch|channel|input"
    "|output|demod|lock-?in|bridge|sample|device|dev|dot|qd|run|scan|sweep|contact|pin|[#]"
)
_LABELS = re.compile(
    rf"""
    (?<![^\W\d_]) (?:{_INSTRUMENT}) [\s_\#-]* \d+ [ab]? (?![\d.:/x×*])   # SR830, DAC 12
    | (?<![^\W_]) (?!{_GAIN}) [a-z]*[a-wyz] \d*[1-9] [a-d]? (?![^\W_]|[.:/×*])  # SIM928
    | (?<![^\W_]) [vgri]_?[1-9]{{2,4}} (?!\d)                          # between contacts 1 and 2
    | (?<!\d) [24] [\s_-]? (?:t|pt?|w|terminal|point|probe|wire) \b     # four-terminal
    | 1 \s* (?:omega|ω|f|st) \b
    | s/d\b | \bw/o?(?=\s) | i_?ac\s*/\s*[uv]_?ac | /\s*g_?(?:max|n)\b | e\S{{0,3}}/h\w*
    | after \s (?:the\s)? divider | (?:gain|divider) [\s_-] corrected
    """,
    re.VERBOSE,
)
_MULTIPLIED = re.compile(
    rf"""
    (?<![^\W\d_]) (?:{_GAIN}) (?![^\W\d_])
    | (?:(?<![^\W\d_])|sd|bias|dc|^[vg]) x \s* (?!1\b) \.?\d            # X1 is a first X channel
    | (?<![^\W_]) \d (?:[xk]\b | \s+x\s+\w)
    | [*×·÷%^] | [/:]\s*\.?\d | (?:^|;\s)\d | \d\s*[mµμun]?[va]\b
    | (?<![^\W\d_]) [^\W\d_]{{1,4}} \)? \s*/\s* \(? [^\W\d_]{{1,4}} (?![^\W\d_])   # as in mV/V
    """,
    re.VERBOSE,
)
_EXCITATION = re.compile(rf"(?<![\d.]){_NUMBER}\s*[mµμun][VA](?:rms|pp)?(?![^\W_]|/)")
_LONE_DIGIT = re.compile(r"(?<![\d.])(?<!\d[e,])(?<!\de[-+])\d(?![\d.]|e[-+]?\d)")

# The words that the name of a measured dI/dV may have, besides single letters.
_PLAIN_WORDS = re.compile(
    rf"""
    [gr]?(?:diff|sd|ds|ac|dc|xx|d) | different\w* | conduct\w* | cond | leitwert | sigma | resist\w*
    | lock | in | lockin | lia?[xr]? | mfli | demodulator | omega | harmonic | first | re | real
    | signal | out | current | voltage | bias | measured | meas | data | exp | experiment\w*
    | avg | average[d]? | mean | raw | corr\w* | norm\w* | of | the | {_INSTRUMENT}
    """,
    re.VERBOSE,
)
_CALCULATED = ("fit", "sim", "nrg", "th", "mod", "bg", "bkg", "ref")


def without_excitation(name: str) -> str:
    """For a signal. In the name of a bias, "10 mV" may be what a volt becomes."""
    return _EXCITATION.sub(" ", name)


def _left_over(name: str) -> str:
    text = DERIVATIVE.sub(" ", _CONDITIONS.sub(" ", name).lower())
    return _LABELS.sub(" ", text).strip()


def has_unexplained_number(name: str) -> bool:
    """Such a number or ratio may be a gain. A lone digit counts as the number of a channel."""
    rest = _left_over(name)
    return bool(_MULTIPLIED.search(rest) or re.search(r"\d", _LONE_DIGIT.sub("", rest)))


def has_only_plain_words(name: str, is_named: bool) -> bool:
    """A name that says what it holds may also have a short subscript, as in G_LL."""
    words = re.findall(r"[^\W\d_]{2,}", _left_over(name))
    others = [word for word in words if not _PLAIN_WORDS.fullmatch(word)]
    if is_named:
        return all(len(word) <= 3 and word not in _CALCULATED for word in others)
    return bool(words) and not others
