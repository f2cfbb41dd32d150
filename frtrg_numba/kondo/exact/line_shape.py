"""The undriven curves of the tunnelling limit at one temperature and field: exact, and by the flow.

The tables reach to a few hundred T* in T and h, and to some ten thousand in V. Beyond that, all
energies are scaled down until they lie within them. A conductance then fades as 1/ln²(E/T_K), as
it does in perturbation theory, and the flow's error in it as 1/ln³(E/T_K).

The tables are in T*, and the functions of this module take T_K'.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.model import Model
from .continuation import Continuation, Nodes
from .table import LineShapeTable, exact_table, flow_table

# In T*. The tables hold alone up to these, and end a little over _HEADROOM beyond them.
_LARGEST_BIAS, _LARGEST_HEAT_AND_FIELD, _HEADROOM = 1e4, 142.0, 0.45
# The logarithm is ln(E/T*) plus an offset. That of V and T gives g its slope at the tables' ends,
# and that of h makes the corrected flow follow the Bethe ansatz.
_LOG_OFFSET, _LOG_OFFSET_OF_FIELD = 1.5, -0.7


def t_half_in_rg_units() -> float:
    """T*/T_K'. The exact curves and the flow are taken at the same T*."""
    return flow_table().record["t_half_over_t_k_prime"]


def is_tabulated(model: Model, bias: Any) -> Any:
    """Whether the tables hold alone. The model and the bias may hold arrays."""
    unit, heat_and_field = t_half_in_rg_units(), np.hypot(model.temperature, model.field)
    return (heat_and_field <= unit * _LARGEST_HEAT_AND_FIELD) & (bias <= unit * _LARGEST_BIAS)


class _Scaled:
    """A temperature and a field, and their like within the tables. `curve` and `fading` take T*."""

    def __init__(self, temperature: float, field: float) -> None:
        unit = t_half_in_rg_units()
        self._size, self.share = math.hypot(temperature, field) / unit, 1.0
        if self._size > _LARGEST_HEAT_AND_FIELD:
            held = float(_held_below(np.array(self._size), _LARGEST_HEAT_AND_FIELD))
            self.share = held / self._size
        self.temperature, self.field = self.share * temperature / unit, self.share * field / unit

    def curve(self, table: LineShapeTable) -> Callable[[NDArray], NDArray]:
        """The table's values at the nearest place that it has."""
        within = table.curve(self.temperature, self.field)
        return lambda bias: within(_held_below(self.share * abs(bias), _LARGEST_BIAS))

    def fading(self, bias: NDArray) -> NDArray | float:
        """The logarithm of the energy at that place, over the true one."""
        if self.share == 1 and abs(bias).max(initial=0) <= _LARGEST_BIAS:
            return 1.0
        held = _held_below(self.share * abs(bias), _LARGEST_BIAS)
        there, here = np.hypot(held, self.share * self._size), np.hypot(bias, self._size)
        share_of_field = self.field**2 / (1 + there**2)
        offset = _LOG_OFFSET + share_of_field * (_LOG_OFFSET_OF_FIELD - _LOG_OFFSET)
        return (np.log1p(there) + offset) / (np.log1p(here) + offset)


def _held_below(energy: NDArray, limit: float) -> NDArray:
    """The same up to `limit`, and then levelling off, with two continuous derivatives."""
    if energy.max(initial=0) <= limit:
        return energy
    room = _HEADROOM * limit
    return np.where(energy > limit, limit + room * np.tanh((energy - limit) / room), energy)


def exact_conductance(model: Model) -> Callable[[NDArray], NDArray]:
    """g against a real bias."""
    scaled, unit = _Scaled(model.temperature, model.field), t_half_in_rg_units()
    curve = scaled.curve(exact_table())
    return lambda bias: curve(bias / unit) * scaled.fading(bias / unit) ** 2


class LineShape:
    """A curve takes complex biases, and gives G and I, each over 4 x_L x_R."""

    def __init__(self, temperature: float, field: float) -> None:
        scaled = _Scaled(temperature, field)
        nodes = Nodes(exact_table().biases, scaled.field)
        bias = nodes.bias / scaled.share
        fading = scaled.fading(bias)

        # G and πI/V, which are both even. The exact current is the integral of G/π.
        conductance = scaled.curve(exact_table())(bias) * fading**2
        exact = np.array([conductance, nodes.running_mean(conductance)])
        by_flow = scaled.curve(flow_table())(bias).T * fading**2
        self._exact = Continuation(nodes, exact)
        self._exact_minus_flow = Continuation(nodes, (exact - by_flow[:2]) * fading)
        self._unit_of_nodes = t_half_in_rg_units() / scaled.share
        self.gamma = self._unit_of_nodes * float(by_flow[2, 0])  # of the flow, in equilibrium

    def exact(self, bias: NDArray) -> NDArray:
        return self._at(self._exact, bias)

    def exact_minus_flow(self, bias: NDArray) -> NDArray:
        return self._at(self._exact_minus_flow, bias)

    def _at(self, curves: Continuation, bias: NDArray) -> NDArray:
        values = curves(bias / self._unit_of_nodes)
        values[1] *= bias / math.pi
        return values


@lru_cache(maxsize=256)
def _line_shape(temperature: float, field: float) -> LineShape:
    return LineShape(temperature, field)


def line_shape(model: Model) -> LineShape:
    """Under a gate, it is that of the mean ln T_K."""
    return _line_shape(model.temperature, model.field)
