"""A cheap model of the driven dot, from which the solver forecasts how far the modes reach.

An electron hops across the dot, takes up photons with the amplitudes that the drive's phase
exp(-i∫V dt) has, and meets a resonance of a fixed, logarithmic shape. A process that crosses the
dot twice sees twice the voltage. It is a kernel since a sweep asks for it at every point.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from ..engine.linalg.fourier import roots_of_unity, transform
from ..engine.linalg.jit import entry_point, keep_loops_rolled, load_kernels

_TINY = 1e-9  # keeps a drive of zero amplitude from giving 0/0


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
