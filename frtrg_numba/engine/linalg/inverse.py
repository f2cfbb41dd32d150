"""Matrix inversion in place, by blocked Gauss-Jordan elimination.

Plain elimination would pass over the whole matrix for each pivot. Instead, a few pivot rows are
first finished among themselves, and then applied to all other rows as one matrix product. This is
done at two levels: for a cache line of pivots, and for PIVOT_ROWS of them.

There is no pivoting: that is stable for the matrices of the flow, whose Hermitian part is
positive definite.
"""

from numba import uint64
from numpy.typing import NDArray

from .jit import kernel
from .product import LINE_BYTES, NO_BAND, NOTHING_UPCOMING, multiply, padded
from .simd import fma, lanes, load, splat, store, times_i
from .team import Team, barrier, share

PIVOT_ROWS = 32  # the scratch space holds this many columns of the matrix


@kernel
def _eliminate(work: NDArray, start: int, stride: int, first: int, last: int) -> None:
    """Gauss-Jordan steps on the pivots first … last-1, among their own rows only."""
    zero = splat(work, 0.0)
    for pivot in range(first, last):
        top = start + pivot * stride
        value = work[uint64(top + pivot)]
        norm = 1.0 / (value.real * value.real + value.imag * value.imag)
        real, imaginary = splat(work, value.real * norm), splat(work, -value.imag * norm)
        for column in range(0, stride, lanes(work)):
            x = load(work, top + column)
            store(work, top + column, fma(real, x, fma(imaginary, times_i(x), zero)))
        inverse = complex(value.real * norm, -value.imag * norm)
        for row in range(first, last):
            if row != pivot:
                here = start + row * stride
                factor = -work[uint64(here + pivot)]
                real, imaginary = splat(work, factor.real), splat(work, factor.imag)
                for column in range(0, stride, lanes(work)):
                    x, y = load(work, top + column), load(work, here + column)
                    store(work, here + column, fma(real, x, fma(imaginary, times_i(x), y)))
                work[uint64(here + pivot)] = factor * inverse
        work[uint64(top + pivot)] = inverse


@kernel
def _eliminate_from(
    work: NDArray,
    matrix: tuple[int, int],
    pivots: tuple[int, int],
    span: tuple[int, int],
    scratch: tuple[int, int],
) -> None:
    """Apply finished pivot rows to the other rows in `span`, as one product."""
    (start, stride), (first, last), (columns, panel) = matrix, pivots, scratch
    wide = padded(work, last - first)
    for low, high in ((span[0], min(span[1], first)), (max(span[0], last), span[1])):
        for row in range(low, high):
            for column in range(0, wide, lanes(work)):
                index = start + row * stride + first + column
                store(work, columns + row * PIVOT_ROWS + column, load(work, index))
                store(work, index, splat(work, 0.0))
        if low < high:
            left = (columns + low * PIVOT_ROWS, PIVOT_ROWS)
            right, target = (start + first * stride, stride), (start + low * stride, stride)
            shape, add = (high - low, last - first, NO_BAND), True
            mine = (0, high - low)
            multiply(work, shape, mine, left, right, target, -1.0, add, panel, NOTHING_UPCOMING)


@kernel
def invert(work: NDArray, start: int, size: int, scratch: tuple[int, int], team: Team) -> None:
    """Invert a matrix. `scratch` is (size·PIVOT_ROWS shared numbers, this member's panel)."""
    stride, few = padded(work, size), LINE_BYTES // work.itemsize
    for first in range(0, size, PIVOT_ROWS):
        last = min(first + PIVOT_ROWS, size)
        if team[0] == 0:
            for low in range(first, last, few):
                pivots = (low, min(low + few, last))
                _eliminate(work, start, stride, pivots[0], pivots[1])
                _eliminate_from(work, (start, stride), pivots, (first, last), scratch)
        barrier(team)
        _eliminate_from(work, (start, stride), (first, last), share(team, 0, size), scratch)
        barrier(team)
