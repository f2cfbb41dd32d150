"""Floquet matrices in a basis that resolves one part of the period more finely than the rest.

A Floquet matrix is an operator on periodic functions, and its usual basis is z^n, with
z = exp(-iΩt). That resolves all times alike, although a pulse needs high frequencies only while it
lasts. So we may take e_0 = 1, e_-k = conj(e_k), and for k ≥ 1

    e_k(z) = √(1 - |p|²) · z/(1 - pz) · ((z - conj(p))/(1 - pz))^(k-1).

These are the orthonormal functions of Takenaka and Malmquist, with one *pole* p. For p = 0 they are
z^k again. Else they oscillate (1 + |p|)/(1 - |p|) times as fast at Ωt = arg p, and as much slower
half a period later. No equation changes. Only N̂ and the bias become other matrices, and the
results, which are still column 0, have to be turned into Fourier modes.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...drives.series import Series, cosine
from ...engine.linalg.dense import matmul

_SPARE = 8  # functions; with this margin, the modes that are cut off are below 1e-7


def stretch_of(pole: complex) -> float:
    return (1 + abs(pole)) / (1 - abs(pole))


def highest_mode(pole: complex, n_max: int) -> int:
    """Beyond it, no function of the basis has a notable Fourier mode."""
    return math.ceil(stretch_of(pole) * (n_max + _SPARE + 3 * n_max ** (1 / 3)))


@lru_cache(maxsize=64)
def _sampled(radius: float, n_max: int, points: int) -> NDArray[np.complex128]:
    """[time, k]: e_-n_max … e_n_max for a positive pole, at even times of a period."""
    z = np.exp(-2j * np.pi * np.arange(points) / points)[:, None]
    first, factor = math.sqrt(1 - radius**2) * z / (1 - radius * z), (z - radius) / (1 - radius * z)
    upper = np.cumprod(np.hstack([first, *[factor] * (n_max - 1)]), axis=1)
    return np.hstack([upper[:, ::-1].conj(), np.ones((points, 1)), upper])


def _points_for(highest: int) -> int:
    return 1 << highest.bit_length()


@lru_cache(maxsize=256)
def _modes_of_basis(radius: float, n_max: int) -> NDArray[np.float64]:
    """[k, n]: mode n ≥ 0 of e_k, for k ≥ 0."""
    highest = highest_mode(radius, n_max)
    functions = _sampled.__wrapped__(radius, n_max, _points_for(highest))[:, n_max:]
    return np.fft.ifft(functions, axis=0)[: highest + 1].real.T.copy()


@lru_cache(maxsize=256)
def _turns(pole: complex, count: int) -> NDArray[np.complex128]:
    """What moves a pole from the positive axis to its place, as factors on modes 0, 1, …"""
    return np.cumprod(np.append(1, np.full(count - 1, pole / abs(pole), complex)))


def to_modes(pole: complex, coefficients: NDArray) -> NDArray[np.complex128]:
    """From the coefficients of e_0, e_1, … along the last axis."""
    table = _modes_of_basis(abs(pole), coefficients.shape[-1] - 1)
    return matmul(coefficients, table) * _turns(pole, table.shape[1])


def to_coefficients(pole: complex, modes: NDArray, n_max: int) -> NDArray[np.complex128]:
    """The inverse of `to_modes`. It serves only a forecast, whose last bits do not matter."""
    table = _modes_of_basis(abs(pole), n_max)[:, : modes.shape[-1]]
    count = table.shape[1]
    return (modes[..., :count] * _turns(pole, count).conj()) @ table.T


@lru_cache(maxsize=256)
def photon_number(radius: float, n_max: int) -> NDArray[np.float64]:
    """N̂, which is tridiagonal. It is diagonal for a radius of zero."""
    k, norm = np.arange(-n_max, n_max + 1), 1 - radius**2
    beside = radius / norm * np.where(k[1:] > 0, k[:-1], k[1:])
    diagonal = (k * (1 + radius**2) - np.sign(k) * radius**2) / norm
    return np.diag(diagonal) + np.diag(beside, 1) + np.diag(beside, -1)


@lru_cache(maxsize=256)
def _first_harmonic(radius: float, n_max: int) -> NDArray[np.float64]:
    """The matrix of z."""
    points = _points_for(2 * highest_mode(radius, n_max) + 1)
    z = np.exp(-2j * np.pi * np.arange(points) / points)
    return _matrix_of(z, radius, n_max).real


def _matrix_of(samples: NDArray, radius: float, n_max: int) -> NDArray[np.complex128]:
    functions = _sampled(radius, n_max, len(samples))
    return matmul(functions.conj().T * (samples / len(samples)), functions)


def multiplication_by(series: Series, pole: complex, n_max: int) -> NDArray[np.complex128]:
    """The matrix of a real periodic function."""
    modes, radius = series.modes * _turns(pole, len(series.modes) + 1)[1:].conj(), abs(pole)
    if len(modes) == 1:
        lower = modes[0] * _first_harmonic(radius, n_max)
    else:
        points = _points_for(2 * highest_mode(radius, n_max) + len(modes))
        lower = _matrix_of(np.fft.fft(np.append(0, modes), points), radius, n_max)
        lower = lower if modes.imag.any() else lower.real + 0j
    return lower + lower.conj().T + series.average * np.eye(2 * n_max + 1)


@lru_cache(maxsize=8)  # the flows of one point follow each other
def polynomials_in_basis(phase: float, n_max: int, terms: int, pole: complex) -> NDArray:
    """[k, n, m]: the Chebyshev polynomials T_k(C) of a gate; see `gate.py`."""
    C = multiplication_by(Series(0.0, np.array([cosine(1, phase)])), pole, n_max)
    T = [np.eye(len(C), dtype=complex), C]
    while len(T) < terms:
        T.append(2 * matmul(C, T[-1]) - T[-2])
    return np.array(T)
