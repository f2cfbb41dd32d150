"""What can be told about a drive before any flow runs. Energies in T_K'.

The forecast only picks the first settings to try; the flows themselves decide when to stop.

It rests on a cheap model. An electron hops across the dot, takes up photons with the amplitudes
that the drive's phase exp(-i∫V dt) has, and meets a resonance of a fixed, logarithmic shape. The
Fourier modes of that model fall off much as the true ones do, and so they tell the n_max to try.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..flow.problem import Problem
from ..flow.thermal import Rule, rules_with_errors
from ..fourier_series import phase_factor
from . import tuning

_TINY = 1e-9  # keeps a drive of zero amplitude from giving 0/0


def decay_rate(problem: Problem) -> float:
    """Roughly the width of the Kondo resonance under this drive, at T = 0."""
    rms = math.sqrt(problem.v_avg**2 + 2 * float(np.vdot(problem.modes, problem.modes).real))
    broadening = 2 * problem.model.x_left * (1 - problem.model.x_left) * rms**tuning.RATE_EXPONENT
    if problem.swing > abs(problem.v_avg):
        # A slow drive lets the resonance recover while V(t) passes through zero.
        broadening = min(broadening, math.sqrt(problem.swing * problem.omega))
    return tuning.EQUILIBRIUM_RATE + broadening


def _reflection(problem: Problem) -> float:
    """How much more it costs to cut into the two-hop processes than the modes that it drops.

    The edge of the matrices reflects them into the low modes, unless they decay within a period.
    That error is flat in n_max until they fit, so two sizes do not reveal it.
    """
    return min(
        max(tuning.REFLECTION_PER_OMEGA * problem.omega / decay_rate(problem), 1),
        tuning.MOST_REFLECTION,
    )


def _grid(problem: Problem) -> tuple[int, float]:
    """How many times in a period the model takes, and its frequency."""
    omega = max(problem.omega, problem.swing / tuning.MOST_PHOTONS)
    harmonics = problem.swing / omega + len(problem.modes) + tuning.SPARE_HARMONICS
    return 2 ** math.ceil(math.log2(tuning.TIMES_PER_HARMONIC * harmonics)), omega


def model_modes(problem: Problem, grid_of: Problem | None = None) -> tuple[NDArray, NDArray]:
    """Modes [hops, G or I, n] of photon-assisted tunnelling through a logarithmic resonance.

    They are relative to G_0 and to the largest I_n. Also returns the photon amplitudes.
    """
    points, omega = _grid(grid_of or problem)
    once = phase_factor(problem.modes / omega, points)
    phases = np.array([[once], [once * once]])
    photons = np.fft.ifft(phases)
    energy = np.array([[1], [2]]) * problem.v_avg + np.fft.fftfreq(points, 1 / (points * omega))
    width = decay_rate(problem) + tuning.MODEL_WIDTH_PER_T * problem.model.temperature
    resonance = (1 + tuning.LOG_STRENGTH * np.log(1 - 1j / width * energy)) ** -2
    kernels = np.stack([resonance, energy * resonance], axis=1)
    modes = np.fft.rfft((phases.conj() * np.fft.fft(photons * kernels)).real)
    sizes = [[abs(modes[0, 0, 0])], [abs(modes[0, 1]).max() + _TINY]]
    return modes / sizes, abs(photons[0, 0])


class Forecast:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.driven = problem, len(problem.modes) > 0
        temperature, is_lo = problem.model.temperature, problem.scheme == "lo"
        self.voltage = abs(problem.v_avg)  # a bound on |V(t)|
        self.photons = 0.0  # how many a hop across the dot can take up
        # The scale above which the flow is a power series: the bias, Γ, T and Ω together.
        at_rest = tuning.EQUILIBRIUM_ENERGY_LO if is_lo else tuning.EQUILIBRIUM_ENERGY
        self.energy = self.voltage + at_rest + tuning.ENERGY_PER_T * temperature
        self.decay_rate = decay_rate(problem)
        by_drive = tuning.WIDTH_PER_RATE * (self.decay_rate - tuning.EQUILIBRIUM_RATE)
        self.extra_width = by_drive + tuning.WIDTH_PER_T * temperature
        self.thermal_rules: list[tuple[Rule | None, float]] = [(None, 0.0)]
        if temperature:
            self.thermal_rules = rules_with_errors(self.decay_rate / temperature)
        if self.driven:
            self._add_oscillation()

    def _add_oscillation(self) -> None:
        problem, sizes = self.problem, abs(self.problem.modes)
        largest, orders = sizes.max(), np.arange(1, len(sizes) + 1)
        reach = orders * (sizes / largest) ** tuning.REACH_EXPONENT if largest else 1
        self.voltage += problem.swing
        self.energy += problem.swing + problem.omega * float(np.max(reach))

        modes, photons = model_modes(problem)
        once, twice = abs(modes).max(axis=1)
        within_two_hops = np.arange(len(twice)) + 0.5 < 2 * self.voltage / problem.omega
        reflection = np.where(within_two_hops, _reflection(problem), 1)
        self._tail = _largest_beyond(once + tuning.TWO_HOP_WEIGHT * reflection * twice)

        half = len(photons) // 2
        either_way = np.maximum(photons[1:half], photons[:half:-1])  # absorbed or emitted
        notable = min(tuning.NOTABLE_AMPLITUDE, either_way.max() / 2 + _TINY)
        stretch = _grid(problem)[1] / problem.omega
        self.photons = min(stretch * np.count_nonzero(_largest_beyond(either_way) > notable), 1e9)

    def beyond(self, n_max: int) -> float:
        """The largest mode that `n_max` leaves out, or its reflection."""
        return float(self._tail[min(n_max + 1, len(self._tail) - 1)]) if self.driven else 0.0

    def n_max(self, error: float, gauge: str, turns: int = 0) -> int:
        """The size that should reach `error`. `turns`·Ω of V_avg is absorbed in the gauge."""
        if not self.driven:
            return 0
        size = max(1, int(np.count_nonzero(self._tail > error)))
        if gauge == "potential":
            return size
        # Here the hops themselves must fit, whether or not they leave a trace in the modes.
        hops = tuning.HOPS - tuning.HOPS_PER_DIGIT * math.log10(error)
        return math.ceil(max(size + abs(turns) / 2, hops * (self.photons + abs(turns))))


def _largest_beyond(values: NDArray) -> NDArray:
    return np.maximum.accumulate(values[::-1])[::-1]


def cutting_error(whole: Problem, cut: Problem) -> float:
    """An estimate of what leaving out the high harmonics of a drive does to the result."""
    before, after = (model_modes(problem, whole)[0][0] for problem in (whole, cut))
    return tuning.CUTTING_MARGIN * float(abs(before - after).max())
