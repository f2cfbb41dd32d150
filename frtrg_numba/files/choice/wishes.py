"""The options of `read_trace`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...core.arguments import flag, real
from ...core.errors import InputError, choice, suggestion

BLOCK = "block"


@dataclass(frozen=True)
class Wishes:
    v_column: str | int | None = None
    g_column: str | int | None = None
    v_unit: str | None = None
    g_unit: str | None = None
    where: dict[Any, Any] = field(default_factory=dict)
    v_factor: float = 1.0
    direction: str | None = None
    differentiate: bool = False
    error_column: str | int | None = None
    matrix: bool = False


def wishes_of(
    where: Any = None, v_factor: Any = 1.0, direction: Any = None, **others: Any
) -> Wishes:
    for name in others.keys() - (valid := Wishes.__dataclass_fields__).keys():
        raise InputError(f"There is no option {name!r}. {suggestion(name, valid)}")
    if not isinstance(where or {}, Mapping):
        raise InputError('where must map names to values, as in {"Vgate": -0.5}.')
    if not (v_factor := real("v_factor", v_factor)):
        raise InputError("v_factor must not be 0. For a 1:10000 divider, give 1e-4.")
    others |= {
        name: flag(name, others[name]) for name in others.keys() & {"differentiate", "matrix"}
    }
    others |= {n: str(others[n]) for n in ("v_unit", "g_unit") if others.get(n) is not None}
    direction = direction and choice("direction", direction, ("forward", "backward"))
    return Wishes(where=dict(where or {}), v_factor=v_factor, direction=direction, **others)
