"""What can be told about a drive before any flow runs. Energies in T_K'.

The forecast only picks the first settings to try; the flows themselves decide when to stop.
It rests on the cheap model of `flow/tunnelling.py`, whose Fourier modes fall off much as the true
ones do.
"""

import math
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..flow.problem import Problem
from ..flow.thermal import Rule, rules_with_errors
from ..flow.tunnelling import Tunnelling, tunnelling
from . import tuning

_TINY = 1e-9  # so that a drive of zero amplitude has no photons


def decay_rate(problem: Problem) -> float:
    """Roughly the width of the Kondo resonance under this drive, at T = 0."""
    rms = math.sqrt(problem.v_avg**2 + 2 * float(np.vdot(problem.modes, problem.modes).real))
    broadening = 2 * problem.model.x_left * (1 - problem.model.x_left) * rms**tuning.RATE_EXPONENT
    if (swing := problem.swing) > abs(problem.v_avg):
        # A slow drive lets the resonance recover while V(t) passes through zero.
        broadening = min(broadening, math.sqrt(swing * problem.omega))
    by_field = tuning.RATE_PER_FIELD * problem.model.field**tuning.RATE_EXPONENT
    return tuning.EQUILIBRIUM_RATE + math.hypot(broadening, by_field)


def splitting(field: Any) -> Any:
    """Roughly the bias at which G(V) bends most sharply in a field. Screening keeps it below h."""
    return abs(field) * (1 - 1 / (2 * np.log1p(abs(field)) + tuning.SPLITTING_OFFSET))


def _grid(problem: Problem, swing: float) -> tuple[float, int]:
    """The model's frequency, and how many times in a period it takes."""
    omega = max(problem.omega, swing / tuning.MOST_PHOTONS)
    harmonics = swing / omega + len(problem.modes) + tuning.SPARE_HARMONICS
    return omega, 2 ** math.ceil(math.log2(tuning.TIMES_PER_HARMONIC * harmonics))


def _models(problem: Problem, rate: float, omega: float, times: int) -> list[Tunnelling]:
    """One for each peak; a field splits the resonance in two."""
    width, field = rate + tuning.MODEL_WIDTH_PER_T * problem.model.temperature, problem.model.field
    resonance = width, tuning.LOG_STRENGTH
    if not field:
        return [tunnelling(problem.v_avg, problem.modes, omega, resonance, times)]
    models, largest = [], max(abs(problem.v_avg), abs(problem.modes).max()) + _TINY
    for bias in (problem.v_avg - splitting(field), problem.v_avg + splitting(field)):
        modes, _, photons = tunnelling(bias, problem.modes, omega, resonance, times)
        # The two direct currents cancel in part, so the other modes weigh more.
        modes[:, 1] *= max(1, abs(bias) / largest)
        models.append(Tunnelling(modes, abs(modes).max(axis=1), photons))
    return models


class Forecast:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.driven = problem, len(problem.modes) > 0
        temperature, is_lo = problem.model.temperature, problem.scheme == "lo"
        self.voltage = abs(problem.v_avg)  # a bound on |V(t)|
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
        field = problem.model.field
        self.energy = max(self.energy + field, tuning.LEAST_ENERGY_PER_FIELD * field + at_rest)

    def _add_oscillation(self) -> None:
        problem, swing = self.problem, self.problem.swing
        largest = max(sizes := abs(problem.modes).tolist())
        reach = max(
            order * (size / largest if largest else 1) ** tuning.REACH_EXPONENT
            for order, size in enumerate(sizes, start=1)
        )
        self.voltage += swing
        self.energy += swing + problem.omega * reach

        omega, times = _grid(problem, swing)
        models = _models(problem, self.decay_rate, omega, times)
        once, twice = reduce(np.maximum, (model.sizes for model in models))
        self._amplitudes = models[0].photons
        self._stretch = omega / problem.omega
        # The edge of the matrices reflects the two-hop processes into the low modes, unless they
        # decay within a period. That error is flat in n_max until they fit, so two sizes do not
        # reveal it, and cutting into them costs more than the modes that it drops.
        reflection = tuning.REFLECTION_PER_OMEGA * problem.omega / self.decay_rate
        within_two_hops = math.ceil(min(2 * self.voltage / problem.omega, times) - 0.5)
        twice[:within_two_hops] *= min(max(reflection, 1), tuning.MOST_REFLECTION)
        self._tail = _largest_beyond(once + tuning.TWO_HOP_WEIGHT * twice)

    @cached_property
    def photons(self) -> float:
        """How many a hop across the dot can take up, under a drive."""
        notable = min(tuning.NOTABLE_AMPLITUDE, self._amplitudes.max() / 2 + _TINY)
        return min(
            self._stretch * np.count_nonzero(_largest_beyond(self._amplitudes) > notable), 1e9
        )

    @property
    def is_biased(self) -> bool:
        """Whether V_avg counts beside the oscillation."""
        problem = self.problem
        return abs(problem.v_avg) > tuning.UNPROBED_BIAS * (problem.swing + problem.omega)

    @cached_property
    def bias_per_photon(self) -> float:
        """V_avg over the energy of the photons that carry the drive, or over the peak's width."""
        weights = [abs(mode) ** 2 for mode in self.problem.modes.tolist()]
        of_phase = sum(weight / order**2 for order, weight in enumerate(weights, start=1))
        order = math.sqrt(sum(weights) / of_phase) if of_phase else 1
        return abs(self.problem.v_avg) / (order * self.problem.omega + tuning.LOW_BIAS_WIDTH)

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
    grid = _grid(whole, whole.swing)
    pairs = zip(*(_models(each, decay_rate(each), *grid) for each in (whole, cut)), strict=True)
    return tuning.CUTTING_MARGIN * max(float(abs(a.modes[0] - b.modes[0]).max()) for a, b in pairs)
