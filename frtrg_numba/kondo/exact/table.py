"""Universal curves against V, T and h, interpolated from tables. Energies are in T*.

If one lead is coupled far more weakly than the other, the dot stays in equilibrium with the strong
one, and G = 4 x_L x_R · g. There g is the dot's spectral function, averaged over the weak lead's
-df/dω. The numerical renormalization group (NRG) computes it practically exactly. A second table
has what the flow "nlo" gives in the same limit.
"""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import scipy  # which loads its splines only when they are used
from numpy.typing import NDArray

# Every message takes its figures from here. `make nrg-errors` measures the first, and the tests
# check the others against the table.
TABLE_ERROR = 0.003  # in g, whose peak is 1
# The most by which the G(V) of "nlo" lies above the exact one, in the tunnelling limit.
FLOW_EXCESS = {"cold": 0.05, "warm": 0.12, "field": 0.34}

EXACT_FILE = Path(__file__).with_name("table.npz")  # g
# G and πI/V, each over 4 x_L x_R, and the rate gamma, which no bias changes in this limit.
FLOW_FILE = Path(__file__).with_name("flow_table.npz")

_DEGREE = 5
# The derivatives that vanish at the first node, since g is even in each argument, and at the last.
_ZERO_AT_ENDS = (1, 3), (3, 4)


def flow_excess(is_warm: bool, has_field: bool) -> float:
    return FLOW_EXCESS["field" if has_field else "warm" if is_warm else "cold"]


class SinhAxis(NamedTuple):
    """Node n lies at scale·sinh(n·step): evenly spaced near zero, and logarithmically far out."""

    scale: float
    step: float
    size: int

    @property
    def nodes(self) -> NDArray:
        return self.at(np.arange(self.size))

    def at(self, place: NDArray) -> NDArray:
        return self.scale * np.sinh(self.step * place)

    def place(self, energy: float) -> float:
        return np.arcsinh(abs(energy) / self.scale) / self.step


class BiasAxis(NamedTuple):
    """The mean of two such axes, one about each of the steps that a field makes near V = ±h.

    So the nodes move with the step, and neighbouring fields look alike at the same node.
    """

    scale: float
    step: float
    size: int
    centre_per_field: float
    width_per_field: float

    def _width_and_centre(self, field: float) -> tuple[float, float]:
        return np.hypot(self.scale, self.width_per_field * field), self.centre_per_field * field

    def place(self, bias: NDArray, field: float) -> NDArray:
        width, centre = self._width_and_centre(field)
        both = np.arcsinh((bias - centre) / width) + np.arcsinh((bias + centre) / width)
        return both / (2 * self.step)

    def bias(self, place: NDArray, field: float) -> NDArray:
        (width, centre), x = self._width_and_centre(field), self.step * place
        return np.sinh(x) * np.hypot(width, centre / np.cosh(x))

    def spacing(self, bias: NDArray, field: float) -> NDArray:
        """The derivative of the bias by the place."""
        width, centre = self._width_and_centre(field)
        both = 1 / np.hypot(bias - centre, width) + 1 / np.hypot(bias + centre, width)
        return 2 * self.step / both


class LineShapeTable:
    """`values` are by field, temperature and bias, and may have a last axis for several curves.

    `record` says how they were computed.
    """

    def __init__(
        self,
        fields: SinhAxis,
        temperatures: SinhAxis,
        biases: BiasAxis,
        values: NDArray,
        record: dict[str, Any],
    ) -> None:
        self.fields, self.temperatures, self.biases = fields, temperatures, biases
        self.values, self.record = values, record
        self._knots, coefficients = [], values.astype(float)
        for _ in range(3):
            at_ends = [[(order, 0 * coefficients[0]) for order in end] for end in _ZERO_AT_ENDS]
            places = np.arange(len(coefficients))
            spline = scipy.interpolate.make_interp_spline(
                places, coefficients, _DEGREE, bc_type=at_ends
            )
            self._knots.append(spline.t)
            coefficients = np.moveaxis(spline.c, 0, 2)
        self._coefficients = np.ascontiguousarray(coefficients)

    def curve(self, temperature: float, field: float) -> Callable[[NDArray], NDArray]:
        """The values against the bias. No argument may lie beyond the last node."""
        in_field = self._spline(0, self._coefficients)(self.fields.place(field))
        coefficients = self._spline(1, in_field)(self.temperatures.place(temperature))
        by_place = self._spline(2, coefficients)
        return lambda bias: by_place(self.biases.place(abs(bias), abs(field)))

    def _spline(self, axis: int, coefficients: NDArray) -> Callable[[Any], NDArray]:
        return scipy.interpolate.BSpline.construct_fast(self._knots[axis], coefficients, _DEGREE)

    def save(self, path: Path) -> None:
        axes = {
            name: getattr(self, name)._asdict() for name in ("fields", "temperatures", "biases")
        }
        about = json.dumps(axes | {"record": self.record}, indent=1)
        np.savez_compressed(path, values=self.values.astype(np.float32), about=about)

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as file:
            about, values = json.loads(file["about"].item()), file["values"]
        axes = (
            SinhAxis(**about["fields"]),
            SinhAxis(**about["temperatures"]),
            BiasAxis(**about["biases"]),
        )
        return cls(*axes, values, about["record"])


@cache
def exact_table() -> LineShapeTable:
    return LineShapeTable.load(EXACT_FILE)


@cache
def flow_table() -> LineShapeTable:
    return LineShapeTable.load(FLOW_FILE)
