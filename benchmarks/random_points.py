"""The seeded points of the calibration. Energies in T_K."""

import dataclasses
import itertools
import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import frtrg_numba as fr
from frtrg_numba.core.model import DEEPEST_GATE, PARAMETERS
from frtrg_numba.drives import Drive
from frtrg_numba.kondo import forecast
from frtrg_numba.solver import tuning

SEED, FIELD_SEED, HARD_SEED = (
    1225,
    1227,
    1228,
)  # choose another once its points have shaped the solver
GATE_SEED, MAP_SEED, NRG_SEED = 1231, 1230, 1232
_PULSES = (fr.GaussianPulse, fr.AlternatingPulses, fr.UpDownPulses)


class Point(NamedTuple):
    drive: Drive
    x_left: float
    scheme: str = "nlo"
    temperature: float = 0.0
    field: float = 0.0
    gate_depth: float = 0.0
    gate_phase: float = 0.0

    @property
    def model(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in PARAMETERS}

    def solve(self, **options: Any) -> fr.Result:
        return fr.solve(self.drive, scheme=self.scheme, **self.model, **options)


def _log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def _x_left(random: np.random.Generator, number: int) -> float:
    return 0.5 if number % 2 else random.uniform(0.02, 0.98)


def harmonic(number: int, most_photons: float = 12) -> Point:
    """Every third point is on or beside a resonance."""
    random = np.random.default_rng([SEED, number])
    omega = _log_uniform(random, 0.2, 50)
    v_osc = omega * random.uniform(0, most_photons)
    # Half of the points lie within reach of the drive, where the structure is.
    reach = 100 if random.random() < 0.5 else min(100, 1.5 * v_osc + omega)
    v_avg = random.uniform(-reach, reach)
    if number % 3 == 0:
        v_avg = omega * math.trunc(v_avg / omega) + (number % 9 == 0) * random.normal(0, 0.1)
    return Point(fr.Harmonic(v_avg, v_osc, omega), _x_left(random, number))


def mixed(number: int) -> Point:
    """In turn: the three kinds of pulses, a few random harmonics, and the other schemes."""
    random = np.random.default_rng([SEED, number, 1])
    omega, kind, x_left = _log_uniform(random, 0.5, 40), number % 5, _x_left(random, number)
    bias = omega * _log_uniform(random, 0.01, 3) * random.choice([-1, 0, 1])
    if kind < len(_PULSES):
        phase, fwhm = random.uniform(0.3, math.tau), random.uniform(0.5, 1.3) / omega
        return Point(_PULSES[kind](phase, fwhm, omega, baseline=bias), x_left)
    if kind == len(_PULSES):
        parts = random.normal(0, random.uniform(0.2, 1.2), (random.integers(2, 5), 2))
        return Point(fr.Fourier(bias, omega * (parts @ [1, 1j]), omega), x_left)
    drive = fr.Harmonic(bias, omega * random.uniform(0, 5), omega)
    return Point(drive, x_left, ("lo", "nlo-ga", "nlo-ga-exact")[number % 3])


def sharp(number: int) -> Point:
    """In turn: the three kinds of pulses, sharper than in `mixed`, and two sampled waveforms."""
    random = np.random.default_rng([SEED, number, 3])
    omega, kind, x_left = _log_uniform(random, 0.5, 40), number % 5, _x_left(random, number)
    bias = omega * _log_uniform(random, 0.01, 3) * random.choice([-1, 0, 1])
    if kind < len(_PULSES):
        # The first of each kind is the sharpest.
        width = _log_uniform(random, 0.15, 0.5) if number >= 5 else 0.15
        pulses = _PULSES[kind](random.uniform(0.3, math.tau), width / omega, omega, baseline=bias)
        return Point(pulses, x_left)
    times = np.linspace(0, math.tau, random.integers(8, 41), endpoint=False)
    if kind == len(_PULSES):  # a square wave through a filter
        shape = np.tanh(random.uniform(1, 8) * (np.sin(times) + random.uniform(-0.7, 0.7)))
    else:  # a ramp, as a noisy oscilloscope shows it
        shape = np.interp(times, [0, random.uniform(1, 5), math.tau], [-1, 1, -1])
        shape += random.normal(0, 0.03, len(times))
    return Point(fr.Sampled(bias + omega * random.uniform(0.3, 3) * shape, omega), x_left)


def thermal(number: int) -> Point:
    """Of each ten: five harmonic drives, three mixed ones, and two points without a drive."""
    random, kind = np.random.default_rng([SEED, number, 2]), number % 10
    fresh = 1000 + int(random.integers(10**6))
    point = harmonic(fresh, most_photons=8) if kind < 5 else mixed(fresh)
    if kind >= 8:
        bias, scheme = _log_uniform(random, 0.01, 300), random.choice(["nlo", "lo", "nlo-ga"])
        point = Point(fr.Harmonic(bias), point.x_left, str(scheme))
    scheme = point.scheme.removesuffix("-exact")
    return point._replace(scheme=scheme, temperature=_log_uniform(random, 0.01, 100))


def in_field(number: int) -> Point:
    """Half are driven, and half are warm. Many lie near a split peak, or a resonance with Ω."""
    random = np.random.default_rng([FIELD_SEED, number, 4])
    field = _log_uniform(random, *((0.03, 300) if random.random() < 0.5 else (3, 300)))
    peak = random.uniform(0.75, 1.05) * field
    near = random.choice([0, peak, peak, peak / 2, _log_uniform(random, 0.01, 300)])
    bias, drive = near * random.choice([-1, 1]), None
    if number % 2:
        omega = max(peak, 1) / random.integers(1, 4)
        omega = omega if random.random() < 0.4 else _log_uniform(random, 1, 50)
        bias += omega * random.choice([0, 0, 1, random.uniform(-3, 3)])
        if (kind := number // 4 % 5) == 0:
            pulse = _PULSES[random.integers(len(_PULSES))]
            drive = pulse(
                random.uniform(0.3, 4), random.uniform(0.7, 1.3) / omega, omega, baseline=bias
            )
        elif kind == 1:
            drive = fr.Fourier(bias, omega * (random.normal(0, 0.5, (2, 2)) @ [1, 1j]), omega)
        else:
            drive = fr.Harmonic(bias, omega * random.uniform(0, 5), omega)
    temperature = _log_uniform(random, 0.01, 100) if number % 4 >= 2 else 0.0
    # Few values, since each takes a high-energy series of its own.
    x_left = random.choice([0.5, 0.5, 0.5, 0.5, 0.05, 0.2, 0.35, 0.7])
    return Point(drive or fr.Harmonic(bias), float(x_left), "nlo", temperature, field)


def with_first_harmonic(number: int) -> Point:
    """For G_osc. Of each six: three harmonic drives, a warm, a mixed and a sampled one."""
    fresh, kind = 2 * 10**7 + number, number % 6
    if kind == 3:
        return thermal(10 * fresh)
    return harmonic(fresh) if kind < 3 else mixed(fresh) if kind == 4 else sharp(5 * fresh + 3)


def runs_in_lanes(point: Point) -> bool:
    """Larger points take the same path in a sweep as alone."""
    return (
        fr.estimate(point.drive, scheme=point.scheme, **point.model).n_max
        <= tuning.LARGEST_IN_LANES
    )


def small(number: int) -> Point:
    """For the path of a sweep. Of each ten, five are harmonic, two mixed, two warm, one sharp."""
    draw = [*[harmonic] * 5, mixed, mixed, thermal, thermal, sharp][number % 10]
    random = np.random.default_rng([SEED, number, 5])
    candidates = (draw(int(random.integers(10**8, 10**9))) for _ in itertools.count())
    return next(filter(runs_in_lanes, candidates))


def of_a_map(number: int) -> Point:
    """What a sweep solves with one flow: harmonic drives with equal leads. A tenth are warm."""
    random = np.random.default_rng([MAP_SEED, number])
    omega = _log_uniform(random, *((1, 30) if number % 3 else (0.05, 100)))
    v_osc = omega * random.uniform(0, 10)
    reach = random.choice([omega + 1, *[1.2 * v_osc + omega] * 3, 3 * v_osc + 10])
    v_avg = random.uniform(0, reach)
    if number % 7 == 0:
        v_avg = omega * math.ceil(v_avg / omega)
    temperature = 0.0 if number % 10 else _log_uniform(random, 0.01, 30)
    return Point(fr.Harmonic(v_avg, v_osc * random.choice([1, -1]), omega), 0.5, "nlo", temperature)


def _overtone(random: np.random.Generator) -> Drive:
    """One or two higher harmonics carry the drive."""
    omega, order = _log_uniform(random, 0.2, 20), int(random.integers(2, 9))
    modes = np.zeros(order, complex)
    modes[0], modes[-1] = random.choice([0, 0.05, 0.3]), random.uniform(0.05, 0.6) * order
    if random.random() < 0.3:
        modes[random.integers(order - 1)] += random.normal(0, 0.5, 2) @ [1, 1j]
    return fr.Fourier(omega * random.uniform(0, 2 * order), omega * modes, omega)


def _at_a_threshold(random: np.random.Generator) -> Drive:
    """Just beyond a bias at which one of the solver's rules changes."""
    omega = _log_uniform(random, 0.2, 30)
    drive: Any = fr.Harmonic(0, omega * random.uniform(0.3, 9), omega)
    if random.random() < 0.3:
        drive = _overtone(random)
    swing, omega = 2 * abs(drive.spectrum()[1:]).sum(), drive.omega
    low_bias = (omega + forecast.LOW_BIAS_WIDTH / fr.kondo_ratio()) / forecast.LOW_BIAS_FACTOR
    bias = random.choice([*[forecast.NOTABLE_BIAS * (swing + omega)] * 3, low_bias, swing])
    return dataclasses.replace(drive, v_avg=bias * random.uniform(1, 1.3))


def _tiny(random: np.random.Generator, highest: float = 1) -> Drive:
    omega = _log_uniform(random, 1e-3, highest)
    v_osc = omega * _log_uniform(random, 0.1, 8)
    return fr.Harmonic(v_osc * _log_uniform(random, 0.02, 3), v_osc, omega)


def hard(number: int) -> Point:
    """For the path of a sweep. In turn: overtones, thresholds, tiny energies and weak fields."""
    random, kind = np.random.default_rng([HARD_SEED, number]), number % 4
    while True:
        x_left = float(random.choice([0.5, 0.5, 0.5, 0.5, 0.49, 0.3, 0.05]))
        drive = (_overtone, _at_a_threshold, _tiny, partial(_tiny, highest=3))[kind](random)
        temperature = drive.omega * _log_uniform(random, 0.01, 3) * (random.random() < 0.15)
        field = _log_uniform(random, 0.003, 1) * (kind == 3)
        if runs_in_lanes(point := Point(drive, x_left, "nlo", temperature, field)):
            return point


def gated(number: int) -> Point:
    """Of each ten: two without a bias drive, four harmonic, two mixed, a warm and a tiny one."""
    random, kind = np.random.default_rng([GATE_SEED, number, 6]), number % 10
    fresh = int(random.integers(10**8, 10**9))
    point = harmonic(fresh, most_photons=6) if kind < 6 else mixed(fresh)
    if kind < 2:
        omega, bias = _log_uniform(random, 0.01, 300), _log_uniform(random, 0.01, 100)
        drive = fr.Harmonic(random.choice([0, omega, bias, -bias]), 0, omega)
        point = point._replace(
            drive=drive, temperature=_log_uniform(random, 0.01, 10) * (random.random() < 0.25)
        )
    if kind >= 8:
        point = thermal(10 * fresh) if kind == 8 else point._replace(drive=_tiny(random))
    depth = random.choice(
        [_log_uniform(random, 0.01, 1), *random.uniform(0, DEEPEST_GATE, 2), DEEPEST_GATE]
    )
    phase = random.choice([0, math.pi, *random.uniform(-math.pi, math.pi, 4)])
    scheme = point.scheme.removesuffix("-exact")
    return point._replace(scheme=scheme, gate_depth=float(depth), gate_phase=float(phase))


def corrected(number: int) -> Point:
    """In the scheme "nrg". Of each five, two are warm, two are in a field, and one has a gate.

    The weaker lead's share is ½, or from 1e-6 up to that.
    """
    random, kind = np.random.default_rng([NRG_SEED, number]), number % 5
    draw = [thermal, thermal, in_field, in_field, gated][kind]
    candidates = (draw(int(random.integers(10**8, 10**9))) for _ in itertools.count())
    point = next(each for each in candidates if each.scheme == "nlo" and runs_in_lanes(each))
    return point._replace(scheme="nrg", x_left=float(random.choice([0.5, 0.5, 0.2, 0.01, 1e-6])))


def of_a_tip(number: int) -> Point:
    """Within the exact table, and without a gate. A third are cold, where the peak is sharpest."""
    random = np.random.default_rng([NRG_SEED, number, 1])
    while True:
        point = corrected(5 * int(random.integers(10**8)) + number % 4)
        point = point._replace(temperature=point.temperature if number % 3 else 0.0)
        if math.hypot(point.temperature, point.field) < 90:
            return point
