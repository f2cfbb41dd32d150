"""The physical parameters beside the drive, each declared once.

The command line, specs, axes, a store's coordinates and `--reuse` all follow from `Model`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

from .arguments import as_typed, parse_quantity, real, to_theory
from .units import ENERGY, MAGNETIC

DEEPEST_GATE = 3  # as far as `calibration-gate` reaches; T_K then swings by a factor of 400


class ModelParameter(NamedTuple):
    default: float  # also what a store means that was written before the parameter came
    symbol: str
    long_name: str
    help: str
    since: tuple[int, int]  # the release that brought it; an export's older columns stay in place
    low: float = -math.inf
    high: float = math.inf
    dimension: str | None = None
    kind: str | None = None  # of the lab unit that suits it


def _declare(**facts: Any) -> Any:
    return field(default=facts["default"], metadata={"facts": ModelParameter(**facts)})


@dataclass(frozen=True, kw_only=True)
class Model:
    x_left: float = _declare(
        default=0.5,
        low=0,
        high=1,
        symbol="x_L",
        long_name="share of the left lead in the coupling",
        help="The left lead's share of the coupling.",
        since=(0, 1),
    )
    temperature: float = _declare(
        default=0.0,
        low=0,
        dimension=ENERGY,
        kind="temperature",
        symbol="T",
        long_name="temperature of the leads",
        help="The temperature of the leads: 0.3, or with a unit, 100mK.",
        since=(0, 2),
    )
    field: float = _declare(
        default=0.0,
        dimension=MAGNETIC,
        symbol="h",
        long_name="magnetic field, as the Zeeman splitting",
        help="The Zeeman splitting: 2, or with a unit, 80uV; or with --g-factor, 1.5T.",
        since=(0, 3),
    )
    gate_depth: float = _declare(
        default=0.0,
        low=-DEEPEST_GATE,
        high=DEEPEST_GATE,
        symbol=r"a_\mathrm{gate}",
        long_name="amplitude of ln T_K(t)",
        help="How far the gate shakes T_K: ln T_K(t) = ln T_K + depth·cos(Ωt + phase).",
        since=(0, 4),
    )
    gate_phase: float = _declare(
        default=0.0,
        symbol=r"\varphi_\mathrm{gate}",
        long_name="phase of the gate, in radians",
        help="The phase of the gate, in radians.",
        since=(0, 4),
    )

    @classmethod
    def checked(
        cls, given: Mapping[str, Any], unit_uev: float | None = None, g_factor: float | None = None
    ) -> Self:
        """From those entries of `given` that are its parameters, which may have lab units."""
        values = {}
        for name, facts in PARAMETERS.items():
            value = as_typed(name, given.get(name, facts.default))
            if facts.dimension and isinstance(value, str):
                real(name, parse_quantity(name, value, facts.dimension)[0], facts.low)
                value = to_theory(name, value, facts.dimension, unit_uev, g_factor)
            values[name] = real(name, value, facts.low, facts.high)
        return cls(**values)

    @classmethod
    def of(cls, holder: object) -> Self:
        """The model that a result was solved for."""
        return cls(**{name: getattr(holder, name) for name in PARAMETERS})

    @classmethod
    def in_table(cls, table: Mapping[str, Any]) -> Self:
        """Unchecked, so that it may hold the arrays of many points."""
        return cls(**{name: table[name] for name in PARAMETERS})

    @property
    def own_energy(self) -> float:
        return self.temperature + abs(self.field)

    def without_gate(self) -> Self:
        return replace(self, gate_depth=0.0, gate_phase=0.0)

    def for_the_flow(self, factor: float) -> Self:
        """With energies times `factor`. No result depends on the sign of the field."""
        return replace(self, **{name: factor * abs(getattr(self, name)) for name in ENERGIES})


PARAMETERS: dict[str, ModelParameter] = {
    each.name: each.metadata["facts"] for each in fields(Model)
}
DEFAULTS = {name: facts.default for name, facts in PARAMETERS.items()}
ENERGIES = [name for name, facts in PARAMETERS.items() if facts.dimension in (ENERGY, MAGNETIC)]
