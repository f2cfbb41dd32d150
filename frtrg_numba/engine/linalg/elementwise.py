"""Linear combinations, transposes and bars of matrices. A bar is a conjugated mirror image."""

from numpy.typing import NDArray

from .jit import inlined, kernel
from .simd import (
    conjugate,
    fma,
    gather,
    keep_first,
    lanes,
    load,
    prefetch,
    reverse,
    splat,
    store,
    times_i,
)

_AHEAD = 24  # vectors; the hardware is slow to pick up so many short streams


@inlined
def _fetch_ahead(work: NDArray, index: int) -> None:
    for vector in range(_AHEAD, _AHEAD + 4):
        prefetch(work, index + vector * lanes(work))


@inlined
def _add_term(work: NDArray, index: int, factor: complex, total: object) -> object:
    value = load(work, index)
    total = fma(splat(work, factor.imag), times_i(value), total)
    return fma(splat(work, factor.real), value, total)


@kernel
def combine(
    work: NDArray, target: int, start: int, stop: int, sources: NDArray, factors: NDArray
) -> None:
    """target[start:stop] = Σ factors[t]·sources[t][start:stop], in whole vectors."""
    step = lanes(work)
    while start + 4 * step <= stop:
        a = b = c = d = splat(work, 0.0)
        for term in range(len(sources)):
            index, factor = sources[term] + start, factors[term]
            _fetch_ahead(work, index)
            if factor.imag == 0:
                real = splat(work, factor.real)
                a, b = fma(real, load(work, index), a), fma(real, load(work, index + step), b)
                c = fma(real, load(work, index + 2 * step), c)
                d = fma(real, load(work, index + 3 * step), d)
            else:
                a = _add_term(work, index, factor, a)
                b = _add_term(work, index + step, factor, b)
                c = _add_term(work, index + 2 * step, factor, c)
                d = _add_term(work, index + 3 * step, factor, d)
        _fetch_ahead(work, target + start)
        store(work, target + start, a)
        store(work, target + start + step, b)
        store(work, target + start + 2 * step, c)
        store(work, target + start + 3 * step, d)
        start += 4 * step
    while start < stop:
        a = splat(work, 0.0)
        for term in range(len(sources)):
            a = _add_term(work, sources[term] + start, factors[term], a)
        store(work, target + start, a)
        start += step


@kernel
def mirror(
    work: NDArray,
    target: int,
    source: int,
    shape: tuple[int, int, int],
    span: tuple[int, int],
    sign: float,
) -> None:
    """target[n, m] = sign·conj(source[-1-n, -1-m]) for the rows n in `span`.

    `shape` is (rows, columns, stride). Reads, and ignores, up to one vector before `source`.
    """
    rows, columns, stride = shape
    step, zero = lanes(work), splat(work, 0.0)
    factor = conjugate(splat(work, sign))
    for row in range(span[0], span[1]):
        end = source + (rows - 1 - row) * stride + columns - step
        for column in range(0, stride, lanes(work)):
            value = fma(reverse(load(work, end - column)), factor, zero)
            store(work, target + row * stride + column, keep_first(value, columns - column))


@kernel
def transpose(
    work: NDArray,
    target: int,
    source: int,
    shape: tuple[int, int, int],
    span: tuple[int, int],
    factor: float,
) -> None:
    """target[n, m] = factor·source[m, n] for the rows n in `span`, of a square matrix."""
    size, _, stride = shape
    scale, zero = splat(work, factor), splat(work, 0.0)
    for column in range(0, stride, lanes(work)):
        for row in range(span[0], span[1]):
            value = gather(work, source + column * stride + row, stride, size - 1 - column)
            value = keep_first(fma(value, scale, zero), size - column)
            store(work, target + row * stride + column, value)
