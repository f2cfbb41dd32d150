"""Whether a fit's errors and warnings hold, on synthetic traces with the faults of real ones.

The traces share only the theory's curve with the fit. Their noise and faults are made here.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import frtrg_numba as fr

from .common import print_table

T_K, HEAT, X_LEFT = 80.0, 8.0, 0.28  # in µeV; the peak then reaches 1.6 e²/h at T = 0
Maker = Callable[[np.random.Generator, NDArray], tuple[NDArray, NDArray]]


@cache
def _curve() -> tuple[NDArray, NDArray]:
    bias = np.linspace(-900, 900, 7201)
    return bias, 2 * fr.conductance(bias, temperature=HEAT, x_left=X_LEFT, t_k=T_K)


def peak(bias: NDArray) -> NDArray:
    return 0.1 + np.interp(bias - 3, *_curve())


def pink(random: np.random.Generator, count: int) -> NDArray:
    """1/f noise of variance 1, cut from a record that is eight times as long."""
    size = 8 * count
    modes = random.normal(size=(size // 2 + 1, 2)) @ [1, 1j]
    noise = np.fft.irfft(modes / np.sqrt(np.maximum(np.arange(len(modes)), 1)), size)[:count]
    return noise / noise.std()


def _filtered(random: np.random.Generator, bias: NDArray) -> tuple[NDArray, NDArray]:
    memory = 0.7 ** np.arange(30)
    noise = np.convolve(
        random.normal(size=len(bias) + 29), memory / np.linalg.norm(memory), "valid"
    )
    return bias, peak(bias) + 0.008 * noise


def _shoulders(random: np.random.Generator, bias: NDArray) -> tuple[NDArray, NDArray]:
    """Of the two Coulomb peaks, 3 meV apart."""
    level, height = random.uniform(600, 1500), random.uniform(0.1, 0.9)
    distances = np.add.outer([-level, 3000 - level], np.outer([0.5, -0.5], bias))
    return bias, peak(bias) + (height / (1 + (distances / 300) ** 2)).sum(axis=(0, 1))


def _there_and_back(bias: NDArray) -> NDArray:
    return np.append(bias, bias[::-1])


def _drift(random: np.random.Generator, bias: NDArray) -> tuple[NDArray, NDArray]:
    """Steady in time, in one sweep or two; or a step at the turn."""
    kind, size = random.integers(3), random.uniform(-0.08, 0.08)
    bias = _there_and_back(bias) if kind else bias
    time = np.linspace(0, 1, len(bias))
    return bias, peak(bias) + size * (time > 0.5 if kind == 2 else time)


def _lag(random: np.random.Generator, bias: NDArray) -> tuple[NDArray, NDArray]:
    way, bias = np.repeat([1, -1], len(bias)), _there_and_back(bias)
    return bias, peak(bias - way * random.uniform(2, 20))


def _spikes(random: np.random.Generator, bias: NDArray) -> tuple[NDArray, NDArray]:
    values, places = peak(bias), random.choice(len(bias), random.integers(1, 5), replace=False)
    values[places] += random.choice([-1, 1], len(places)) * 10 ** random.uniform(
        -1.3, 1, len(places)
    )
    return bias, values


NOISES: dict[str, Maker] = {
    "white": lambda random, bias: (bias, peak(bias)),
    "white, there and back": lambda random, bias: (v := _there_and_back(bias), peak(v)),
    "white and 1/f": lambda random, bias: (bias, peak(bias) + 0.004 * pink(random, len(bias))),
    "white and 1/f, there and back": lambda random, bias: (
        v := _there_and_back(bias),
        peak(v) + 0.004 * pink(random, len(v)),
    ),
    "behind a slow filter": _filtered,
}
FAULTS: dict[str, Maker] = {
    "shoulders": _shoulders,
    "drift": _drift,
    "lag": _lag,
    "spikes": _spikes,
}


class Outcome(NamedTuple):
    deviation: float  # of T_K from the truth
    error: float
    warnings: tuple[str, ...]
    added: list[str]

    @property
    def pull(self) -> float:
        return abs(self.deviation) / self.error


def trace(maker: Maker, seed: int) -> fr.Trace:
    random = np.random.default_rng([34, seed])
    bias, values = maker(random, np.linspace(-400, 400, random.choice([81, 161, 401])))
    return fr.Trace(bias, values + 0.004 * random.normal(size=len(bias)), "uV", "e2/h")


def outcome(data: fr.Trace, **options: Any) -> Outcome:
    result = fr.fit(data, temperature=f"{HEAT}ueV", progress=False, **options)
    added = result.to_dict()["added"]
    return Outcome(result.values["t_k"] - T_K, result.errors["t_k"], result.warnings, added)


def with_noise(name: str, count: int) -> dict[str, float]:
    found = [outcome(trace(NOISES[name], seed)) for seed in range(count)]
    pulls = np.array([each.pull for each in found])
    return {
        "within two errors": np.mean(pulls < 2),
        "warn": np.mean([bool(each.warnings) for each in found]),
        "add a term": np.mean([bool(each.added) for each in found]),
        "errors over scatter": 1 / np.sqrt(np.mean(pulls**2)),
    }


def with_fault(name: str, count: int) -> dict[str, float]:
    found = [outcome(trace(FAULTS[name], seed)) for seed in range(count)]
    return {
        "add a term": np.mean([bool(each.added) for each in found]),
        "within two errors": np.mean([each.pull < 2 for each in found]),
        "within three errors": np.mean([each.pull < 3 for each in found]),
    }


class Dot(NamedTuple):
    """In µeV and e²/h."""

    t_half: float
    temperature: float
    omega: float
    bias: NDArray
    conductance: NDArray


@cache
def random_dot(seed: int) -> Dot:
    """Odd seeds have a drive. Half of the x_L are even in their logarithm, and half in x_L."""
    random = np.random.default_rng([47, seed])

    def between(low: float, high: float) -> float:
        return math.exp(random.uniform(math.log(low), math.log(high)))

    x_left, t_half = (between if seed % 4 < 2 else random.uniform)(0.001, 0.5), between(15, 45)
    temperature = t_half * random.uniform(0.1, 0.7)
    omega = fr.energy(f"{random.uniform(10, 25)}GHz", "uV") if seed % 2 else 0.0
    v_osc = omega * random.uniform(0.6, 2.2)
    bias = np.linspace(-1, 1, 201) * (t_half * random.uniform(8, 14) + v_osc)
    model = {"temperature": temperature, "x_left": x_left, "t_half": t_half}
    clean = 2 * fr.conductance(bias - random.uniform(-5, 5), v_osc, omega, **model)
    noise = random.choice([0.001, 0.003, 0.01])
    background = random.uniform(0, 0.2) + noise * random.normal(size=len(bias))
    return Dot(t_half, temperature, omega, bias, clean + clean.max() * background)


def with_dots(unit: str, is_told: bool, count: int) -> dict[str, float]:
    """Plain fits, which are told the frequency, and the temperature only if it `is_told`."""
    pulls, hits, errors, additions = [], [], [], []
    for dot in map(random_dot, range(count)):
        gain, heat = 37 if unit == "a.u." else 1, f"{dot.temperature}ueV" if is_told else None
        data = fr.Trace(dot.bias, gain * dot.conductance, "uV", unit)
        result = fr.fit(data, f"{dot.omega}ueV", temperature=heat, progress=False)
        report, t_k, error = result.to_dict(), result.values["t_k"], result.errors["t_k"]
        truth = dot.t_half * report["t_k_mk"] / report["t_half_mk"]
        low, high = result.t_k_limits or (math.inf, None)
        pulls.append((t_k - truth) / error)
        hits.append(abs(pulls[-1]) < 2 or (low or 0) < truth < (high or math.inf))
        errors.append(error / t_k)
        additions.append(bool(report["added"]))
    return {
        "within two errors or the limits": np.mean(hits),
        "scatter over errors": np.std(pulls),
        "median error": np.median(errors),
        "add a term": np.mean(additions),
    }


def _print(title: str, found: dict[str, dict[str, float]]) -> None:
    rows = [[name, *(f"{x:.3g}" for x in each.values())] for name, each in found.items()]
    print_table(title, ["", *next(iter(found.values()))], rows)


def fit_errors(count: int = 300) -> None:
    for title, function, names in (("Noise", with_noise, NOISES), ("Faults", with_fault, FAULTS)):
        _print(f"{title}: T_K in {count} fits", {name: function(name, count) for name in names})


def plain_fits(count: int = 100) -> None:
    found = {
        f"{unit}, T {'given' if is_told else 'fitted'}": with_dots(unit, is_told, count)
        for unit in ("e2/h", "a.u.")
        for is_told in (True, False)
    }
    _print(f"Plain fits of {count} dots", found)
