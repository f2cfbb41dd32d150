"""What conducts beside the resonance: a parabola in the bias."""

from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from ....core.arguments import parse_quantity
from ....core.units import CONDUCTANCE
from ..data import Data, Point
from ..request import FitRequest
from .term import Addition, FitTerm

BACKGROUND = ("offset", "slope", "curvature")  # by the power of the bias
# The shoulders of the Coulomb peaks are common, and move T_K by about twice as many standard errors
# as they show. So noise may ask for a curvature more often than for any other term.
_CHANCE_OF_SHOULDERS = 0.01


class _Coefficient(FitTerm):
    is_signed = is_linear = True

    def size(self, data: Data, own: Point) -> float:
        return data.contrast / (data.span / 2) ** BACKGROUND.index(self.name)

    def large_error(self, data: Data, own: Point) -> float:
        return 3 * self.size(data, own)


class Offset(_Coefficient):
    name, words, symbol, unit = "offset", "the background", r"G_\mathrm{offset}", "{}"
    is_usual = True

    def read(self, spelling: str, value: Any, data: Data, request: FitRequest) -> float:
        dimension = CONDUCTANCE if request.has_real_units else None
        number, unit = parse_quantity(spelling, value, dimension)
        return number * unit.size * data.quantum if unit else number

    def additions(self, data: Data) -> Iterator[Addition]:
        return self.each_sweep_its_own(data, "an offset for each sweep")


class Slope(_Coefficient):
    name, words, symbol, unit = "slope", "the background's slope", r"\mathrm{slope}", "{} per µV"
    needs_bias = True

    def additions(self, data: Data) -> Iterator[Addition]:
        is_new = data.has_bias and not data.keys(self.name)
        if is_new:
            yield Addition(self.name, "a sloping background")
        if len(data.sweeps) > 1 and (is_new or self.name in data.free):
            yield Addition(self.name, "a slope for each sweep", per_sweep=True)


class Curvature(_Coefficient):
    name, words, symbol, unit = "curvature", "the background's curvature", "c", "{} per µV²"
    needs_bias = True

    def additions(self, data: Data) -> Iterator[Addition]:
        if data.has_bias and not data.keys(self.name):
            yield Addition(self.name, "a curved background", chance=_CHANCE_OF_SHOULDERS)


def background_at(voltage: NDArray, own: Point) -> NDArray:
    offset, slope, curvature = (own.get(name, 0.0) for name in BACKGROUND)
    return offset + (slope + curvature * voltage) * voltage
