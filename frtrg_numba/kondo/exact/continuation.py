"""An even curve d(V), continued to complex V.

It is the real part of one function that is analytic above the real axis,

    D(z) = (2z/iπ) ∫_0^∞ dx d(x)/(x² - z²),

and Re D(V + iδ) is d, smeared by a Lorentzian of half width δ.

The nodes x_m lie at the places u = m + ½ of a `BiasAxis`, on which the curve has no sharp feature.
The trapezoidal rule in u then converges exponentially, if it is corrected for the pole at x = z
(Stenger, Numerical Methods Based on Sinc and Analytic Functions, section 5.2):

    D(z) = (2/π) Σ_m d(x_m) x'_m [-iz + (-1)^m x_m exp(iπu(z))]/(x_m² - z²).
"""

import math

import numpy as np
from numba import types
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...engine.linalg.jit import entry_point, load_kernels
from .table import BiasAxis

NODES = 240  # which reach 5e7 T*
# The alternating sum converges only if the curve is brought to zero smoothly, over the last nodes.
_TAPER = np.array([math.erfc((m - NODES + 18) / 3 / math.sqrt(2)) / 2 for m in range(NODES)])
_SIGNS = 1 - 2 * (np.arange(NODES) % 2)
_OFF_THE_AXIS = 1e-9j  # times |V|, since each term is 0/0 at its own node
# The integral from 0 to 1 of the polynomial through the values at -3, -2, … 4.
_ONE_STEP = np.array([-191, 1879, -9531, 68323, 68323, -9531, 1879, -191]) / 120960

_ROW = types.float64[::1]


@entry_point((_ROW, types.float64[:, ::1], types.complex128[::1], types.complex128[:, ::1]))
def _sums_over_poles(squares: NDArray, weights: NDArray, z: NDArray, sums: NDArray) -> None:
    """sums[k] = Σ_m weights[m, k]/(squares[m] - z²), for k = 0 … 3."""
    for point in range(len(z)):
        square = z[point] * z[point]
        a = b = c = d = 0j
        for m in range(len(squares)):
            gap = squares[m] - square.real
            norm = 1 / (gap * gap + square.imag * square.imag)
            real, imag = gap * norm, square.imag * norm
            a += complex(weights[m, 0] * real, weights[m, 0] * imag)
            b += complex(weights[m, 1] * real, weights[m, 1] * imag)
            c += complex(weights[m, 2] * real, weights[m, 2] * imag)
            d += complex(weights[m, 3] * real, weights[m, 3] * imag)
        sums[0, point], sums[1, point], sums[2, point], sums[3, point] = a, b, c, d


class Nodes:
    """The nodes of an axis, in one field."""

    def __init__(self, axis: BiasAxis, field: float) -> None:
        self._axis, self._field = axis, field
        self.bias = axis.bias(np.arange(NODES) + 0.5, field)
        self.spacing = axis.spacing(self.bias, field)

    def place(self, bias: NDArray) -> NDArray:
        return self._axis.place(bias, self._field)

    def running_mean(self, values: NDArray) -> NDArray:
        """Of an even curve, from zero up to each node."""
        padded = np.pad(values * self.spacing, (4, 3), "symmetric")
        steps = (sliding_window_view(padded, len(_ONE_STEP)) * _ONE_STEP).sum(axis=1)
        return (np.cumsum(steps) - steps[0] / 2) / self.bias  # the first step starts at u = -½


class Continuation:
    """Of two curves, which are given by their values at the nodes."""

    def __init__(self, nodes: Nodes, curves: NDArray) -> None:
        plain = 2 / math.pi * curves * nodes.spacing * _TAPER
        self._nodes, self._squares = nodes, nodes.bias**2
        self._weights = np.ascontiguousarray(np.vstack([plain, plain * _SIGNS * nodes.bias]).T)

    def __call__(self, bias: NDArray) -> NDArray:
        """[curve, …], at any array of biases that do not lie below the real axis."""
        load_kernels()
        z = (bias + _OFF_THE_AXIS * abs(bias)).ravel()
        sums = np.empty((4, len(z)), complex)
        _sums_over_poles(self._squares, self._weights, z, sums)
        values = -1j * z * sums[:2] + np.exp(1j * math.pi * self._nodes.place(z)) * sums[2:]
        values.imag[:, z.real == 0] = 0  # or rounding would give a current at zero bias
        return values.reshape(2, *bias.shape)
