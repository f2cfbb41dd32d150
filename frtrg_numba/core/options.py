"""The model and the numerical options, checked in one place for `solve`, `sweep` and specs."""

from dataclasses import dataclass
from typing import Any, Self

from .arguments import as_typed, checked_g_factor, flag, kondo_micro_ev, real, whole
from .errors import InputError, choice, suggestion
from .model import PARAMETERS
from .units import THEORY_UNITS

SCHEME_NAMES = ("nlo", "lo", "nlo-ga", "nlo-ga-exact")  # of the flow
NRG = "nrg"  # the exact line shape, which is no flow; it takes what it lacks from "nlo"
GAUGES = ("potential", "coupling")
MOST_PINNED_SHIFTS = 12


def any_scheme(given: Any) -> str:
    return choice("scheme", given, (*SCHEME_NAMES, NRG))


def _flow_scheme(given: Any) -> str:
    if str(given).strip().lower() == NRG:
        raise InputError(
            'The scheme "nrg" gives only the average conductance and current, so it works in '
            "fr.conductance and fr.current, which take whole arrays, and in a fit. Use one of "
            'those, or the scheme "nlo" here.'
        )
    return choice("scheme", given, SCHEME_NAMES)


@dataclass(frozen=True)
class Options:
    scheme: str = "nlo"
    tol: float = 1e-4
    unit: str = "tk"
    g_osc: bool = False
    lambda0: float = 1e9
    n_max: int | None = None
    shifts: int | None = None
    gauge: str | None = None
    t_k: str | None = None
    g_factor: float | None = None

    def __post_init__(self) -> None:
        kondo_micro_ev(self.t_k)
        vars(self).update(
            scheme=_flow_scheme(self.scheme),
            tol=real("tol", self.tol, 1e-12, 0.1),
            unit=choice("unit", self.unit, THEORY_UNITS),
            g_factor=checked_g_factor(self.g_factor),
            g_osc=flag("g_osc", self.g_osc),
            t_k=as_typed("t_k", self.t_k),
            lambda0=real("lambda0", self.lambda0, 1e4, 1e12),
            n_max=None if self.n_max is None else whole("n_max", self.n_max, 0),
            shifts=None
            if self.shifts is None
            else whole("shifts", self.shifts, 0, MOST_PINNED_SHIFTS),
            gauge=None if self.gauge is None else choice("gauge", self.gauge, GAUGES),
        )

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> Self:
        for name in keywords:
            if name not in (valid := cls.__dataclass_fields__):
                raise InputError(
                    f"There is no option {name!r}. {suggestion(name, [*valid, *PARAMETERS])}"
                )
        return cls(**keywords)
