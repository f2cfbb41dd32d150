"""Products, inverses and transforms for ordinary arrays. Unlike BLAS they start no threads."""

import math
from functools import cache

import numpy as np
from numba import types
from numpy.typing import DTypeLike, NDArray

from .inverse import PIVOT_ROWS, invert
from .jit import entry_point, keep_loops_rolled, kernel
from .product import NO_BAND, NOTHING_UPCOMING, PANEL_BYTES, Place, multiply
from .simd import VECTOR_BYTES
from .team import SIGNALS, TEAM_TYPE, Team

_PAIR, _TRIPLE = types.UniTuple(types.int64, 2), types.UniTuple(types.int64, 3)


def lanes_of(dtype: DTypeLike) -> int:
    return VECTOR_BYTES // np.dtype(dtype).itemsize


def stride_of(columns: int, lanes: int) -> int:
    return -(-columns // lanes) * lanes


def aligned_zeros(length: int, dtype: DTypeLike) -> NDArray:
    """Zeros that start on a cache line."""
    raw = np.zeros(length * np.dtype(dtype).itemsize + 64, np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip - 64].view(dtype)


@entry_point((types.complex128[::1], _TRIPLE, _PAIR, _PAIR, _PAIR, types.boolean))
def _multiply(
    work: NDArray, shape: tuple[int, int, int], a: Place, b: Place, c: Place, add: bool
) -> None:
    multiply(work, shape, (0, shape[0]), a, b, c, 1.0, add, 0, NOTHING_UPCOMING)


def matmul(a: NDArray, b: NDArray, band: int = NO_BAND) -> NDArray:
    """`a @ b` for a matrix `b`, and a matrix or a stack of matrices `a`."""
    depth, columns = b.shape
    rows, stride = a.size // depth, stride_of(columns, lanes_of(complex))
    right = PANEL_BYTES // 16
    target = right + depth * stride
    left = target + rows * stride
    work = aligned_zeros(left + a.size, complex)
    work[left:].reshape(a.shape)[...] = a
    work[right:target].reshape(depth, stride)[:, :columns] = b
    _multiply(work, (rows, depth, band), (left, depth), (right, stride), (target, stride), False)
    return work[target:left].reshape(*a.shape[:-1], stride)[..., :columns]


@entry_point((types.complex128[::1], types.int64, types.int64, _PAIR, TEAM_TYPE))
def _invert(work: NDArray, start: int, size: int, scratch: Place, team: Team) -> None:
    invert(work, start, size, scratch, team)


def inverse(matrix: NDArray) -> NDArray:
    """Of a matrix whose Hermitian part is positive definite."""
    if (size := len(matrix)) == 1:
        return 1 / matrix
    stride, scratch = stride_of(size, lanes_of(complex)), PANEL_BYTES // 16
    start = scratch + stride * PIVOT_ROWS
    work = aligned_zeros(start + size * stride, complex)
    result = work[start:].reshape(size, stride)[:, :size]
    result[...] = matrix
    _invert(work, start, size, (scratch, 0), (0, 1, np.zeros(SIGNALS, np.int64)))
    return result


def exponential(matrix: NDArray) -> NDArray:
    """The matrix exponential, by scaling and squaring its Taylor series."""
    norm = float(abs(matrix).sum(axis=0).max())
    squarings = max(0, math.ceil(math.log2(4 * norm))) if norm else 0
    small = matrix / 2**squarings
    square = matmul(small, small)
    cube = matmul(square, small)
    result = cube / math.factorial(12)  # 4^-13/13! is below rounding
    for order in (9, 6, 3, 0):  # three terms for each product
        result += square * (1 / math.factorial(order + 2))
        result += small * (1 / math.factorial(order + 1))
        result[np.diag_indices(len(matrix))] += 1 / math.factorial(order)
        result = matmul(result, cube) if order else result
    for _ in range(squarings):
        result = matmul(result, result)
    return result


@entry_point((types.complex128[:], types.complex128[:], types.int64))
def largest_gap(a: NDArray, b: NDArray, count: int) -> float:
    """max|a - b| among the first `count`, or inf if there is a NaN. Missing numbers are zero."""
    keep_loops_rolled()
    largest = 0.0
    for n in range(min(count, max(len(a), len(b)))):
        gap = (a[n] if n < len(a) else 0j) - (b[n] if n < len(b) else 0j)
        size = math.hypot(gap.real, gap.imag)
        largest = max(largest, size) if size == size else math.inf
    return largest


@cache
def roots_of_unity(count: int) -> NDArray[np.complex128]:
    return np.exp(-2j * np.pi * np.arange(count // 2) / count)


@kernel
def transform(values: NDArray, roots: NDArray, sign: float) -> None:
    """values[k] ← Σ_t values[t]·exp(sign·2πi·kt/n), in place, for n a power of two.

    This is the method of Cooley and Tukey: put the values in the order of their reversed bits, and
    then join neighbouring transforms into ones of twice the length.
    """
    keep_loops_rolled()
    count, partner = len(values), 0
    for index in range(1, count):
        bit = count >> 1
        while partner & bit:
            partner, bit = partner ^ bit, bit >> 1
        partner |= bit
        if index < partner:
            values[index], values[partner] = values[partner], values[index]
    half, stride = 1, count >> 1
    while stride:
        for k in range(half):
            root = complex(roots[k * stride].real, -sign * roots[k * stride].imag)
            for start in range(stride):
                at = 2 * half * start + k
                turned = root * values[at + half]
                values[at], values[at + half] = values[at] + turned, values[at] - turned
        half, stride = 2 * half, stride >> 1
