"""Real periodic functions and their modes: f(t) = Σ_n f_n exp(-inΩt), with f_-n = conj(f_n)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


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
