"""A fast Fourier transform for kernels, which cannot call NumPy's."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from .jit import keep_loops_rolled, kernel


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
