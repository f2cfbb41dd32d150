"""The words of a series as matrices: all products of a diagonal N and a banded μ, up to its order.

Words are banded. Rows that lie a bandwidth apart do not overlap, so their sum holds them all.
Folded like that, those of a tridiagonal μ have nine rows at any size.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..linalg.dense import matmul
from ..linalg.series import ORDER, WORDS

ONE, N, MU, NN, MU_N = 1, 2, 3, 4, 6  # numbered as in linalg.series
TAU = WORDS + ONE
LENGTHS = np.array([max(0, word.bit_length() - 1) for word in range(WORDS)])


def by_power(series: NDArray) -> NDArray:
    """[power of τ, …, word], from series along the last axis."""
    powers = 1 if series.shape[-1] == WORDS else ORDER + 1
    blocks, start = np.zeros((powers, *series.shape[:-1], WORDS), complex), 0
    for power, block in enumerate(blocks):
        block[..., : WORDS >> power] = series[..., start : (start := start + (WORDS >> power))]
    return blocks


class _Folding(NamedTuple):
    folded_row: NDArray[np.int64]
    band: NDArray[np.bool_]


def folded_rows(size: int, harmonics: int) -> int:
    return min(size, 2 * ORDER * harmonics + 1)


@lru_cache(maxsize=32)
def _folding(size: int, harmonics: int) -> _Folding:
    index, rows = np.arange(size), folded_rows(size, harmonics)
    band = abs(index[:, None] - index) <= ORDER * harmonics
    return _Folding(index % rows, band)


class Words:
    def __init__(self, energies: NDArray, mu: NDArray, harmonics: int) -> None:
        """`energies` is the diagonal of N, and `mu` has `harmonics` diagonals on either side."""
        self._folding = _folding(len(mu), harmonics)
        size = len(mu)
        self._folded = words = np.zeros((WORDS, folded_rows(size, harmonics), size), complex)
        words[ONE, self._folding.folded_row, np.arange(size)] = 1
        for first in (2**length for length in range(ORDER)):
            shorter = words[first : 2 * first]
            words[2 * first : 4 * first : 2] = shorter * energies
            words[2 * first + 1 : 4 * first : 2] = matmul(shorter, mu)

    def summed(self, series: NDArray, rows: slice, columns: slice) -> NDArray:
        """One block of Σ series[i, word]·word, for each i."""
        part = self._folded[..., columns]
        folded = matmul(series, part.reshape(WORDS, -1)).reshape(-1, *part.shape[1:])
        blocks = folded.take(self._folding.folded_row[rows], axis=1)
        blocks *= self._folding.band[rows, columns]
        return blocks


@cache
def substitutions(by_letter: bool) -> NDArray[np.float64]:
    """T such that Σ_k x^k c·T[k] is the series c with N replaced by N + xμ, or by N + x."""
    derivative = np.zeros((WORDS, WORDS))
    for word in range(2, WORDS):
        for position in range(LENGTHS[word]):
            if not word >> position & 1:
                dropped = (word >> position + 1 << position) | (word & (1 << position) - 1)
                derivative[word, word | 1 << position if by_letter else dropped] += 1
    powers = [np.linalg.matrix_power(derivative, k) / math.factorial(k) for k in range(ORDER + 1)]
    return np.array(powers)
