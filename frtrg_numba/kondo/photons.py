"""Photon-assisted tunnelling: what a drive makes of a curve that is known without one.

An electron that tunnels under the bias V(t) takes up n photons with the amplitude a_n, where

    exp(-i∫(V(t) - V_avg) dt) = Σ_n a_n exp(-inΩt).

Let F be analytic above the real axis, with the undriven curve as its real part on that axis. Then
mode k of the driven curve is (S_k + conj(S_-k))/2, with

    S_k = Σ_n conj(a_(n-k)) a_n F(V_avg + nΩ).

That is Tucker's formula (IEEE J. Quantum Electron. 15, 1234). The average, k = 0, needs only the
real part of F. For a harmonic drive it is the sum of Tien and Gordon, with a_n = J_n(V_osc/Ω).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.errors import TooLargeError
from ..drives.series import modes_of, on_period, phase_factor

# F at an array of biases. It may put an axis in front, for several curves.
Undriven = Callable[[NDArray], NDArray]

MOST_PHOTONS = 2**19  # about a second, and a few hundred megabytes
_FAINTEST = 1e-11  # weight of a copy of the curve
_ROUNDING = 1e-14  # of the largest mode; some fifty times that of one float64
_VALUES_AT_ONCE = 2**18  # of F, to bound the memory
_FEWEST_TO_SPARE = 64  # photons; so few are summed sooner than three slower drives


class Oscillation(NamedTuple):
    """The periodic part of the bias."""

    modes: NDArray  # V_1, V_2, …
    omega: float

    def steepness(self, order: int) -> float:
        """A bound on this derivative of V(t), with the time in units of 1/Ω."""
        return 2 * float(abs(self.modes) @ np.arange(1, len(self.modes) + 1) ** order)


class Resolution(NamedTuple):
    """How finely a sum must go."""

    width: float  # of the narrowest feature of the undriven curve
    tol: float


def driven_average(
    undriven: Undriven, bias: NDArray, drive: Oscillation, resolution: Resolution
) -> NDArray:
    """Mode 0, at a flat array of V_avg."""
    return _driven(undriven, bias, drive, resolution, all_modes=False)[..., 0].real


def driven_modes(
    undriven: Undriven, bias: NDArray, drive: Oscillation, resolution: Resolution
) -> NDArray:
    """Modes 0, 1, … along a new last axis. Their number depends on the drive, but not on V_avg."""
    modes = _driven(undriven, bias, drive, resolution, all_modes=True)
    # A mode that symmetry forbids, such as I_avg at zero bias, should read as zero.
    sizes = abs(modes)
    return np.where(sizes < _ROUNDING * sizes.max(axis=-1, keepdims=True), 0, modes)


def _driven(
    undriven: Undriven, bias: NDArray, drive: Oscillation, resolution: Resolution, all_modes: bool
) -> NDArray:
    if not drive.modes.any():
        return undriven(bias[:, None]).real + 0j
    if not drive.omega:
        return _adiabatic(undriven, bias, drive, resolution, all_modes)
    slowest = _slowest_to_sum(drive, resolution, all_modes)
    if drive.omega >= slowest:
        return _summed(undriven, bias, drive, all_modes)
    # A slower drive has countless photons. But it is so near the adiabatic limit that a parabola
    # in Ω leads to it.
    at_zero = _adiabatic(undriven, bias, drive, resolution, all_modes)
    at_one, at_two = (
        _summed(undriven, bias, Oscillation(drive.modes, n * slowest), all_modes) for n in (1, 2)
    )
    count, x = min(at_zero.shape[-1], at_two.shape[-1]), drive.omega / slowest
    at_zero, at_one, at_two = at_zero[..., :count], at_one[..., :count], at_two[..., :count]
    return at_zero + x * (at_one - at_zero) + x * (x - 1) / 2 * (at_two - 2 * at_one + at_zero)


def _slowest_to_sum(drive: Oscillation, resolution: Resolution, all_modes: bool) -> float:
    """The Ω below which the parabola is right to a tenth of `tol`.

    The modes are a series in V̇/width², and the average is one in V̈/width³. The factors come from
    the first term that the parabola lacks, for a Lorentzian peak.
    """
    width, tol = resolution
    if all_modes:
        slowest = (tol / 60) ** (1 / 3) * width**2 / drive.steepness(1)
    else:
        slowest = (tol / 10) ** (1 / 4) * math.sqrt(width**3 / drive.steepness(2))
    return min(slowest, drive.steepness(0) / _FEWEST_TO_SPARE)


def _adiabatic(
    undriven: Undriven, bias: NDArray, drive: Oscillation, resolution: Resolution, all_modes: bool
) -> NDArray:
    """The limit Ω → 0, which is Re F(V(t)). Its mode k falls as exp(-k·width/steepness)."""
    decay_length = len(drive.modes) + drive.steepness(1) / resolution.width
    times = _power_of_two(2 * decay_length * math.log(10 / resolution.tol))
    swing = on_period(np.append(0, drive.modes), times)

    def modes_at(block: NDArray) -> NDArray:
        return modes_of(undriven(block + swing).real)[..., : times // 2 if all_modes else 1]

    return _in_blocks(modes_at, bias, times)


def _summed(undriven: Undriven, bias: NDArray, drive: Oscillation, all_modes: bool) -> NDArray:
    """The formula at the top. Its sum over n is a product in time."""
    phase, amplitudes = _phase_and_amplitudes(drive)
    (notable,) = np.nonzero(abs(amplitudes) ** (1 if all_modes else 2) > _FAINTEST)
    shifts = drive.omega * np.fft.fftfreq(len(phase), 1 / len(phase))[notable]

    def average_at(block: NDArray) -> NDArray:
        weights = abs(amplitudes[notable]) ** 2
        return (weights * undriven(block + shifts).real).sum(axis=-1, keepdims=True)

    def modes_at(block: NDArray) -> NDArray:
        copies = amplitudes[notable] * undriven(block + shifts)
        by_photon = np.zeros((*copies.shape[:-1], len(phase)), complex)
        by_photon[..., notable] = copies
        return modes_of((phase.conj() * np.fft.fft(by_photon)).real)[..., :-1]

    return _in_blocks(modes_at if all_modes else average_at, bias, len(phase))


def _phase_and_amplitudes(drive: Oscillation) -> tuple[NDArray, NDArray]:
    """The phase factor over a period, and the a_n in the order of an FFT.

    They fill at most half of their room, since a product of two reaches twice as far.
    """
    count = _power_of_two(4 * (drive.steepness(0) / drive.omega + len(drive.modes) + 8))
    while True:
        phase = phase_factor(drive.modes / drive.omega, count)
        amplitudes = np.fft.ifft(phase)
        if abs(amplitudes[count // 4 : -count // 4]).max() < _FAINTEST:
            return phase, amplitudes
        count = _power_of_two(2 * count)


def _power_of_two(least: float) -> int:
    """A number of times in a period, four for each photon."""
    if least > 4 * MOST_PHOTONS:
        raise TooLargeError(
            f"This drive has too many photons or harmonics to sum; the limit is {MOST_PHOTONS:,}. "
            "Lower the amplitude or raise omega, and check their unit."
        )
    return 2 ** math.ceil(math.log2(least))


def _in_blocks(function: Callable[[NDArray], NDArray], bias: NDArray, cost: int) -> NDArray:
    """Of columns of biases, each of which takes `cost` values of F."""
    size = max(1, _VALUES_AT_ONCE // cost)
    blocks = [function(bias[start : start + size, None]) for start in range(0, len(bias), size)]
    return np.concatenate(blocks, axis=-2)
