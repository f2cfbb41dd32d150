"""Matrix operations on several independent problems at once, one in each *lane* of a SIMD vector.

An element of a matrix is here a whole vector: that element of each problem. So the code is that of
plain scalar loops, and yet every instruction fills the CPU's registers. Nothing is padded, and any
subset of the elements can be worked on. No operation mixes lanes, so a problem's bits do not depend
on its neighbours, nor on how many lanes there are.

Both operations follow tables that are made beforehand. Addresses count complex numbers in `work`.
"""

from typing import Any

from llvmlite import ir
from numba import int64, types, uint64
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from .jit import inlined, keep_loops_rolled
from .simd import Emitter, Vector, address, fma, lanes, load, splat, store, swap_parts

# Two sums for each element, three elements of A and one of B fill sixteen registers.
TILE_ROWS, TILE_COLUMNS = 3, 2
GROUP = 4  # elements that a sum takes together
NEGATIVE_RECIPROCAL = 0  # the code of a tile that sets C = -1/C, for one element
Strided = tuple[int, int, int]  # where a matrix starts, and the strides of its rows and columns
_INDEX = ir.IntType(64)


def tile_code(rows: Any, columns: Any, adds: Any) -> Any:
    return 1 + ((rows - 1) * TILE_COLUMNS + columns - 1) * 2 + adds


def _emit_product(emit: Emitter, rows: int, columns: int, adds: bool, operands: list[Any]) -> None:
    """Position by position, a·b holds (Re a·Re b, Im a·Im b), and a·swap(b) the two mixed terms.
    Both are summed over the inner index, and only then combined into a complex number."""
    builder, (depth, a, b, c, factors) = emit.builder, operands

    def at(matrix: list[Any], row: Any, column: Any) -> Any:
        start, down, across = matrix
        offset = builder.add(builder.mul(row, down), builder.mul(column, across))
        return builder.gep(start, [offset])

    elements = [(row, column) for column in range(columns) for row in range(rows)]
    sums = {key: [cgutils.alloca_once_value(builder, emit.zero) for _ in "ab"] for key in elements}
    with cgutils.for_range(builder, depth) as loop:
        left = [emit.load(at(a, _INDEX(row), loop.index)) for row in range(rows)]
        for column in range(columns):
            right = emit.load(at(b, loop.index, _INDEX(column)))
            for part in (0, 1):
                right = emit.swap(right) if part else right
                for row in range(rows):
                    total = sums[row, column][part]
                    builder.store(emit.fma(left[row], right, builder.load(total)), total)
    for row, column in elements:
        like, mixed = map(builder.load, sums[row, column])
        target = at(c, _INDEX(row), _INDEX(column))
        value = emit.load(target) if adds else emit.zero
        value = emit.fma(factors[0], emit.blend(like, mixed), value)
        emit.store(emit.fma(factors[1], emit.swap(emit.blend(mixed, like)), value), target)


def _emit_negative_reciprocal(emit: Emitter, target: Any) -> None:
    builder, value = emit.builder, emit.load(target)
    squares = builder.fmul(value, value)
    norm = builder.fadd(squares, emit.swap(squares))
    emit.store(builder.fdiv(emit.signs(value, -1.0, 1.0), norm), target)


@intrinsic
def _tile(_: Any, work: Any, code: Any, depth: Any, a: Any, b: Any, c: Any, factors: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        emitter = Emitter(builder, Vector(work.dtype))
        *matrices, both = (cgutils.unpack_tuple(builder, each) for each in args[3:])
        for matrix in matrices:
            matrix[0] = address(context, builder, work, args[0], matrix[0])
        done = builder.append_basic_block()
        switch = builder.switch(args[1], done)

        def case(code: int) -> None:
            builder.position_at_end(block := builder.append_basic_block())
            switch.add_case(_INDEX(code), block)

        case(NEGATIVE_RECIPROCAL)
        _emit_negative_reciprocal(emitter, matrices[2][0])
        builder.branch(done)
        for rows in range(1, TILE_ROWS + 1):
            for columns in range(1, TILE_COLUMNS + 1):
                for adds in (False, True):
                    case(tile_code(rows, columns, adds))
                    _emit_product(emitter, rows, columns, adds, [args[2], *matrices, both])
                    builder.branch(done)
        builder.position_at_end(done)

    triple = types.UniTuple(types.int64, 3)
    return types.void(work, types.int64, types.int64, triple, triple, triple, factors), emit


@inlined
def multiply_tiles(
    work: NDArray, tiles: NDArray, a: Strided, b: Strided, c: Strided, factors: tuple[Any, Any]
) -> None:
    """Tiles of C = f·A·B, or of C += f·A·B, as `compiler/lanes/tiling.py` lists them.

    For a plain product, the `factors` hold (f, f) and (-f, f). Other signs conjugate A or B.
    """
    keep_loops_rolled()
    for row in range(uint64(len(tiles))):
        left = a[0] + tiles[row, 2] * a[1] + tiles[row, 3] * a[2], a[1], a[2]
        right = b[0] + tiles[row, 4] * b[1] + tiles[row, 5] * b[2], b[1], b[2]
        target = c[0] + tiles[row, 6] * c[1] + tiles[row, 5] * c[2], c[1], c[2]
        _tile(work, tiles[row, 0], tiles[row, 1], left, right, target, factors)


@inlined
def _four(work: NDArray, start: int, offsets: NDArray, at: int) -> tuple[Any, Any, Any, Any]:
    return (
        load(work, start + offsets[uint64(at)]),
        load(work, start + offsets[uint64(at + 1)]),
        load(work, start + offsets[uint64(at + 2)]),
        load(work, start + offsets[uint64(at + 3)]),
    )


@inlined
def sum_elements(
    work: NDArray,
    offsets: NDArray,
    target: tuple[int, int, int],
    sources: NDArray,
    counts: tuple[int, int],
    factors: int,
) -> None:
    """target[i] = Σ factor·source[j], with i and j from lists within `offsets`.

    `target` is its start, and the start and the end of its list, whose length is a multiple of
    GROUP. A row of `sources` has a start, and how far its list lies beyond the target's. `counts`
    is the number of plain terms, and that of all; the others have their real and imaginary parts
    swapped first. The factors stand in `work`, and act position by position.
    """
    keep_loops_rolled()
    for at in range(target[1], target[2], GROUP):
        a = b = c = d = splat(work, 0.0)
        for term in range(uint64(counts[1])):
            w, x, y, z = _four(work, sources[term, 0], offsets, at + sources[term, 1])
            if int64(term) >= counts[0]:
                w, x, y, z = swap_parts(w), swap_parts(x), swap_parts(y), swap_parts(z)
            factor = load(work, factors + int64(term) * lanes(work))
            a, b, c, d = fma(factor, w, a), fma(factor, x, b), fma(factor, y, c), fma(factor, z, d)
        store(work, target[0] + offsets[uint64(at)], a)
        store(work, target[0] + offsets[uint64(at + 1)], b)
        store(work, target[0] + offsets[uint64(at + 2)], c)
        store(work, target[0] + offsets[uint64(at + 3)], d)
