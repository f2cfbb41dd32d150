"""Truncated power series in two matrices, N and μ, and perhaps a number τ.

N and μ do not commute, so Nμ and μN are different terms. We call them *letters*, and a product of
letters a *word*. A series holds a coefficient for each word of up to ORDER letters.

A word is numbered by a leading 1 and then one bit a letter, 0 for N and 1 for μ: the constant
term is 1, N is 2, μ is 3, NN is 4, Nμ is 5, and so on; entry 0 is unused. To multiply two words is
then to append the bits of the second to the first.

A series of size WORDS has no τ. One of twice that size goes on with the terms in τ, τ², …. Each
power of τ leaves room for one letter less, so each block is half as long as the one before.
"""

from numba import uint64
from numpy.typing import NDArray

from .jit import inlined, kernel

ORDER = 4
WORDS = 2 ** (ORDER + 1)


@inlined
def _powers(size: int) -> int:
    return 1 if size == WORDS else ORDER + 1


@inlined
def _block(power: int) -> int:
    """Where the terms in τ^power start."""
    return 2 * WORDS - (2 * WORDS >> power)


@kernel
def _add_words(work: NDArray, target: int, a: int, b: int, words: int, factor: float) -> None:
    """target += factor·a·b, for one power of τ. There are `count` words of each length."""
    for left in range(1, words):
        value, count = factor * work[uint64(a + left)], 1
        while left * count < words:
            for letters in range(count):
                right = work[uint64(b + count + letters)]
                work[uint64(target + left * count + letters)] += value * right
            count *= 2


@kernel
def add_product(work: NDArray, target: int, a: int, b: int, size: int, factor: float) -> None:
    for power in range(_powers(size)):
        for left in range(power + 1):
            factors = a + _block(left), b + _block(power - left)
            _add_words(work, target + _block(power), *factors, WORDS >> power, factor)


@kernel
def invert_series(work: NDArray, target: int, size: int, scratch: int) -> None:
    """Solves a·x = 1 for x, from short words to long ones. The scratch holds 2·`size` numbers."""
    for index in range(size):
        work[scratch + index], work[scratch + size + index] = work[target + index], 0
        work[target + index] = 0
    leading = 1 / work[scratch + 1].real  # the constant term is real
    work[target + 1] = leading
    for word in range(2, WORDS):
        total, left, count = 0j, word, 1
        while left > 1:
            total += work[scratch + left] * work[target + count + word % count]
            left, count = left // 2, count * 2
        work[target + word] = -leading * total
    for power in range(1, _powers(size)):
        rest, words = scratch + size + _block(power), WORDS >> power
        for left in range(1, power + 1):
            _add_words(
                work, rest, scratch + _block(left), target + _block(power - left), words, 1.0
            )
        _add_words(work, target + _block(power), target, rest, words, -1.0)


@kernel
def bar_series(work: NDArray, target: int, source: int, size: int, factor: float) -> None:
    """The conjugated mirror image, which leaves μ as it is and turns N into -N."""
    for power in range(_powers(size)):
        for word in range(1, WORDS >> power):
            sign, rest, index = factor, word, _block(power) + word
            while rest > 1:
                sign, rest = (sign if rest & 1 else -sign), rest >> 1
            work[target + index] = sign * work[source + index].conjugate()


@kernel
def shift_series(work: NDArray, target: int, size: int, shift: int) -> None:
    """Replace N by N + shift·μ."""
    for power in range(_powers(size)):
        bit, block = 1, target + _block(power)
        while 2 * bit < WORDS >> power:
            for word in range(2 * bit, WORDS >> power):
                if not word & bit:
                    work[block + word + bit] += shift * work[block + word]
            bit *= 2


@kernel
def scale_by_order(work: NDArray, start: int, stop: int, size: int, ratio: float) -> None:
    """Multiply the terms of order k > 0 by ratio^(k-1), in all series from `start` to `stop`."""
    for series in range(start, stop, size):
        for power in range(_powers(size)):
            factor, count = ratio ** max(power - 1, 0), 1 if power else 2
            while count < WORDS >> power:
                for word in range(count, 2 * count):
                    work[series + _block(power) + word] *= factor
                factor, count = factor * ratio, count * 2


@kernel
def add_by_order(work: NDArray, target: int, source: int, length: int, size: int) -> None:
    """Add k - 1 times the terms of order k of each source, and drop the constant terms."""
    for series in range(0, length, size):
        work[target + series] = work[target + series + 1] = 0
        for power in range(_powers(size)):
            for word in range(1, WORDS >> power):
                index, rest = series + _block(power) + word, word << power
                while rest > 3:
                    work[target + index] += work[source + index]
                    rest //= 2
