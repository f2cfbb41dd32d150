"""What one sweep shows: the dot's G(V), as the instrument changes it. Energies are in µeV."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from ..core.model import DEEPEST_GATE, Model
from ..core.units import BOHR_MAGNETON, lab_units
from ..drives import Harmonic
from ..kondo.bias_scale import BiasScale
from ..kondo.exact.correction import TIP, transmission
from .parameters import BACKGROUND, Point

Curve = Callable[[NDArray], NDArray]

_GAUSS = np.polynomial.legendre.leggauss(4)
_RESISTOR_SPACING = 0.1  # on the peak's bias scale; a cubic spline is then right to about 1e-5
# The Hilbert transform integrates this far beyond the bias that is asked for. The rest is taken
# as constant, which changes it by about 1e-5 of the peak's height.
_TAIL = 256
_FURTHEST = 1e5  # in T_K; the solver ends at 1% of its cutoff, and a curve needs nodes beyond
_TRANSFORM_SPACING = 0.4  # on the scale, with four Gauss points to a step
# G against T or h is a parabola below this share of T_K, and changes by e-folds above it. A cubic
# spline with these steps is right to 2e-5.
_PARABOLA, _NODE_STEP = 0.05, 0.2


def hilbert_transform(curve: Curve, nodes: NDArray, lopsided: bool = False) -> Curve:
    """H[G](V) = (1/π) ∫_0^∞ (G(V - u) - G(V + u)) du/u. G is even, unless it is `lopsided`.

    `nodes` rise from 0, resolve G, and reach far beyond the voltages that are asked for.
    """
    halves = np.diff(nodes)[:, None] / 2
    x, weights = (nodes[:-1, None] + halves * (1 + _GAUSS[0])).ravel(), (halves * _GAUSS[1]).ravel()
    v = np.sort(np.concatenate([nodes[1:-1], nodes[:-1] + halves[:, 0]]))

    def of_even(even: Curve) -> NDArray:
        # A constant has no transform, and taking off G(V) removes the pole.
        inner = ((even(x) - even(v)[:, None]) / (v[:, None] ** 2 - x**2)) @ weights * 2 * v
        beyond = (even(v) - even(nodes[-1:])) * np.log((nodes[-1] + v) / (nodes[-1] - v))
        return (inner + beyond) / math.pi

    odd = of_even((lambda y: (curve(y) + curve(-y)) / 2) if lopsided else curve)
    # The transform of an odd part is that of V times it, which is even, divided by V.
    even = of_even(lambda y: y * (curve(y) - curve(-y)) / 2) / v if lopsided else 0
    u = np.arcsinh(v / nodes[2])
    spline = CubicSpline(np.append(-u[::-1], u), np.append((even - odd)[::-1], even + odd))
    return lambda voltage: spline(np.arcsinh(voltage / nodes[2]))


def with_fano_phase(curve: Curve, transform: Curve, phase: float) -> Curve:
    """A second tunnelling path. A phase near π turns the peak into a dip."""
    return lambda voltage: math.cos(phase) * curve(voltage) + math.sin(phase) * transform(voltage)


def on_background(curve: Curve, scale: float, background: list[float]) -> Curve:
    offset, slope, curvature = background
    return lambda voltage: offset + (slope + curvature * voltage) * voltage + scale * curve(voltage)


def behind_resistance(
    curve: Curve, resistance: float, grid: Callable[[float, float], NDArray]
) -> Curve:
    """G/(1 + RG) against the applied bias V + R·I(V). `grid` is that of the curve's `Peak`."""

    def table(reach: float) -> tuple[NDArray, NDArray]:
        half = grid(reach, _RESISTOR_SPACING)
        voltage = np.append(-half[:0:-1], half)
        # Far from any fit G can be so negative that the applied bias would turn back.
        conductance = np.maximum(curve(voltage), -0.5 / resistance)
        current = CubicSpline(voltage, conductance).antiderivative()
        applied = voltage + resistance * (current(voltage) - current(0))
        applied = np.maximum.accumulate(applied) + 1e-12 * voltage
        return applied, conductance / (1 + resistance * conductance)

    def seen(asked: NDArray) -> NDArray:
        applied, conductance = table(reach := float(abs(asked).max(initial=0)))
        if min(-applied[0], applied[-1]) < reach:  # where G < 0, the dot sees up to twice the bias
            applied, conductance = table(2 * reach)
        return CubicSpline(applied, conductance)(asked)

    return seen


def through_lock_in(curve: Curve, peak: float, width: float) -> Curve:
    """The average over a semicircle, by Gauss-Chebyshev quadrature."""
    count = min(12 + math.ceil(6 * peak / width), 200)
    angles = math.pi * np.arange(1, count + 1) / (count + 1)
    offsets, weights = peak * np.cos(angles), 2 * np.sin(angles) ** 2 / (count + 1)

    def averaged(voltage: NDArray) -> NDArray:
        around = np.add.outer(voltage, offsets)
        return curve(around.ravel()).reshape(around.shape) @ weights

    return averaged


class Peak:
    """G_avg in 2e²/h against the dot's bias in µV. The scale, in T_K, is made only if needed."""

    def __init__(
        self, at: Curve, scale: Callable[[], BiasScale], t_k: float, lopsided: bool = False
    ) -> None:
        self.at, self._scale, self._t_k, self._lopsided = at, cache(scale), t_k, lopsided
        self._transforms: dict[int, Curve] = {}

    def grid(self, reach: float, spacing: float) -> NDArray:
        """Voltages from 0 to just beyond `reach`, which crowd where the curve is sharp."""
        return self._t_k * self._scale().marks(reach / self._t_k, spacing)

    def transform(self, voltage: NDArray) -> NDArray:
        """The Hilbert transform. One table serves all voltages up to the next power of two."""
        octave = math.ceil(math.log2(abs(voltage).max(initial=self._t_k)))
        if octave not in self._transforms:
            reach = max(min(_TAIL * 2**octave, _FURTHEST * self._t_k), 2**octave)
            grid = self.grid(reach, _TRANSFORM_SPACING)
            self._transforms[octave] = hilbert_transform(self.at, grid, self._lopsided)
        return self._transforms[octave](voltage)


Peaks = Callable[[float, Harmonic, Model], Peak]  # for T_K in µeV, and the others in T_K


def v_osc_of(own: Point) -> float:
    return own["calibration"] * own["nominal"] if "calibration" in own else own.get("v_osc", 0.0)


def gate_of(own: Point) -> dict[str, float]:
    share = own["nominal"] / own["largest_nominal"] if own.get("largest_nominal") else 1.0
    # A step for a derivative may pass the limit by a little.
    depth = min(share * own.get("gate_depth", 0.0), DEEPEST_GATE)
    return {"gate_depth": depth, "gate_phase": own["gate_phase"]} if depth else {}


def temperature_of(own: Point) -> float:
    return math.hypot(own.get("temperature", 0.0), own.get("base_temperature", 0.0))


def splitting_of(own: Point) -> float:
    return own.get("splitting", 0.0) + BOHR_MAGNETON * own.get("g_factor", 0) * own.get("field", 0)


def height_of(own: Point) -> float:
    """Of the peak at T = 0, in 2e²/h. A tip has x_left = 0, and 4 x_L x_R in its scale."""
    return own["scale"] * (transmission(own["x_left"]) or 1)


def resistance_of(own: Point, quantum: float) -> float:
    """In the inverse of the conductance's unit, in which 2e²/h is `quantum`."""
    return own.get("series_resistance", 0.0) * lab_units()["Ω"].size / quantum


def energy_per_unit(axis: str, own: Point) -> float:
    """What one µV, kelvin or tesla along an axis is in µeV."""
    per_tesla = BOHR_MAGNETON * own.get("g_factor", 0.0)
    return {"bias": 1.0, "temperature": lab_units()["K"].size, "field": per_tesla}[axis]


def signal(axis: str, x: NDArray, own: Point, theory: Peaks, quantum: float) -> NDArray:
    """The conductance at these values of the axis, as the instrument sees it."""
    if axis == "bias":
        return _against_bias(own, theory, quantum)(x - own["v_shift"])
    # At zero bias the asymmetry only scales G, so the tunnelling limit holds, which is cheapest.
    tip = {**own, "x_left": 0.0, "scale": height_of(own)}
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


def _against_bias(own: Point, theory: Peaks, quantum: float) -> Curve:
    """What the instrument shows, against the bias from the peak's centre."""
    t_k, x_left = own["t_k"], own["x_left"] or TIP
    drive = Harmonic(0.0, v_osc_of(own) / t_k, own.get("frequency", 0.0) / t_k)
    # Rounded, so that a ratio that is the same but for rounding finds its curve again.
    heat, field = (float(f"{x / t_k:.13g}") for x in (temperature_of(own), splitting_of(own)))
    peak = theory(t_k, drive, Model(x_left=x_left, temperature=heat, field=field, **gate_of(own)))
    curve = peak.at
    if phase := own.get("fano_phase"):
        curve = with_fano_phase(curve, peak.transform, phase)
    scale = quantum * height_of(own) / transmission(x_left)
    curve = on_background(curve, scale, [own.get(name, 0.0) for name in BACKGROUND])
    if resistance := resistance_of(own, quantum):
        curve = behind_resistance(curve, resistance, peak.grid)
    if rms := own.get("lock_in_rms"):
        curve = through_lock_in(curve, math.sqrt(2) * rms, t_k / 2)
    return curve
