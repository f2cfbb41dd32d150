"""A model that is not the Kondo model runs through the engine: the driven resonant level.

A level at ε(t) = ε + A·cos Ωt has the width Γ. With the Floquet matrix H = N̂Ω + ε(t), its
propagator at the energy iΛ is 1/(λ + iH), where λ = Λ + Γ = e^s. Two quantities flow:

    u = λ/(λ + iH)          du/ds = u - u·u
    S = ln(1 + iH/λ)        dS/ds = λ/(λ + iH) - 1

At Λ = 0, the average conductance in e²/h is Re u_00, and the occupation is ½ - Im S_00/π. Both are
sums over Bessel functions, one for each number of photons.
"""

import math

import numpy as np
import pytest
from scipy.special import jv

from frtrg_numba.engine.compiler.series_matrices import LENGTHS, WORDS

from .systems import System, alone, in_lanes, without_the_disk_cache

OMEGA, WIDTH, N_MAX, CUTOFF = 2.0, 1.0, 12, 1e4
LEVELS = [(0.0, 0.0), (1.5, 3.0), (-4.0, 5.0)]  # ε and A


def equations(f):
    λ = f["1"].times("e^s")
    propagator = (λ + 1j * (f["N"] + f["M"])).inverse()
    return {"u": f["u"] - f["u"] @ f["u"], "S": propagator.times("e^s") - f["1"]}


def start(name, _):
    """H^k is the sum of all words of k letters."""
    geometric = (-1j) ** LENGTHS * (np.arange(WORDS) > 0)
    return geometric if name == "u" else -geometric * (LENGTHS > 0) / np.maximum(LENGTHS, 1)


def test_both_kernels_meet_the_closed_form(monkeypatch):
    without_the_disk_cache(monkeypatch)
    system, diagonal = System(equations, ("u", "S")), OMEGA * np.arange(-N_MAX, N_MAX + 1)
    mus = np.array([(level, amplitude / 2) for level, amplitude in LEVELS], complex)
    schedule = np.linspace(math.log(CUTOFF), math.log(WIDTH), 120)
    together = in_lanes(system, start, diagonal, mus, schedule, unit=CUTOFF)
    for (level, amplitude), mu, of_lane in zip(LEVELS, mus, together, strict=True):
        photons = np.arange(-30, 31)
        weights, detuning = jv(photons, amplitude / OMEGA) ** 2, (level + photons * OMEGA) / WIDTH
        for found in (of_lane, alone(system, start, diagonal, mu, schedule, unit=CUTOFF)):
            u, S = found["u"][N_MAX, N_MAX], found["S"][N_MAX, N_MAX]
            assert u.real == pytest.approx(weights @ (1 / (1 + detuning**2)), abs=1e-7)
            assert S.imag == pytest.approx(weights @ np.arctan(detuning), abs=1e-7)
