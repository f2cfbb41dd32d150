"""From the numbers of a point to its drive. Workers load this, so it imports nothing heavy."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import drives
from ..core.model import PARAMETERS, Model
from ..core.quantities import QUANTITIES, RATIO
from ..drives import Drive
from ..drives.series import on_period

PointTable = dict[str, NDArray]  # the numbers of some points, by parameter

# The kind of a sweep whose drives come from a user's function. Its points are not given by that
# function's arguments, but by what it returned: v_avg, omega, and a row of modes.
FUNCTION = "function"


class Recipe(NamedTuple):
    """What turns the numbers of a point into a drive."""

    kind: str
    shape: dict[str, Any]  # the parameters that cannot be swept, such as a list of samples

    @property
    def bias(self) -> str:
        """The parameter that adds a constant to V(t)."""
        return "v_avg" if self.kind == FUNCTION else drives.KINDS[self.kind]._bias

    def drive(self, point: Mapping[str, Any]) -> Drive:
        values = {name: point[name] for name in point if name != RATIO and name not in PARAMETERS}
        if self.kind == FUNCTION:
            return _plainest_drive(**values, most=self.shape.get("max_harmonic"))
        if RATIO in point:
            values["v_osc"] = point[RATIO] * point["omega"]
        # A point's numbers have been converted from lab units, and are no mix to be refused.
        units = {name: unit for name, unit in self.shape.items() if name.endswith("_unit")}
        drive = drives.KINDS[self.kind](**values, **self.shape | dict.fromkeys(units))
        vars(drive).update(units)
        return drive

    def at(self, table: PointTable, row: int) -> tuple[Drive, Model]:
        point = {name: column[row].tolist() for name, column in table.items()}
        return self.drive(point), Model.checked(point)

    def describe(self) -> dict[str, Any]:
        shape = {name: [*v] if isinstance(v, tuple) else v for name, v in self.shape.items()}
        if "modes" in shape:
            shape["modes"] = [[mode.real, mode.imag] for mode in shape["modes"]]
        return {"kind": self.kind, **shape}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Recipe":
        if description["kind"] == FUNCTION:
            return cls(FUNCTION, {"max_harmonic": description.get("max_harmonic")})
        shape = {name: value for name, value in description.items() if name not in QUANTITIES}
        if "modes" in shape:
            shape["modes"] = [complex(*mode) for mode in shape["modes"]]
        return cls(shape.pop("kind"), shape)


def with_drives(table: PointTable, omega: NDArray, modes: NDArray) -> PointTable:
    """The table with a function's drives in place of its arguments."""
    model = {name: table[name] for name in PARAMETERS}
    return {"v_avg": modes[:, 0].real, "modes": modes[:, 1:], "omega": omega, **model}


def _plainest_drive(v_avg: float, modes: list[complex], omega: float, most: int | None) -> Drive:
    """Of the kind that `solve` treats as it would the function's own drive."""
    modes = np.trim_zeros(modes, "b") or [0j]
    if len(modes) == 1 and not modes[0].imag:
        return drives.Harmonic(v_avg, 2 * modes[0].real, omega)
    if most is None or len(modes) <= most:
        return drives.Fourier(v_avg, modes, omega)
    values = on_period(np.array([0, *modes]), 2 * len(modes) + 1)
    return drives.Sampled(values, omega, baseline=v_avg, max_harmonic=most)
