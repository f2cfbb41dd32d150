"""The words of the high-energy series as matrices: all products of N̂Ω and μ, up to its order.

Words are banded. Rows that lie a bandwidth apart do not overlap, so their sum holds them all.
Folded like that, the words of a harmonic drive have nine rows at any size.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..linalg.dense import matmul
from .expansion import ORDER, WORDS


class _Folding(NamedTuple):
    comb: NDArray[np.bool_]  # folds, as a left factor
    folded_row: NDArray[np.int64]
    band: NDArray[np.bool_]


def folded_rows(size: int, harmonics: int) -> int:
    return min(size, 2 * ORDER * harmonics + 1)


@lru_cache(maxsize=32)
def _folding(size: int, harmonics: int) -> _Folding:
    index, rows = np.arange(size), folded_rows(size, harmonics)
    band = abs(index[:, None] - index) <= ORDER * harmonics
    return _Folding(index % rows == index[:rows, None], index % rows, band)


class Words:
    def __init__(self, energies: NDArray, mu: NDArray, harmonics: int) -> None:
        """`energies` is the diagonal of N̂Ω, and `mu` has `harmonics` diagonals on either side."""
        self._folding = _folding(len(mu), harmonics)
        self._folded = words = np.zeros((WORDS, *self._folding.comb.shape), complex)
        words[1] = self._folding.comb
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
