"""Text that any console can show, also one that has no ħ; and tables for notebooks."""

import codecs
import html
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

_SPELLED = {
    **{"ħ": "hbar", "µ": "u", "μ": "u", "²": "^2", "·": "*", "×": "x", "±": "+/-", "−": "-"},
    **{"…": "...", "≤": "<=", "≥": ">=", "→": "->", "Ω": "Omega", "π": "pi", "Λ": "Lambda"},
}
_HANDLER = "frtrg-spell-out"
T = TypeVar("T", bound=type)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letter = error.object[error.start]
    plain = (
        _SPELLED.get(letter)
        or unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    )
    return plain or ascii(letter)[1:-1], error.start + 1


codecs.register_error(_HANDLER, _spell_out)


def as_unicode(text: object) -> str:
    """With the bytes of a file's name that are not UTF-8 spelled out, so that it can be saved."""
    return str(text).encode(errors="backslashreplace").decode()


def printable(text: str) -> str:
    """`text`, with the letters that standard output cannot encode spelled out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _HANDLER).decode(encoding)


def printable_repr(cls: T) -> T:
    """For a dataclass whose fields may hold a unit such as e²/h."""
    generated: Any = cls.__repr__
    cls.__repr__ = lambda self: printable(generated(self))  # type: ignore[assignment,method-assign,misc]
    return cls


def html_table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    """The first cell of a row names it."""

    def cell(tag: str, text: str) -> str:
        return f'<{tag} style="text-align: left">{html.escape(text)}</{tag}>'

    lines = ["".join(cell("th", text) for text in header)] if header else []
    lines += [cell("th", name) + "".join(cell("td", text) for text in rest) for name, *rest in rows]
    # By these classes, MathJax leaves alone what stands between two dollar signs.
    start = '<table class="tex2jax_ignore mathjax_ignore">'
    return start + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def spell_out_on_standard_streams() -> None:
    """For our own command; a library must leave its caller's streams alone."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=_HANDLER)


def notify(text: str) -> None:
    """One line for the user, on standard error, above any progress bar."""
    from tqdm import tqdm

    if sys.stderr is not None:
        tqdm.write(printable(f"frtrg: {text}"), file=sys.stderr)
