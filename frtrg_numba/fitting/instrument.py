"""What lies between the dot's G(V) and the numbers in a file. Each part maps a curve to a curve."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

Curve = Callable[[NDArray], NDArray]

_GAUSS = np.polynomial.legendre.leggauss(4)
_RESISTOR_SPACING = 0.1  # on the peak's bias scale; a cubic spline is then right to about 1e-5


def hilbert_transform(even: Curve, nodes: NDArray) -> Curve:
    """H[G](V) = (1/π) ∫_0^∞ (G(V - u) - G(V + u)) du/u, for an even G.

    `nodes` rise from 0, resolve G, and reach far beyond the voltages that are asked for.
    """
    halves = np.diff(nodes)[:, None] / 2
    x, weights = (nodes[:-1, None] + halves * (1 + _GAUSS[0])).ravel(), (halves * _GAUSS[1]).ravel()
    v = np.sort(np.concatenate([nodes[1:-1], nodes[:-1] + halves[:, 0]]))
    # A constant has no transform, and taking off G(V) removes the pole.
    inner = ((even(x) - even(v)[:, None]) / (v[:, None] ** 2 - x**2)) @ weights * 2 * v
    beyond = (even(v) - even(nodes[-1:])) * np.log((nodes[-1] + v) / (nodes[-1] - v))
    u, values = np.arcsinh(v / nodes[2]), (inner + beyond) / math.pi
    spline = CubicSpline(np.append(-u[::-1], u), np.append(-values[::-1], values))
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
