"""The register tile: the innermost loop of a complex matrix product.

A tile of C is held in registers while k runs. Each vector of B is multiplied by the real and by
the imaginary part of an element of A into two accumulators, which meet only at the end.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .simd import REGISTERS, Emitter, Vector, address

# The tallest tile that fits the registers, for a width of 1, 2, … vectors.
TILE_ROWS = (8, 6, 4) if REGISTERS == 32 else (5, 3)
TILE_VECTORS = len(TILE_ROWS)
LINE_BYTES = 64
_INDEX = ir.IntType(64)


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
