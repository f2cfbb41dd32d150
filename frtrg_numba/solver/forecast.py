"""What can be told about a drive before any flow runs. Energies in T_K'.

The forecast only picks the first settings to try; the flows themselves decide when to stop.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..flow.problem import Problem
from ..flow.thermal import Rule, rules_with_errors
from ..fourier_series import phase_factor

_MOST_PHOTONS = 1500  # a slower drive is forecast as if it had this many, which is adiabatic enough
_EQUILIBRIUM_RATE = 1.6
_ENERGY_PER_T = 4  # the series in T/λ has large coefficients
_TWO_HOP_WEIGHT = 1.3e-3  # of processes that cross the dot twice, and so reach twice as far


def decay_rate(problem: Problem) -> float:
    """Roughly the width of the Kondo resonance under this drive, at T = 0."""
    rms = math.sqrt(problem.v_avg**2 + 2 * float(np.vdot(problem.modes, problem.modes).real))
    broadening = 2 * problem.model.x_left * (1 - problem.model.x_left) * rms**0.65
    if problem.swing > abs(problem.v_avg):
        # A slow drive lets the resonance recover while V(t) passes through zero.
        broadening = min(broadening, math.sqrt(problem.swing * problem.omega))
    return _EQUILIBRIUM_RATE + broadening


def _echo(problem: Problem) -> float:
    """How much more it costs to cut into the two-hop processes than the modes that it drops.

    The edge of the matrices reflects them into the low modes, unless they decay within a period.
    That error is flat in n_max until they fit, so two sizes do not reveal it.
    """
    return min(max(2 * problem.omega / decay_rate(problem), 1), 5)


def _grid(problem: Problem) -> tuple[int, float]:
    omega = max(problem.omega, problem.swing / _MOST_PHOTONS)
    return 2 ** math.ceil(math.log2(8 * (problem.swing / omega + len(problem.modes) + 4))), omega


def model_modes(problem: Problem, grid_of: Problem | None = None) -> tuple[NDArray, NDArray]:
    """Modes [hops, G or I, n] of photon-assisted tunnelling through a logarithmic resonance.

    They are relative to G_0 and to the largest I_n. Also returns the photon amplitudes.
    """
    points, omega = _grid(grid_of or problem)
    once = phase_factor(problem.modes / omega, points)
    phases = np.array([[once], [once * once]])
    photons = np.fft.ifft(phases)
    energy = np.array([[1], [2]]) * problem.v_avg + np.fft.fftfreq(points, 1 / (points * omega))
    width = decay_rate(problem) + 1.5 * problem.model.temperature
    resonance = (1 + 0.5 * np.log(1 - 1j / width * energy)) ** -2
    kernels = np.stack([resonance, energy * resonance], axis=1)
    modes = np.fft.rfft((phases.conj() * np.fft.fft(photons * kernels)).real)
    sizes = [[abs(modes[0, 0, 0])], [abs(modes[0, 1]).max() + 1e-9]]
    return modes / sizes, abs(photons[0, 0])


class Forecast:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        sizes = abs(problem.modes)
        self.driven = len(sizes) > 0
        self.voltage = abs(problem.v_avg)  # a bound on |V(t)|
        self.photons = 0.0  # how many a hop across the dot can take up
        self.energy = self.voltage + (10 if problem.scheme == "lo" else 5)  # adds Γ, T and Ω
        self.energy += _ENERGY_PER_T * problem.model.temperature
        self.decay_rate = decay_rate(problem)
        self.extra_width = (
            1.5 * (self.decay_rate - _EQUILIBRIUM_RATE) + 2 * problem.model.temperature
        )
        self.thermal_rules: list[tuple[Rule | None, float]] = [(None, 0.0)]
        if temperature := problem.model.temperature:
            self.thermal_rules = rules_with_errors(self.decay_rate / temperature)
        if self.driven:
            largest = sizes.max()
            reach = np.arange(1, len(sizes) + 1) * (sizes / largest) ** 0.25 if largest else 1
            self.voltage += problem.swing
            self.energy += problem.swing + problem.omega * float(np.max(reach))
            modes, photons = model_modes(problem)
            once, twice = abs(modes).max(axis=1)
            inside = np.arange(len(twice)) + 0.5 < 2 * self.voltage / problem.omega
            echo = np.where(inside, _echo(problem), 1)
            self._tail = _largest_beyond(once + _TWO_HOP_WEIGHT * echo * twice)
            half = len(photons) // 2
            either_way = np.maximum(photons[1:half], photons[:half:-1])
            stretch = _grid(problem)[1] / problem.omega
            notable = _largest_beyond(either_way) > min(0.1, either_way.max() / 2 + 1e-9)
            self.photons = min(stretch * np.count_nonzero(notable), 1e9)

    def beyond(self, n_max: int) -> float:
        """The largest mode that `n_max` leaves out, or its echo."""
        return float(self._tail[min(n_max + 1, len(self._tail) - 1)]) if self.driven else 0.0

    def n_max(self, error: float, gauge: str, turns: int = 0) -> int:
        """The size that should reach `error`. `turns`·Ω of V_avg is absorbed in the gauge."""
        if not self.driven:
            return 0
        size = max(1, int(np.count_nonzero(self._tail > error)))
        if gauge == "potential":
            return size
        # Here the hops themselves must fit, whether or not they leave a trace in the modes.
        hops = 0.5 - 0.35 * math.log10(error)
        return math.ceil(max(size + abs(turns) / 2, hops * (self.photons + abs(turns))))


def _largest_beyond(values: NDArray) -> NDArray:
    return np.maximum.accumulate(values[::-1])[::-1]


def cutting_error(whole: Problem, cut: Problem) -> float:
    """An estimate of what leaving out the high harmonics of a drive does to the result."""
    before, after = (model_modes(problem, whole)[0][0] for problem in (whole, cut))
    return 3 * float(abs(before - after).max())
