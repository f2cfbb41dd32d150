"""Turns power series in two matrices into matrices: the start of a flow.

The two matrices are called *letters*: a diagonal N, and a μ that has a few diagonals on either side
of the main one. A *word* is a product of letters, such as NμN, and a series is a coefficient for
each word up to four letters; `linalg/series.py` numbers them. A flow needs some thirty series, all
in the same words. So the work has three steps.

1. Multiply out each word, from the word that is one letter shorter.
2. Take all sums at once, as one product: (series × words) times (words × matrix elements).
3. Copy each sum to its block of the work array, after a further factor U where that is asked for.

Steps 1 and 2 work on *folded* matrices. A word has at most b = 4·(harmonics of μ) diagonals on
either side, so rows that lie 2b + 1 apart share no column. They can be added into one row without
loss. With b = 1, for example, six rows fold into three:

    a a . . . .
    b b b . . .        a a d d d .
    . c c c . .   →    b b b e e e
    . . d d d .        . c c c f f
    . . . e e e
    . . . . f f

Folding acts on the rows, and letters are multiplied on from the right, so the two do not interfere.
Under a harmonic drive nine rows are left, at any size. `_unfold` sorts them out again.

A coefficient may itself be a matrix, Σ_k c_k E_k, which stands half to the left and half to the
right of its word w. Then each ½(E_k w + w E_k) is one more word, and nothing is folded. The E_k are
called *envelopes*, and E_0 is 1.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numba import types, uint64
from numpy.typing import NDArray

from ..linalg.dense import aligned_zeros, lanes_of, matmul, stride_of
from ..linalg.jit import entry_point, inlined, kernel
from ..linalg.product import NO_BAND, NOTHING_UPCOMING, PANEL_BYTES, Place, multiply, padded
from ..linalg.series import ORDER, WORDS

ONE, N, MU, NN, MU_N = 1, 2, 3, 4, 6  # numbered as in linalg.series
TAU = WORDS + ONE
LENGTHS = np.array([max(0, word.bit_length() - 1) for word in range(WORDS)])
MU_COUNTS = np.array([max(0, word.bit_count() - 1) for word in range(WORDS)])
_SERIES = PANEL_BYTES // 16  # where they start in the scratch space

# Where a matrix goes: its start in the work array, and the strides of its rows and columns there.
# Then which part of it is taken: the first row and the step to the next, and the same for columns.
Destination = tuple[int, int, int, int, int, int, int]
Folding = tuple[int, int]  # the rows that are left, and the diagonals on either side


def by_power(series: NDArray) -> NDArray:
    """[power of τ, …, word], from series along the last axis. τ is the number T/λ."""
    powers = 1 if series.shape[-1] == WORDS else ORDER + 1
    blocks, start = np.zeros((powers, *series.shape[:-1], WORDS), complex), 0
    for power, block in enumerate(blocks):
        block[..., : WORDS >> power] = series[..., start : (start := start + (WORDS >> power))]
    return blocks


@cache
def words_with(envelopes: int) -> NDArray[np.int64]:
    """Rows of k and a word, the plain words first. A longer word is smaller, and gets fewer E_k."""
    pairs = np.argwhere(np.ones((envelopes + 1, WORDS)))
    k, word = pairs.T
    is_kept = (word > 0) & (k <= envelopes - LENGTHS[word] * (envelopes + 1) // (ORDER + 1))
    return pairs[(k == 0) | is_kept]


class Letters(NamedTuple):
    energies: NDArray[np.complex128]  # the diagonal of N
    mu: NDArray[np.complex128]  # the Hermitian Toeplitz μ: its diagonal, and those below it
    U: NDArray[np.complex128]  # a further factor on the right, for some series; or empty
    envelopes: NDArray[np.complex128] = np.zeros((0, 0, 0), complex)  # E_1, E_2, …


@inlined
def _product(
    scratch: NDArray, rows: int, depth: int, a: Place, b: Place, c: Place, add: bool
) -> None:
    multiply(scratch, (rows, depth, NO_BAND), (0, rows), a, b, c, 1.0, add, 0, NOTHING_UPCOMING)


@kernel
def _fold_words(scratch: NDArray, letters: Letters, words: int, mu: int, folded: int) -> None:
    """Write μ whole at `mu`, and all words, folded, from `words` on."""
    size, harmonics = len(letters.energies), len(letters.mu) - 1
    stride = padded(scratch, size)
    length = folded * stride
    for row in range(size):
        scratch[words + ONE * length + row % folded * stride + row] = 1
        for column in range(max(0, row - harmonics), row + 1):
            scratch[mu + column * stride + row] = letters.mu[row - column].conjugate()
            scratch[mu + row * stride + column] = letters.mu[row - column]
    for word in range(ONE, WORDS // 2):  # the word 2w is w·N, and 2w + 1 is w·μ
        shorter, longer = words + word * length, words + 2 * word * length
        for row in range(0, length, stride):
            for column in range(size):
                value = scratch[uint64(shorter + row + column)]
                scratch[uint64(longer + row + column)] = value * letters.energies[column]
        target, add = (longer + length, stride), False
        _product(scratch, folded, size, (shorter, stride), (mu, stride), target, add)


@kernel
def _envelop_words(
    scratch: NDArray, letters: Letters, listed: NDArray, words: int, half: int
) -> None:
    """Write the further words behind the plain ones. Half of each E_k goes to `half` in turn."""
    size = len(letters.energies)
    stride = padded(scratch, size)
    for index in range(WORDS, len(listed)):
        if listed[index, 0] != listed[index - 1, 0]:
            envelope = letters.envelopes[listed[index, 0] - 1]
            for row in range(size):
                for column in range(size):
                    scratch[half + row * stride + column] = 0.5 * envelope[row, column]
        word, target = words + listed[index, 1] * size * stride, words + index * size * stride
        for side in range(2):
            left, right = (word, half) if side else (half, word)
            _product(
                scratch, size, size, (left, stride), (right, stride), (target, stride), side > 0
            )


@kernel
def _unfold(
    target: NDArray,
    block: Destination,
    scratch: NDArray,
    source: Place,
    size: int,
    folding: Folding,
) -> None:
    """Copy the band of a folded matrix to a block."""
    (start, row_stride, column_stride, first_row, row_step, first, step), (folded, band) = (
        block,
        folding,
    )
    for row in range(first_row, size, row_step):
        line = source[0] + row % folded * source[1]
        skipped = max(0, -((first + band - row) // step))  # columns to the left of the band
        place = start + skipped * column_stride
        for column in range(first + skipped * step, min(size, row + band + 1), step):
            target[uint64(place)] = scratch[uint64(line + column)]
            place += column_stride
        start += row_stride


_COMPLEX, _MATRIX = types.complex128[::1], types.complex128[:, ::1]
_ARGUMENTS = (
    types.int64[:, ::1],
    types.NamedTuple((_COMPLEX, _COMPLEX, _MATRIX, types.complex128[:, :, ::1]), Letters),
    types.int64[:, ::1],
    _COMPLEX,
)


@entry_point((_COMPLEX, *_ARGUMENTS), (types.complex64[::1], *_ARGUMENTS))
def _write_series(
    work: NDArray, blocks: NDArray, letters: Letters, listed: NDArray, scratch: NDArray
) -> None:
    size, count, depth, add = len(letters.energies), len(blocks), len(listed), False
    harmonics = size if len(letters.envelopes) else len(letters.mu) - 1
    stride, folded = padded(scratch, size), min(size, 2 * ORDER * harmonics + 1)
    length, square, whole = folded * stride, size * stride, (size, size)
    # The scratch space: a panel, the series, the words, their sums, μ, U, and one unfolded sum.
    words = _SERIES + padded(scratch, count * depth)
    sums = words + depth * length
    mu, U = sums + count * length, sums + count * length + square
    _fold_words(scratch, letters, words, mu, folded)
    _envelop_words(scratch, letters, listed, words, mu)
    _product(scratch, count, depth, (_SERIES, depth), (words, length), (sums, length), add)
    for row in range(len(letters.U)):
        for column in range(size):
            scratch[U + row * stride + column] = letters.U[row, column]
    for index in range(count):
        b = blocks[index]
        source, folding = (sums + index * length, stride), (folded, ORDER * harmonics)
        if b[7] and len(letters.U):  # μ is no longer needed, so the product takes its place
            plain = (U + square, stride, 1, 0, 1, 0, 1)
            _unfold(scratch, plain, scratch, source, size, folding)
            source, folding = (mu, stride), whole
            _product(scratch, size, size, (U + square, stride), (U, stride), source, add)
        _unfold(work, (b[0], b[1], b[2], b[3], b[4], b[5], b[6]), scratch, source, size, folding)


def scratch_size(size: int, harmonics: int, count: int, with_U: bool, envelopes: int = 0) -> int:
    """The elements of scratch space that `write_series` needs for `count` series."""
    words, lanes = len(words_with(envelopes)), lanes_of(complex)
    folded = size if envelopes else min(size, 2 * ORDER * harmonics + 1)
    rows = (words + count) * folded + (3 if with_U else 1) * size
    return _SERIES + stride_of(count * words, lanes) + rows * stride_of(size, lanes)


def write_series(work: NDArray, blocks: NDArray, series: NDArray, letters: Letters) -> None:
    """Write Σ series[i, word]·word to each block i of `work`, which must hold zeros.

    A row of `blocks` is a `Destination`, and whether U follows. `words_with` lists the words.
    """
    size, harmonics, envelopes = len(letters.energies), len(letters.mu) - 1, len(letters.envelopes)
    length = scratch_size(size, harmonics, len(blocks), len(letters.U) > 0, envelopes)
    scratch = aligned_zeros(length, complex)
    scratch[_SERIES : _SERIES + series.size] = series.ravel()
    _write_series(work, blocks, letters, words_with(envelopes), scratch)


@cache
def substitutions(by_letter: bool) -> NDArray[np.float64]:
    """T such that Σ_k x^k c·T[k] is the series c with N replaced by N + xμ, or by N + x.

    That is Taylor's formula, with a derivative that replaces each N in turn by μ, or drops it.
    """
    derivative = np.zeros((WORDS, WORDS))
    for word in range(2, WORDS):
        for position in range(LENGTHS[word]):
            if not word >> position & 1:
                dropped = (word >> position + 1 << position) | (word & (1 << position) - 1)
                derivative[word, word | 1 << position if by_letter else dropped] += 1
    powers = [np.linalg.matrix_power(derivative, k) / math.factorial(k) for k in range(ORDER + 1)]
    return np.array(powers)


def multiply_out(series: NDArray, letters: NDArray, envelopes: NDArray) -> NDArray:
    """The sums of some series, if N and μ are both whole matrices. Nothing is folded then."""
    size, listed = letters.shape[-1], words_with(len(envelopes)).tolist()
    words = np.zeros((len(listed), size, size), complex)
    words[ONE], words[N : MU + 1] = np.eye(size), letters
    for first in 2 ** np.arange(1, ORDER):  # the words of one length
        for number, letter in enumerate(letters):
            words[2 * first + number : 4 * first : 2] = matmul(words[first : 2 * first], letter)
    for target, (k, word) in zip(words[WORDS:], listed[WORDS:], strict=True):
        half = envelopes[k - 1] / 2
        target[:] = matmul(half, words[word]) + matmul(words[word], half)
    return matmul(series, words.reshape(len(words), -1)).reshape(-1, size, size)
