"""The model and the numerical options, checked in one place for `solve`, `sweep` and specs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from .arguments import as_typed, checked_g_factor, flag, kondo_micro_ev, real, whole
from .errors import InputError, choice, suggestion
from .model import PARAMETERS
from .units import THEORY_UNITS

PAPERS_SCHEME = "nlo"
NRG = "nrg"  # that flow, corrected by the exact line shape
SCHEME_NAMES = (NRG, PAPERS_SCHEME, "lo", "nlo-ga", "nlo-ga-exact")
GAUGES = ("potential", "coupling")
MOST_PINNED_SHIFTS = 12
DEFAULT_CUTOFF = 1e9
TWO_KONDO_TEMPERATURES = "t_k and t_half both set the Kondo temperature. Give only one of them."


def checked_scheme(given: Any) -> str:
    return choice("scheme", given, SCHEME_NAMES)


def default_scheme(has_heat_or_field: bool) -> str:
    """For all points of a call. The paper knows neither a temperature nor a field."""
    return NRG if has_heat_or_field else PAPERS_SCHEME


def flow_of(scheme: str) -> str:
    """The RG equations that a scheme solves."""
    return PAPERS_SCHEME if scheme == NRG else scheme


@dataclass(frozen=True)
class Options:
    scheme: str = PAPERS_SCHEME
    tol: float = 1e-4
    unit: str = "tk"
    g_osc: bool = False
    lambda0: float = DEFAULT_CUTOFF
    n_max: int | None = None
    shifts: int | None = None
    gauge: str | None = None
    t_k: str | None = None
    g_factor: float | None = None
    t_half: str | None = None

    def __post_init__(self) -> None:
        if all([kondo_micro_ev("t_k", self.t_k), kondo_micro_ev("t_half", self.t_half)]):
            raise InputError(TWO_KONDO_TEMPERATURES)
        vars(self).update(
            scheme=checked_scheme(self.scheme),
            tol=real("tol", self.tol, 1e-12, 0.1),
            unit=choice("unit", self.unit, THEORY_UNITS),
            g_factor=checked_g_factor(self.g_factor),
            g_osc=flag("g_osc", self.g_osc),
            t_k=as_typed("t_k", self.t_k),
            t_half=as_typed("t_half", self.t_half),
            lambda0=real("lambda0", self.lambda0, 1e4, 1e12),
            n_max=None if self.n_max is None else whole("n_max", self.n_max, 0),
            shifts=None
            if self.shifts is None
            else whole("shifts", self.shifts, 0, MOST_PINNED_SHIFTS),
            gauge=None if self.gauge is None else choice("gauge", self.gauge, GAUGES),
        )

    @property
    def is_pinned(self) -> bool:
        """Whether the user has chosen how the flow is to be solved."""
        return any(each is not None for each in (self.n_max, self.shifts, self.gauge))

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any], scheme: str) -> Self:
        """`scheme` is taken unless the keywords name one."""
        for name in keywords:
            if name not in (valid := cls.__dataclass_fields__):
                raise InputError(
                    f"There is no option {name!r}. {suggestion(name, [*valid, *PARAMETERS])}"
                )
        if keywords.get("scheme") is None:
            return cls(**{**keywords, "scheme": scheme})
        return cls(**keywords)
