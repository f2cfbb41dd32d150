"""The theory's peak against the bias in µV, and its Hilbert transform."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from ...kondo.bias_scale import BiasScale

Curve = Callable[[NDArray], NDArray]

_GAUSS = np.polynomial.legendre.leggauss(4)
# The Hilbert transform integrates this far beyond the bias that is asked for. The rest is taken
# as constant, which changes it by about 1e-5 of the peak's height.
_TAIL = 256
_FURTHEST = 2e4  # in T_K; the solver ends at 1% of its cutoff, and a curve needs nodes beyond
_TRANSFORM_SPACING = 0.4  # on the scale, with four Gauss points to a step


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
