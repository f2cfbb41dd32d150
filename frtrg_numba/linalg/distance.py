"""The largest difference between two short rows. NumPy would spend its time on being called."""

import math

from numba import types
from numpy.typing import NDArray

from .jit import entry_point, keep_loops_rolled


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
