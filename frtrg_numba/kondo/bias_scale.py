"""A coordinate along the bias in which G_avg(V) has no sharp feature.

G_avg has a peak at V = 0 and, under a harmonic drive, a satellite at each multiple of Ω. Each has
a rounded top and then falls as a logarithm. So the curve changes on the scale of the distance d
to the nearest peak, or of the peaks' width w if that is larger. So u measures the bias in that
local scale,

    du/dV = 1/√(w² + d²),

so that even steps in u crowd at the peaks and stride along the tails.

Beyond the last satellite, u is an asinh. Between satellites the true distance has a kink at each
midpoint, so d = w·sin(πV/Ω)/sinh(πw/Ω) stands for it. Like G_avg, that makes du/dV singular at
V = nΩ ± iw, and so its ripple fades as fast as that of G_avg where the satellites merge. Then u
is an elliptic integral, and V(u) a Jacobi amplitude.

A magnetic field splits each peak in two, and its scale is the sum of two that are shifted apart.
It also leaves a faint step at half the splitting, where two electrons together can flip the spin.
Even steps in u would stride over that, and so the scale is finer there too.
"""

import math

import numpy as np
import scipy  # which loads its special functions only when they are used
from numpy.typing import NDArray

from .flow.problem import Problem
from .forecast import decay_rate
from .scales import finest_width

# A satellite counts if its Bessel weight exceeds this share of `tol`. G between the satellites
# can be as small a share of its maximum.
_FAINTEST_SATELLITE = 0.03
_CLOSEST_SATELLITES = 0.1  # Ω/w; closer ones merge, and this keeps the formulas finite at Ω = 0
_SATELLITES_OF_A_GATE = 2  # more; even its first is only a shoulder of 1%
_MARK_SPACING, _SECANTS, _ROUNDING = 0.25, 5, 1e-14  # so many steps then come down to rounding
_LAST_MARK = 600  # beyond the last satellite; sinh would soon overflow
_SPLIT_WEIGHT = 0.7  # of each shifted scale; from 0.5 to 1, 20 random curves took 30 to 34 solves
_HALFWAY_WEIGHT = 0.4  # from 0.25 to 0.55, this left the least error on 72 curves in a field
_FURTHEST_SATELLITES = 3e4  # Ω/w; beyond it SciPy's elliptic functions lose their digits


class BiasScale:
    """Voltages are not negative, and in a `unit` whose size is given in T_K'."""

    loosest_tol = 1e-3  # steps as wide as a larger one would allow could hide their own error

    def __init__(self, problem: Problem, tol: float, unit: float) -> None:
        width = finest_width(problem.model, decay_rate(problem)) / unit
        self._omega = max(problem.omega / unit, _CLOSEST_SATELLITES * width)
        last = _last_satellite(problem.swing / unit / self._omega, tol)
        last += _SATELLITES_OF_A_GATE * bool(problem.depth)
        self.width = max(width, self._omega / _FURTHEST_SATELLITES if last else 0)
        self._edge, self._m, self._scale = last * self._omega, 0.0, 0.0
        if last:
            overlap = math.pi * self.width / self._omega
            self._m, self._scale = math.cosh(overlap) ** -2, math.tanh(overlap) / overlap
        self._edge_position = 2 * last * self._scale * scipy.special.ellipk(self._m)

    def position(self, voltage: NDArray) -> NDArray:
        position = self._edge_position + np.arcsinh((voltage - self._edge) / self.width)
        if (inner := voltage < self._edge).any():
            angle = math.pi * (voltage[inner] / self._omega + 0.5)
            position[inner] = self._scale * (
                scipy.special.ellipkinc(angle, self._m) - scipy.special.ellipk(self._m)
            )
        return position

    def voltage(self, position: NDArray) -> NDArray:
        beyond = np.maximum(position - self._edge_position, 0)
        voltage = self._edge + self.width * np.sinh(beyond)
        if (inner := position < self._edge_position).any():
            *_, angle = scipy.special.ellipj(
                position[inner] / self._scale + scipy.special.ellipk(self._m), self._m
            )
            voltage[inner] = self._omega * (angle / math.pi - 0.5)
        return np.where(position > 0, voltage, 0.0)

    def marks(self, reach: float, spacing: float) -> NDArray:
        """Evenly spaced on the scale, from zero to two steps beyond `reach`."""
        (end,) = self.position(np.array([reach]))
        return self.voltage(spacing * np.arange(math.floor(end / spacing) + 4))


class SplitBiasScale(BiasScale):
    """For two peaks at opposite biases."""

    loosest_tol = 1e-4  # on 60 random curves, wider steps missed a `tol` of 1e-3 by up to 40%

    def __init__(self, problem: Problem, tol: float, unit: float) -> None:
        super().__init__(problem, tol, unit)
        self._peak = max(problem.theory.peaks(problem.model)) / unit

    def position(self, voltage: NDArray) -> NDArray:
        about_peak = super().position(abs(voltage - self._peak)) * np.sign(voltage - self._peak)
        of_peaks = _SPLIT_WEIGHT * (about_peak + super().position(voltage + self._peak))
        half = self._peak / 2
        return of_peaks + self._about_step(voltage - half) + self._about_step(voltage + half)

    def _about_step(self, distance: NDArray) -> NDArray:
        """It levels off at the distance of the peaks, and vanishes with the field."""
        reach = math.hypot(self.width, self._peak / 2)
        return _HALFWAY_WEIGHT * (np.arcsinh(distance / self.width) - np.arcsinh(distance / reach))

    def voltage(self, position: NDArray) -> NDArray:
        """The inverse of `position`, by secants. They start from marks about the peaks and
        the steps, between which it is nearly straight."""
        position = np.maximum(position, 0)
        end = position.max(initial=0) / _SPLIT_WEIGHT + super().position(np.array([self._peak]))[0]
        about = super().voltage(
            np.arange(0, min(end, self._edge_position + _LAST_MARK) + 1, _MARK_SPACING)
        )
        centres = self._peak * np.array([-1, -0.5, 0.5, 1])
        marks = np.unique(np.append(0, abs(about + centres[:, None])))
        at_marks = np.maximum.accumulate(self.position(marks))
        above = np.minimum(at_marks.searchsorted(position, "right"), len(marks) - 1)
        old, new = marks[above], marks[above - 1]
        old_miss, miss = at_marks[above] - position, at_marks[above - 1] - position
        for _ in range(_SECANTS):
            is_open = abs(miss) > _ROUNDING * (1 + position)
            step = np.divide(
                miss * (old - new),
                miss - old_miss,
                np.zeros_like(new),
                where=is_open & (miss != old_miss),
            )
            old, old_miss, new = new, miss, new + step
            miss = self.position(new) - position
        return np.where(position > 0, new, 0.0)


def bias_scale(problem: Problem, tol: float, unit: float = 1.0) -> BiasScale:
    """For a problem with a harmonic drive or none, at V_avg = 0."""
    is_split = len(problem.theory.peaks(problem.model)) > 1
    return (SplitBiasScale if is_split else BiasScale)(problem, tol, unit)


def _last_satellite(photons: float, tol: float) -> int:
    """The weight J_n(V_osc/Ω)² falls steadily from n = V_osc/Ω on, within a few ∛n."""
    orders = math.floor(photons) + np.arange(1, 12 + math.ceil(6 * photons ** (1 / 3)))
    notable = np.count_nonzero(scipy.special.jv(orders, photons) ** 2 > _FAINTEST_SATELLITE * tol)
    return math.floor(photons) + int(notable)
