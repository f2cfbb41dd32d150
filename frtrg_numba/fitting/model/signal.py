"""What one sweep shows: the dot's G(V), as the instrument changes it. Energies are in µeV."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from ...core.model import Model
from ...drives import Harmonic
from ...kondo.exact.correction import TIP, transmission
from .data import Data, Point, Sweep, energy_per_unit
from .peak import Curve
from .terms.background import background_at
from .terms.drive import gate_of, v_osc_of
from .terms.field import splitting_of
from .terms.heat import temperature_of
from .terms.instrument import behind_resistance, resistance_of, through_lock_in
from .terms.leads import height_of, x_left_of
from .terms.resonance import with_fano_phase
from .theory import Dot, PeakTheory, accurate_shapes

# G against T or h is a parabola below this share of T_K, and changes by e-folds above it. A cubic
# spline with these steps is right to 2e-5.
_PARABOLA, _NODE_STEP = 0.05, 0.2


def signal(
    axis: str, x: NDArray, own: Point, theory: PeakTheory, quantum: float, like: Point | None = None
) -> NDArray:
    """The conductance at these values of the axis, as the instrument sees it.

    For a derivative, `like` has the values before the step.
    """
    if axis == "bias":
        return _against_bias(own, theory, quantum, like)(x - own["v_shift"])
    # At zero bias the asymmetry only scales G, so the tunnelling limit holds, which is cheapest.
    tip = {**own, "x_left": 0.0, "height": height_of(own)}
    energies = abs(x) * energy_per_unit(axis, own)
    name, bias = "splitting" if axis == "field" else axis, np.array([own.get("bias", 0.0)])

    def at(nodes: NDArray) -> NDArray:
        curves = (_against_bias(tip | {name: each}, theory, quantum) for each in nodes.tolist())
        return np.concatenate([curve(bias) for curve in curves])

    # The nodes are fixed in T_K, so that most stay the same while T_K and g are varied.
    places = np.arcsinh(energies / (_PARABOLA * own["t_k"])) / _NODE_STEP
    nodes = np.arange(math.floor(places.min()) - 3, math.ceil(places.max()) + 4)
    values = at(_PARABOLA * own["t_k"] * np.sinh(_NODE_STEP * abs(nodes)))
    return CubicSpline(nodes, values)(places)


def _dot_of(own: Point) -> Dot:
    t_k = own["t_k"]
    drive = Harmonic(0.0, v_osc_of(own) / t_k, own.get("frequency", 0.0) / t_k)
    # Rounded, so that a ratio that is the same but for rounding finds its curve again.
    heat, field = (float(f"{x / t_k:.13g}") for x in (temperature_of(own), splitting_of(own)))
    model = Model(x_left=x_left_of(own) or TIP, temperature=heat, field=field, **gate_of(own))
    return Dot(drive, model)


def _against_bias(
    own: Point, theory: PeakTheory, quantum: float, like: Point | None = None
) -> Curve:
    """What the instrument shows, against the bias from the peak's centre."""
    dot = _dot_of(own)
    peak = theory(own["t_k"], dot, _dot_of(like) if like else dot)
    resonance = with_fano_phase(peak, own)
    scale = quantum * height_of(own) / transmission(dot.model.x_left)

    def of_the_dot(voltage: NDArray) -> NDArray:
        return background_at(voltage, own) + scale * resonance(voltage)

    curve: Curve = of_the_dot
    if resistance := resistance_of(own, quantum):
        curve = behind_resistance(curve, resistance, peak.grid)
    if rms := own.get("lock_in_rms"):
        curve = through_lock_in(curve, math.sqrt(2) * rms, (like or own)["t_k"] / 2)
    return curve


class Curves:
    """`data` has the fitted values. A theory that is not at hand is solved when it is needed."""

    def __init__(self, data: Data, scheme: str, theory: PeakTheory | None = None) -> None:
        self._data, self._scheme = data, scheme
        self._theory = theory or PeakTheory(scheme, accurate_shapes(scheme))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._data, self._scheme)

    def seen(self, sweep: Sweep, x: NDArray, **changes: float) -> NDArray:
        own = sweep.own(self._data.point) | changes
        return signal(sweep.axis, x, own, self._theory, self._data.quantum) if len(x) else x

    def bare(self, sweep: Sweep, x: NDArray) -> NDArray:
        return self.seen(sweep, x, lock_in_rms=0.0, series_resistance=0.0)
