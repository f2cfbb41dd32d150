"""From the numbers of a point to its drive. Workers load this, so it imports nothing heavy."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .. import drives
from ..core.model import PARAMETERS, Model
from ..core.quantities import QUANTITIES, RATIO
from ..drives import Drive

PointTable = dict[str, NDArray]  # the numbers of some points, by parameter


class Recipe(NamedTuple):
    """What turns the numbers of a point into a drive."""

    kind: str
    shape: dict[str, Any]  # the parameters that cannot be swept, such as a list of samples

    @property
    def bias(self) -> str:
        """The parameter that adds a constant to V(t)."""
        return drives.KINDS[self.kind]._bias

    def drive(self, point: Mapping[str, float]) -> Drive:
        values = {name: point[name] for name in point if name != RATIO and name not in PARAMETERS}
        if RATIO in point:
            values["v_osc"] = point[RATIO] * point["omega"]
        if not (unit := self.shape.get("values_unit")):
            return drives.KINDS[self.kind](**values, **self.shape)
        # A point's numbers have been converted from lab units, and are no mix to be warned of.
        drive = drives.KINDS[self.kind](**values, **self.shape | {"values_unit": None})
        object.__setattr__(drive, "values_unit", unit)
        return drive

    def at(self, table: PointTable, row: int) -> tuple[Drive, Model]:
        point = {name: float(column[row]) for name, column in table.items()}
        return self.drive(point), Model.checked(point)

    def describe(self) -> dict[str, Any]:
        shape = dict(self.shape)
        if "modes" in shape:
            shape["modes"] = [[mode.real, mode.imag] for mode in shape["modes"]]
        if "values" in shape:
            shape["values"] = list(shape["values"])
        return {"kind": self.kind, **shape}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Recipe":
        shape = {name: value for name, value in description.items() if name not in QUANTITIES}
        if "modes" in shape:
            shape["modes"] = [complex(*mode) for mode in shape["modes"]]
        return cls(shape.pop("kind"), shape)
