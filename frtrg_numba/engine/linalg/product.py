"""Matrix products, C = factor·A·B.

A matrix is (start in `work`, row stride). Rows are padded with zeros to whole vectors.

The scheme is that of Goto and van de Geijn, ACM Trans. Math. Softw. 34, 12 (2008). A CPU can
multiply far faster than it can load, so each number that is loaded must be used many times. From
the inside out:

- A *tile* of C, a few rows by two or three vectors, stays in registers while the inner index runs.
  Each vector of B is multiplied by the real and by the imaginary part of an element of A into two
  accumulators, which meet only at the end.
- A *panel* of B, as wide as a tile, stays in the level 1 cache while the tiles go down the rows
  (`_multiply_panel`). That of a large matrix is first *packed*: copied into one piece.
- A *block* of rows of A stays in the level 2 cache while the panels go across (`multiply`).

The memory is idle meanwhile, so the tiles also *fetch* what comes next into the cache: first the
next panel, and then the matrices that the tape will need after this product.

A product with a `band` may leave out elements of all three matrices that lie further than that
from the diagonal. It does so by whole tiles, which are laid out before the rows are shared out
among threads. So the number of threads changes no bit.
"""

from typing import Any

from llvmlite import ir
from numba import types, uint64
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

from .jit import inlined, kernel
from .simd import (
    REGISTERS,
    VECTOR_BYTES,
    Emitter,
    Vector,
    address,
    conjugate,
    fma,
    lanes,
    load,
    splat,
    store,
    sum_pairs,
    swap_parts,
)

# The tallest tile that fits the registers, for a width of 1, 2, … vectors.
TILE_ROWS = (8, 6, 4) if REGISTERS == 32 else (5, 3)
TILE_VECTORS = len(TILE_ROWS)
LINE_BYTES = 64
_INDEX = ir.IntType(64)
Upcoming = tuple[int, int, int, int]  # the starts of matrices
NOTHING_UPCOMING: Upcoming = (-1, -1, -1, -1)
NO_BAND = 1 << 30
# A packed panel of B stays in the level 1 cache, and a block of A in level 2. The benchmark
# `peak` set these sizes.
PANEL_DEPTH = 96
BLOCK_ROWS = 288
PANEL_BYTES = PANEL_DEPTH * TILE_VECTORS * VECTOR_BYTES
_UNPACKED_BYTES = 48 * 1024  # a B up to this size is as fast where it lies
_FETCHED_BYTES = 128 * 1024  # of each upcoming matrix; more would evict what is in use
_FEWEST_PACKED_ROWS = 17  # of A; fewer do not repay the copy
_COMMON_HEIGHT = 12  # a multiple of the heights of the wide tiles
_VECTORS_PER_LINE = LINE_BYTES // VECTOR_BYTES


def _emit_tile(emit: Emitter, rows: int, vectors: int, operands: list[Any]) -> None:
    builder, width = emit.builder, emit.vector.width
    depth, a, a_stride, b, b_stride, c, c_stride, factor, accumulate, ahead, gap = operands

    def at(base: Any, stride: Any, row: Any, column: Any) -> Any:
        return builder.gep(base, [builder.add(builder.mul(row, stride), column)])

    sums = {
        (row, part, column): cgutils.alloca_once_value(builder, emit.zero)
        for row in range(rows)
        for part in (0, 1)
        for column in range(vectors)
    }
    for row, _, column in (key for key in sums if key[1] == 0):
        emit.prefetch(at(c, c_stride, _INDEX(row), _INDEX(column * width)), level=1)
    with cgutils.for_range(builder, depth) as loop:
        for stream in ahead:
            emit.prefetch(at(stream, gap, loop.index, _INDEX(0)), level=2)
        right = [emit.load(at(b, b_stride, loop.index, _INDEX(j * width))) for j in range(vectors)]
        twice = builder.add(loop.index, loop.index)
        for (row, part, column), total in sums.items():
            if column == 0:
                element = at(a, a_stride, _INDEX(row), builder.add(twice, _INDEX(part)))
                left = emit.splat(builder.load(element))
            builder.store(emit.fma(left, right[column], builder.load(total)), total)

    real_factor = emit.splat(factor)
    imaginary_factor = emit.signs(real_factor, -1.0, 1.0)
    with builder.if_else(accumulate) as branches:
        for adding, branch in zip((True, False), branches, strict=True):
            with branch:
                for row, _, column in (key for key in sums if key[1] == 0):
                    target = at(c, c_stride, _INDEX(row), _INDEX(column * width))
                    real, imaginary = (builder.load(sums[row, part, column]) for part in (0, 1))
                    value = emit.fma(real_factor, real, emit.load(target) if adding else emit.zero)
                    emit.store(emit.fma(imaginary_factor, emit.swap(imaginary), value), target)


@intrinsic
def tile(
    _: Any, work: Any, shape: Any, a: Any, b: Any, c: Any, factor: Any, add: Any, ahead: Any
) -> Any:
    """C = factor·A·B, plus C if `add`, for `shape` = (rows, vectors, depth).

    `a`, `b` and `c` are each (start in `work`, row stride). Meanwhile `depth` cache lines
    are fetched for later, from each of two streams: `ahead` is (start, start, stride).
    """
    vector = Vector(work.dtype)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        rows, vectors, depth = cgutils.unpack_tuple(builder, args[1])
        operands = [depth]
        for matrix in args[2:5]:
            start, stride = cgutils.unpack_tuple(builder, matrix)
            pointer = address(context, builder, work, args[0], start)
            reals = builder.bitcast(pointer, vector.llvm.element.as_pointer())
            operands += [reals, builder.add(stride, stride)]
        *starts, gap = cgutils.unpack_tuple(builder, args[7])
        ahead = [address(context, builder, work, args[0], start) for start in starts]
        operands += [*args[5:7], ahead, gap]
        done = builder.append_basic_block()
        switch = builder.switch(builder.add(builder.mul(rows, _INDEX(4)), vectors), done)
        for wide, tallest in enumerate(TILE_ROWS, start=1):
            for tall in range(1, tallest + 1):
                builder.position_at_end(case := builder.append_basic_block())
                switch.add_case(_INDEX(4 * tall + wide), case)
                _emit_tile(Emitter(builder, vector), tall, wide, operands)
                builder.branch(done)
        builder.position_at_end(done)

    pair, triple = (types.UniTuple(types.int64, length) for length in (2, 3))
    return types.void(work, triple, pair, pair, pair, vector.real, types.boolean, triple), emit


Place = tuple[int, int]
Span = tuple[int, int]
Fetch = tuple[Upcoming, int, int]  # with the length to fetch of each, and the progress


@inlined
def padded(work: NDArray, columns: int) -> int:
    """The row stride of a matrix with this many columns."""
    return (columns + lanes(work) - 1) // lanes(work) * lanes(work)


@register_jitable
def banded_share(width: float) -> float:
    """Of the work of a product, if the band is this share of the matrix size."""
    return 1.0 if width >= 1 else width * width * (3 - 2 * width)


@inlined
def _within_band(rows: Span, columns: Span, depths: Span, band: int) -> Span:
    """The part of the inner index that a tile needs."""
    latest, earliest = max(rows[0], columns[0]), min(rows[1], columns[1])
    first, last = max(depths[0], latest - band), min(depths[1], earliest + band)
    return (first, last) if first < last and latest - earliest < band else (depths[0], depths[0])


@kernel
def _multiply_panel(
    work: NDArray,
    block: tuple[Span, Span, Span],
    limits: tuple[Span, int],
    places: tuple[Place, Place, Place],
    factor: float,
    add: bool,
    next_panel: Place,
    fetch: Fetch,
) -> Fetch:
    """`block` is the rows, columns and depths, of which B is placed at the first.

    The tiles fetch `next_panel` of B, unless its stride is 0, and then what is upcoming.
    """
    ((row, end), columns, depths), (mine, band), (a, b, c) = block, limits, places
    (upcoming, length, done), vectors = fetch, (columns[1] - columns[0]) // lanes(work)
    tallest, line = TILE_ROWS[vectors - 1], lanes(work) * _VECTORS_PER_LINE
    column = 0 if next_panel[1] else TILE_VECTORS * lanes(work)
    while row < end:
        tall = min(tallest, end - row)
        if tallest < end - row < tallest + tallest // 2:
            tall = (end - row + 1) // 2  # a sliver of a tile would wait on its own sums
        first, last = _within_band((row, row + tall), columns, depths, band)
        low, high, row = max(row, mine[0]), min(row + tall, mine[1]), row + tall
        if low >= high or (add and first == last):
            continue
        # Each tile fetches two streams of cache lines, given as (start, start, stride).
        if column < TILE_VECTORS * lanes(work):
            start, column = next_panel[0] + column, column + 2 * line
            second = start + line if column - line < TILE_VECTORS * lanes(work) else start
            ahead = (start, second, next_panel[1])
        else:
            ahead = (b[0], b[0], line)  # already cached, so this fetches nothing
            if 0 <= done < length:
                ahead = (upcoming[0] + done, upcoming[1] + done, line)
            elif length <= done < 2 * length:
                ahead = (upcoming[2] + done - length, upcoming[3] + done - length, line)
            done += (last - first) * line
        left, right = (a[0] + low * a[1] + first, a[1]), (b[0] + (first - depths[0]) * b[1], b[1])
        target = (c[0] + low * c[1] + columns[0], c[1])
        tile(work, (high - low, vectors, last - first), left, right, target, factor, add, ahead)
    return upcoming, length, done


@inlined
def _plan_fetch(work: NDArray, upcoming: Upcoming, rows: int, b_length: int, width: float) -> Fetch:
    """Timed to end with this product, so that it evicts little of what is still needed."""
    length = min(b_length, _FETCHED_BYTES // VECTOR_BYTES * lanes(work)) if upcoming[0] >= 0 else 0
    in_passing = rows * b_length * _VECTORS_PER_LINE // (TILE_VECTORS * TILE_ROWS[-1])
    return upcoming, length, min(0, 2 * length - int(in_passing * banded_share(width)))


@inlined
def _panel_width(vectors_left: int) -> int:
    """In vectors. A panel of one is slow, so the last four are taken two and two."""
    if TILE_VECTORS > 2 and vectors_left == TILE_VECTORS + 1:
        return 2
    return min(TILE_VECTORS, vectors_left)


@inlined
def _pack(work: NDArray, source: Place, depth: int, vectors: int, panel: int) -> Place:
    step = lanes(work)
    for i in range(depth):
        for j in range(vectors):
            value = load(work, source[0] + i * source[1] + j * step)
            store(work, panel + (i * vectors + j) * step, value)
    return panel, vectors * step


@kernel
def multiply(
    work: NDArray, shape: tuple[int, int, int], mine: Span, a: Place, b: Place, c: Place,
    factor: float, add: bool, panel: int, upcoming: Upcoming,
) -> None:  # fmt: skip
    """C = factor·A·B, plus C if `add`, in the rows `mine`. `shape` is (rows, depth, band).

    `panel` is the start of PANEL_BYTES of scratch space. Meanwhile the `upcoming` matrices, taken
    to be as large as B, are fetched into the cache.
    """
    (rows, depth, band), step = shape, lanes(work)
    pack = rows >= _FEWEST_PACKED_ROWS and depth * b[1] * work.itemsize > _UNPACKED_BYTES
    depth_step = height = max(depth, rows, 1)
    if pack:  # cut both into equal parts, as few as fit the caches
        depth_step = -(-depth // -(-depth // PANEL_DEPTH))
        height = -(-rows // (_COMMON_HEIGHT * -(-rows // BLOCK_ROWS))) * _COMMON_HEIGHT
    k, fetch = 0, _plan_fetch(work, upcoming, mine[1] - mine[0], depth * b[1], band / depth)
    while k < depth:
        deep, row = min(depth_step, depth - k), mine[0] // height * height
        while row < mine[1]:
            column = 0
            while column < b[1]:
                vectors = _panel_width((b[1] - column) // step)
                right, next_panel = (b[0] + k * b[1] + column, b[1]), (0, 0)
                columns, column = (column, column + vectors * step), column + vectors * step
                if pack and max(k, columns[0]) - min(k + deep, column) < band:
                    right = _pack(work, right, deep, vectors, panel)
                    next_k = k + deep if column == b[1] and row + height >= mine[1] else k
                    next_panel = (b[0] + next_k * b[1] + column % b[1], b[1])
                block = ((row, min(row + height, rows)), columns, (k, k + deep))
                fetch = _multiply_panel(
                    work,
                    block,
                    (mine, band),
                    (a, right, c),
                    factor,
                    add or k > 0,
                    next_panel,
                    fetch,
                )
            row += height
        k += deep


@kernel
def multiply_column(work: NDArray, rows: int, a: Place, x: int, y: int, factor: float) -> None:
    """y += factor·A·x, for columns that are stored like one row.

    Re(a·x) is the sum of the parts of a·conj(x), taken part by part, and Im(a·x) that of a·x with
    its parts swapped. Two rows go together, to share the loads of x.
    """
    for pair in range((rows + 1) // 2):
        row = 2 * pair
        upper = a[0] + row * a[1]
        lower = a[0] + min(row + 1, rows - 1) * a[1]
        real = imaginary = next_real = next_imaginary = splat(work, 0.0)
        for k in range(0, a[1], lanes(work)):
            column = load(work, x + k)
            conjugated, swapped = conjugate(column), swap_parts(column)
            first, second = load(work, upper + k), load(work, lower + k)
            real, imaginary = fma(first, conjugated, real), fma(first, swapped, imaginary)
            next_real = fma(second, conjugated, next_real)
            next_imaginary = fma(second, swapped, next_imaginary)
        _add_scaled(work, y + row, factor, sum_pairs(real, imaginary))
        if row + 1 < rows:
            _add_scaled(work, y + row + 1, factor, sum_pairs(next_real, next_imaginary))


@inlined
def _add_scaled(work: NDArray, index: int, factor: float, value: complex) -> None:
    work[uint64(index)] += complex(factor * value.real, factor * value.imag)
