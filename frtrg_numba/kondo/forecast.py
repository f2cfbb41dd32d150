"""What can be told about a drive before any flow runs. Energies in T_K'.

The forecast only picks the first settings to try; the flows themselves decide when to stop.

It rests on a cheap model, whose Fourier modes fall off much as the true ones do. An electron hops
across the dot, takes up photons with the amplitudes that the drive's phase exp(-i∫V dt) has, and
meets a resonance of a fixed, logarithmic shape. A process that crosses the dot twice sees twice
the voltage. That model is a kernel, since a sweep asks for it at every point.
"""

import cmath
import copy
import math
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from ..engine.linalg.dense import roots_of_unity, transform
from ..engine.linalg.jit import entry_point, keep_loops_rolled, load_kernels
from . import scales
from .flow.basis import to_coefficients
from .flow.problem import Problem
from .thermal import Rule, rules_with_errors

_TINY = 1e-9  # keeps a drive of zero amplitude from giving 0/0
# First guesses, which the benchmarks `calibration-harmonic`, `-thermal` and `-field` have set.
LOG_STRENGTH = 0.5  # the model resonance is (1 + this·ln(1 - iE/width))^-2
EQUILIBRIUM_ENERGY = 5  # the energy scale without a drive
EQUILIBRIUM_ENERGY_LO = 10  # the same at leading order, where T_K is three times as large
REACH_EXPONENT = 0.25  # harmonic n adds nΩ·(its relative size)^this to the energy scale
NOTABLE_AMPLITUDE = 0.1  # a number of photons counts if its amplitude exceeds this
MOST_PHOTONS = 1500  # a slower drive is forecast as if it had this many, which is adiabatic enough
TIMES_PER_HARMONIC, SPARE_HARMONICS = 8, 4  # the model's grid over a period
HARMONICS_PER_DEPTH = 3  # more, for a gate
EDGE_PER_DEPTH = (
    2.2  # in the coupling gauge a gate joins the edges, which must then lie further off
)
TWO_HOP_WEIGHT = 1.3e-3  # of processes that cross the dot twice, and so reach twice as far
REFLECTION_PER_OMEGA, MOST_REFLECTION = 2, 5  # of those at the edge; see `Forecast`
HOPS, HOPS_PER_DIGIT = 0.5, 0.35  # in the coupling gauge, n_max must hold this many hops
ENERGY_PER_T = 4  # in the energy scale; the series in T/λ has large coefficients
# The energy scale grows by h, and is at least this many times h. At a small bias the current would
# else be spoilt by the start's error, which falls only as (h/λ)⁴ there.
LEAST_ENERGY_PER_FIELD, SHARPNESS_EXPONENT = 2, 3
CUTTING_MARGIN = 3  # on the model's estimate of what cutting a spectrum does
LOW_BIAS_FACTOR, LOW_BIAS_WIDTH = 3, 3  # a bias is low if 3|V_avg| < Ω + 3
NOTABLE_BIAS = 0.15  # times the swing plus Ω; by `calibration-sweep`
# For `in_basis`: of one hop and of two at the edge, and of two hops two functions further in. With
# these, the worst of 1,000 random harmonic drives was off by 0.67 `tol` in a direct plan.
SAFE_WEIGHTS = 1.7, 1.3 * TWO_HOP_WEIGHT, 0.33 * TWO_HOP_WEIGHT


class Tunnelling(NamedTuple):
    modes: NDArray  # [hops - 1, G or I, n], relative to G_0 and to the largest I_n of one hop
    sizes: NDArray  # [hops - 1, n]: the larger modulus of the two
    photons: NDArray  # the modulus of the amplitude for n photons, absorbed or emitted, from n = 1


_ROW, _REAL = types.complex128[::1], types.float64


@entry_point((_ROW, *[_REAL] * 4, _ROW, types.complex128[:, ::1], _REAL[:, ::1]))
def _tunnel(
    drive: NDArray,
    v_avg: float,
    omega: float,
    width: float,
    strength: float,
    roots: NDArray,
    rows: NDArray,
    sizes: NDArray,
) -> None:
    """`rows` holds zeros. The first four become the modes, and the others are scratch space."""
    keep_loops_rolled()
    count, phase, photons = rows.shape[1], rows[4], rows[5]
    for n in range(len(drive)):
        phase[n + 1] = drive[n] * (1 / (omega * (n + 1)))
    transform(phase, roots, -1.0)
    for hops in range(1, 3):
        for t in range(count):
            phase[t] = cmath.rect(1.0, 2 * phase[t].imag) if hops == 1 else phase[t] * phase[t]
            photons[t] = phase[t] * (1 / count)
        transform(photons, roots, 1.0)
        conductance, current = rows[2 * hops - 2], rows[2 * hops - 1]
        for n in range(count):
            energy = hops * v_avg + omega * (n if 2 * n < count else n - count)
            x = energy / width
            log = complex(1 + strength * math.log1p(x * x) / 2, -strength * math.atan(x))
            norm = log.real**2 + log.imag**2
            conductance[n] = photons[n] * (log * log).conjugate() * (1 / (norm * norm))
            current[n] = energy * conductance[n]
            if hops == 1 and 0 < 2 * n < count:
                sizes[2, n - 1] = max(abs(photons[n]), abs(photons[count - n]))
        for row in (conductance, current):
            transform(row, roots, -1.0)
            for t in range(count):
                row[t] = (phase[t].conjugate() * row[t]).real
            transform(row, roots, -1.0)
    of_conductance, of_current = abs(rows[0, 0]), 0.0
    for n in range(sizes.shape[1]):
        of_current = max(of_current, abs(rows[1, n]))
    for row in range(4):
        factor = 1 / (of_current + _TINY) if row % 2 else 1 / of_conductance
        for n in range(sizes.shape[1]):
            rows[row, n] *= factor
            size = math.sqrt(rows[row, n].real ** 2 + rows[row, n].imag ** 2)
            sizes[row // 2, n] = max(sizes[row // 2, n], size)


def tunnelling(
    v_avg: float, modes: NDArray, omega: float, resonance: tuple[float, float], times: int
) -> Tunnelling:
    """On a grid of so many `times` in a period, a power of two.

    `resonance` is the width w and the strength c of the shape (1 + c·ln(1 - iE/w))^-2.
    """
    load_kernels()
    half = times // 2
    rows, sizes = np.zeros((6, times), complex), np.zeros((3, half + 1))
    modes = np.ascontiguousarray(modes, complex)
    _tunnel(modes, v_avg, omega, *resonance, roots_of_unity(times), rows, sizes)
    return Tunnelling(rows[:4, : half + 1].reshape(2, 2, -1), sizes[:2], sizes[2, : half - 1])


def decay_rate(problem: Problem) -> float:
    """Under this drive. A slow one lets the resonance recover while V(t) passes through zero."""
    v_avg, modes, swing = problem.v_avg, problem.modes, problem.swing
    rms = math.sqrt(v_avg**2 + 2 * float(np.vdot(modes, modes).real))
    most = math.sqrt(swing * problem.omega) if swing > abs(v_avg) else math.inf
    t_k = float(scales.lowest_t_k(problem.model, problem.omega)) if problem.depth else 1.0
    return scales.decay_rate(problem.model, rms, most, t_k)


def _grid(problem: Problem, swing: float) -> tuple[float, int]:
    """The model's frequency, and how many times in a period it takes."""
    omega = max(problem.omega, swing / MOST_PHOTONS)
    harmonics = (
        swing / omega + len(problem.modes) + SPARE_HARMONICS + HARMONICS_PER_DEPTH * problem.depth
    )
    return omega, 2 ** math.ceil(math.log2(TIMES_PER_HARMONIC * harmonics))


def _models(problem: Problem, rate: float, omega: float, times: int) -> list[Tunnelling]:
    """One for each peak of the resonance."""
    resonance = scales.peak_width(problem.model, rate), LOG_STRENGTH
    if len(peaks := problem.theory.peaks(problem.model)) == 1:
        return [tunnelling(problem.v_avg, problem.modes, omega, resonance, times)]
    models, largest = [], max(abs(problem.v_avg), abs(problem.modes).max()) + _TINY
    for bias in (problem.v_avg - peak for peak in peaks):
        modes, _, photons = tunnelling(bias, problem.modes, omega, resonance, times)
        # The two direct currents cancel in part, so the other modes weigh more.
        modes[:, 1] *= max(1, abs(bias) / largest)
        models.append(Tunnelling(modes, abs(modes).max(axis=1), photons))
    return models


class Forecast:
    pole: complex = 0  # of the basis that its sizes are for

    def __init__(self, problem: Problem) -> None:
        self.problem, self.driven = problem, problem.is_driven
        temperature, is_lo = problem.model.temperature, problem.scheme == "lo"
        self.voltage = abs(problem.v_avg)  # a bound on |V(t)|
        # The scale above which the flow is a power series: the bias, Γ, T and Ω together.
        at_rest = EQUILIBRIUM_ENERGY_LO if is_lo else EQUILIBRIUM_ENERGY
        self.energy = self.voltage + at_rest + ENERGY_PER_T * temperature
        self.decay_rate = decay_rate(problem)
        self._width = LOW_BIAS_WIDTH * math.exp(problem.depth)  # of the peak, at its widest
        self.extra_width = scales.smearing(problem.model, self.decay_rate)
        self._thermal_rules: list[tuple[Rule | None, float]] = [(None, 0.0)]
        if temperature:
            self._thermal_rules = rules_with_errors(self.decay_rate / temperature)
        if self.driven:
            self._add_oscillation()
        field = problem.model.field
        self.energy = max(self.energy + field, LEAST_ENERGY_PER_FIELD * field + at_rest)
        # From 0 to 1, as a field comes to set that scale alone. The flow then changes at λ = h and
        # again near its end, and so needs narrower steps.
        self.sharpness = (LEAST_ENERGY_PER_FIELD * field / self.energy) ** SHARPNESS_EXPONENT

    def thermal_rule(self, allowed_error: float) -> tuple[Rule | None, float]:
        """The cheapest that suffices, or else the best; and its error."""
        good = (each for each in self._thermal_rules if each[1] < allowed_error)
        return next(good, self._thermal_rules[-1])

    @property
    def finest_scale(self) -> float:
        """Nothing changes with the drive's amplitude on a finer scale than this."""
        return scales.finest_width(self.problem.model, self.problem.omega + self.decay_rate)

    def _add_oscillation(self) -> None:
        problem, swing = self.problem, self.problem.swing
        largest = max(sizes := abs(problem.modes).tolist())
        reach = max(
            order * (size / largest if largest else 1) ** REACH_EXPONENT
            for order, size in enumerate(sizes, start=1)
        )
        self.voltage += swing
        self.energy += swing + problem.omega * reach

        omega, times = _grid(problem, swing)
        models = _models(problem, self.decay_rate, omega, times)
        once, twice = reduce(np.maximum, (model.sizes for model in models))
        self._modes, _, self._amplitudes = models[0]
        self._stretch = omega / problem.omega
        # The edge of the matrices reflects the two-hop processes into the low modes, unless they
        # decay within a period. That error is flat in n_max until they fit, so two sizes do not
        # reveal it, and cutting into them costs more than the modes that it drops.
        reflection = REFLECTION_PER_OMEGA * problem.omega / self.decay_rate
        within_two_hops = math.ceil(min(2 * self.voltage / problem.omega, times) - 0.5)
        twice[:within_two_hops] *= min(max(reflection, 1), MOST_REFLECTION)
        self._tail = _largest_beyond(once + TWO_HOP_WEIGHT * twice)
        if problem.depth:  # it spreads each mode over those above it
            decay = np.log(scales.gate_harmonics(problem.model, problem.omega) + _TINY)
            slope = decay * np.arange(len(once))
            self._tail = np.exp(slope + np.maximum.accumulate(np.log(self._tail + 1e-99) - slope))

    @cached_property
    def photons(self) -> float:
        """How many a hop across the dot can take up, under a drive."""
        notable = min(NOTABLE_AMPLITUDE, self._amplitudes.max() / 2 + _TINY)
        return min(
            self._stretch * np.count_nonzero(_largest_beyond(self._amplitudes) > notable), 1e9
        )

    @property
    def is_biased(self) -> bool:
        """Whether V_avg counts beside the oscillation."""
        problem = self.problem
        return abs(problem.v_avg) > NOTABLE_BIAS * (problem.swing + problem.omega)

    @property
    def has_low_bias(self) -> bool:
        return LOW_BIAS_FACTOR * abs(self.problem.v_avg) < self.problem.omega + self._width

    @cached_property
    def bias_per_photon(self) -> float:
        """V_avg over the energy of the photons that carry the drive, or over the peak's width."""
        weights = [abs(mode) ** 2 for mode in self.problem.modes.tolist()]
        of_phase = sum(weight / order**2 for order, weight in enumerate(weights, start=1))
        order = math.sqrt(sum(weights) / of_phase) if of_phase else 1
        return abs(self.problem.v_avg) / (order * self.problem.omega + self._width)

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
        hops = HOPS - HOPS_PER_DIGIT * math.log10(error)
        of_gate = EDGE_PER_DEPTH * self.problem.depth * bool(self.photons)
        return math.ceil(max(size + abs(turns) / 2, hops * (self.photons + abs(turns))) + of_gate)

    def in_basis(self, pole: complex, most: int) -> "Forecast":
        """With sizes that count the functions of `flow/basis.py`, of which it looks at so many.

        Those sizes have a margin for what the edge reflects, so that they need no check.
        """
        rows = self._modes.reshape(4, -1).conj()  # the model has the modes of exp(+inΩt)
        if self.problem.depth:
            rows = _times_gate(rows, self.problem)
        rows = to_coefficients(pole, rows, most) if pole else rows
        once, twice = _largest_beyond(np.maximum(abs(rows[::2]), abs(rows[1::2])))
        further_in = np.concatenate([twice[:1], twice[:1], twice[:-2]])
        other, (a, b, c) = copy.copy(self), SAFE_WEIGHTS
        other.pole, other._tail = pole, a * once + b * twice + c * further_in
        return other

    @property
    def direction(self) -> complex:
        """exp(iΩt) at the time when the drive is strongest; or zero, if there is no such time."""
        modes = self.problem.modes
        moment = complex((np.arange(1, len(modes)) * modes[1:] * modes[:-1].conj()).sum())
        moment = moment or complex(modes[0]) * self.problem.v_avg
        return moment and moment / abs(moment)


def _times_gate(rows: NDArray, problem: Problem) -> NDArray:
    """The modes of these functions, each times one whose harmonics fall as those of the gate do."""
    (mode,) = problem.series["gate"].modes
    ratio = scales.gate_harmonics(problem.model, problem.omega) * mode / abs(mode)
    factor = np.fft.irfft(ratio ** np.arange(rows.shape[1]), norm="forward")
    return np.fft.rfft(np.fft.irfft(rows) * factor)


def _largest_beyond(values: NDArray) -> NDArray:
    return np.maximum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]


def cutting_error(whole: Problem, cut: Problem) -> float:
    """An estimate of what leaving out the high harmonics of a drive does to the result."""
    grid = _grid(whole, whole.swing)
    pairs = zip(*(_models(each, decay_rate(each), *grid) for each in (whole, cut)), strict=True)
    return CUTTING_MARGIN * max(float(abs(a.modes[0] - b.modes[0]).max()) for a, b in pairs)
