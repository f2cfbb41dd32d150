"""What the user asks of a fit."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...core.errors import InputError, choice, once
from ...core.units import ARBITRARY
from ...files.trace import Trace

PER_TRACE = ("offset", "scale", "slope", "curvature", "v_shift")  # what sweeps need not share
ALIASES = {"shift": "v_shift", "attenuation": "calibration", "t_half": "t_k"}
_NUMBERED = re.compile(r"(.*?)((?:_\d+)?)", re.DOTALL)


def name_and_number(key: str) -> tuple[str, str]:
    """Such as "offset" and "_2"."""
    parts = _NUMBERED.fullmatch(key)
    assert parts
    return parts[1], parts[2]


def term_name(key: str) -> str:
    name = name_and_number(key)[0]
    return ALIASES.get(name, name)


class Choices(NamedTuple):
    """The arguments of `fit` that name parameters."""

    fix: dict[str, Any]
    bounds: dict[str, Any]
    free: list[str]
    per_trace: list[str]

    @property
    def keys(self) -> list[str]:
        return [*self.fix, *self.bounds, *self.free, *self.per_trace]

    def names(self, name: str) -> bool:
        return name in map(term_name, self.keys)

    def fixes(self, name: str) -> bool:
        return name in map(term_name, self.fix)

    def restricts(self, name: str) -> bool:
        return name in map(term_name, (*self.fix, *self.bounds))


def choices_of(fix: Any, bounds: Any, free: Any, per_trace: Any) -> Choices:
    def plain(name: Any) -> str:
        return str(name).replace("-", "_").strip().lower()

    def by_name(argument: str, given: Any, example: str) -> dict[str, Any]:
        if given is not None and not isinstance(given, Mapping):
            raise InputError(f"{argument} must be a dictionary, as in {example}; not {given!r}.")
        once(argument, (ALIASES.get(name, name) for name in map(plain, given or {})))
        return {plain(name): value for name, value in (given or {}).items()}

    def names(argument: str, given: Any) -> list[str]:
        if given is None:
            return []
        if not isinstance(given, Iterable):
            raise InputError(f'{argument} must be a list of names, as in ["slope"]; not {given!r}.')
        texts = [given] if isinstance(given, str) else given
        return [plain(name) for text in texts for name in str(text).split(",")]

    return Choices(
        by_name("fix", fix, '{"t_k": "300mK"}'),
        by_name("bounds", bounds, '{"v_osc": ("20uV", "90uV")}'),
        names("free", free),
        [choice("per_trace", ALIASES.get(n, n), PER_TRACE) for n in names("per_trace", per_trace)],
    )


@dataclass(frozen=True)
class FitRequest:
    """The arguments of `fit`. A condition is as the user wrote it, and its term reads it."""

    traces: list[Trace]
    choices: Choices
    scheme: str
    stm: bool
    frequency: Any
    amplitudes: Any
    temperature: Any
    field: Any
    g_factor: Any
    lock_in_rms: Any
    lock_in_peak: Any
    series_resistance: Any
    window: Any

    @property
    def has_real_units(self) -> bool:
        return self.traces[0].g_unit != ARBITRARY
