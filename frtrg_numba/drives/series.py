"""Real periodic functions, f(t) = Σ_n f_n exp(-inΩt) with f_-n = conj(f_n).

To the theory, a drive is a set of such series by name, with the symmetries that they all share.
"""

import cmath
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

# What a drive can modulate, each with the sign that it takes if the two leads change places.
PARITIES = {"bias": -1, "gate": +1}  # the gate's series is ln T_K(t)
_ROUNDING_OF_A_PHASE = 1e-14


def synthesise(modes: NDArray, omega: Any, t: ArrayLike) -> Any:
    """f(t) from the modes n = 0, 1, … along the last axis."""
    turn = np.exp(-1j * omega * np.asarray(t, float))
    total = np.zeros((), complex)
    for order in range(modes.shape[-1] - 1, 0, -1):
        total = (total + modes[..., order]) * turn
    return (modes[..., 0] + 2 * total + 0 * turn).real[()]


def on_period(modes: NDArray, points: int) -> NDArray[np.float64]:
    """f at `points` even times from t = 0. There must be more than twice as many as modes."""
    return np.fft.irfft(modes.conj(), points, norm="forward")


def modes_of(samples: NDArray) -> NDArray[np.complex128]:
    """The inverse of `on_period`."""
    return np.fft.rfft(samples, norm="forward").conj()


def phase_factor(modes: NDArray, points: int) -> NDArray[np.complex128]:
    """exp(-i∫V dt) over one period, from V_n/Ω for n = 1, 2, … along the last axis."""
    integral = np.zeros((*modes.shape[:-1], points), complex)
    orders = np.arange(1, modes.shape[-1] + 1)
    integral[..., orders] = modes / orders
    return np.exp(2j * np.fft.fft(integral).imag)


class Series(NamedTuple):
    average: float  # f_0
    modes: NDArray[np.complex128]  # f_1, f_2, …


def cosine(amplitude: float, phase: float) -> complex:
    """f_n of amplitude·cos(nΩt + phase). A phase that is a multiple of π gives a real one."""
    turn = cmath.rect(1, -phase)
    return amplitude / 2 * complex(turn.real, turn.imag * (abs(turn.imag) > _ROUNDING_OF_A_PHASE))


class Symmetries(NamedTuple):
    # Half a period does to each oscillation what exchanging the leads does. Then the result at
    # -V_avg follows from that at V_avg.
    mirror: bool
    half_period: bool  # the same with V_avg = 0, so that V(t + T/2) = -V(t)
    reversible: bool  # each series is even in t


def symmetries_of(series: Mapping[str, Series]) -> Symmetries:
    mirror = centred = reversible = True
    for name, (average, modes) in series.items():
        is_odd = PARITIES[name] < 0
        mirror &= not np.count_nonzero(modes[int(is_odd) :: 2])
        centred &= not (is_odd and average)
        reversible &= not np.count_nonzero(modes.imag)
    return Symmetries(mirror, mirror and centred, reversible)
