"""Whether a fit's errors and warnings hold, on synthetic traces with the faults of real ones.

The traces share only the theory's curve with the fit. Their noise and faults are made here.
"""

import re
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import frtrg_numba as fr

from .common import print_table

T_K, HEIGHT, HEAT = 80.0, 1.6, 8.0  # in µeV, e²/h and µeV
Maker = Callable[[np.random.Generator, NDArray], tuple[NDArray, NDArray]]


@cache
def _curve() -> tuple[NDArray, NDArray]:
    bias = np.linspace(-900, 900, 7201)
    return bias, HEIGHT * fr.conductance(bias, temperature=HEAT, t_k=T_K, scheme="nrg")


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

    @property
    def pull(self) -> float:
        return abs(self.deviation) / self.error


def trace(maker: Maker, seed: int) -> fr.Trace:
    random = np.random.default_rng([34, seed])
    bias, values = maker(random, np.linspace(-400, 400, random.choice([81, 161, 401])))
    return fr.Trace(bias, values + 0.004 * random.normal(size=len(bias)), "uV", "e2/h")


def outcome(data: fr.Trace, **options: Any) -> Outcome:
    result = fr.fit(data, temperature=f"{HEAT}ueV", progress=False, **options)
    return Outcome(result.values["t_k"] - T_K, result.errors["t_k"], result.warnings)


def remedy(warnings: tuple[str, ...]) -> dict[str, list[str]]:
    """The options that a warning tells the user to add."""
    advice = " ".join(re.findall(r"So add (.*?)\(", " ".join(warnings)))
    found = {
        name: re.findall(rf"--{name.replace('_', '-')} (\w+)", advice)
        for name in ("free", "per_trace")
    }
    return {name: values for name, values in found.items() if values}


def with_noise(name: str, count: int) -> dict[str, float]:
    found = [outcome(trace(NOISES[name], seed)) for seed in range(count)]
    pulls = np.array([each.pull for each in found])
    return {
        "within two errors": np.mean(pulls < 2),
        "warn": np.mean([bool(each.warnings) for each in found]),
        "errors over scatter": 1 / np.sqrt(np.mean(pulls**2)),
    }


def with_fault(name: str, count: int) -> dict[str, int]:
    traces = [trace(FAULTS[name], seed) for seed in range(count)]
    found = [(each, outcome(each)) for each in traces]
    off = [(each, result) for each, result in found if result.pull > 3]
    advised = [(each, options) for each, result in found if (options := remedy(result.warnings))]
    return {
        "more than 3σ off": len(off),
        "of those, name a remedy": sum(bool(remedy(result.warnings)) for _, result in off),
        "all that name one": len(advised),
        "within 3σ with it": sum(outcome(each, **options).pull < 3 for each, options in advised),
    }


def fit_errors(count: int = 300) -> None:
    for title, function, names in (("Noise", with_noise, NOISES), ("Faults", with_fault, FAULTS)):
        found = {name: function(name, count) for name in names}
        rows = [[name, *(f"{x:.3g}" for x in each.values())] for name, each in found.items()]
        print_table(f"{title}: T_K in {count} fits", ["", *next(iter(found.values()))], rows)
