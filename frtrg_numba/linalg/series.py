"""Truncated power series in two letters, N and μ, that do not commute.

A word is numbered by a leading 1 and then one bit a letter, 0 for N and 1 for μ: the constant
term is 1, N is 2, μ is 3, NN is 4, Nμ is 5, and so on. `size` = 2^(order+1); entry 0 is unused.
"""

from numba import uint64
from numpy.typing import NDArray

from .jit import kernel


@kernel
def add_product(work: NDArray, target: int, a: int, b: int, size: int, factor: float) -> None:
    for left in range(1, size):
        value, count = factor * work[uint64(a + left)], 1
        while left * count < size:
            for letters in range(count):
                right = work[uint64(b + count + letters)]
                work[uint64(target + left * count + letters)] += value * right
            count *= 2


@kernel
def invert_series(work: NDArray, target: int, size: int, scratch: int) -> None:
    for word in range(size):
        work[scratch + word] = work[target + word]
    leading = 1 / work[target + 1].real  # the constant term is the real equilibrium value
    work[target + 1] = leading
    for word in range(2, size):
        total, left, count = 0j, word, 1
        while left > 1:
            total += work[scratch + left] * work[target + count + word % count]
            left, count = left // 2, count * 2
        work[target + word] = -leading * total


@kernel
def bar_series(work: NDArray, target: int, source: int, size: int, factor: float) -> None:
    """Conjugate, and replace N by -N."""
    for word in range(1, size):
        sign, rest = factor, word
        while rest > 1:
            sign, rest = (sign if rest & 1 else -sign), rest >> 1
        work[target + word] = sign * work[source + word].conjugate()


@kernel
def shift_series(work: NDArray, target: int, size: int, shift: int) -> None:
    """Replace N by N + shift·μ."""
    bit = 1
    while 2 * bit < size:
        for word in range(2 * bit, size):
            if not word & bit:
                work[target + word + bit] += shift * work[target + word]
        bit *= 2


@kernel
def scale_by_order(work: NDArray, start: int, stop: int, size: int, ratio: float) -> None:
    """Multiply the terms of order k by ratio^(k-1), in all series from `start` to `stop`."""
    for series in range(start // size, stop // size):
        factor, count = 1.0, 2
        while count < size:
            for word in range(count, 2 * count):
                work[start % size + series * size + word] *= factor
            factor, count = factor * ratio, count * 2
