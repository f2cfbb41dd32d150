"""SIMD vectors of interleaved complex numbers, as a Numba type.

A vector fills one register of this CPU. Its precision is that of the array it is loaded from.
"""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from .jit import CPU_FEATURES

_ARM = ("arm64", "aarch64")
VECTOR_BYTES = 64 if "+avx512f" in CPU_FEATURES else 32 if "+avx" in CPU_FEATURES else 16
# LLVM lists no features for Apple's processors.
REGISTERS = 32 if "+avx512f" in CPU_FEATURES or platform.machine().lower() in _ARM else 16
_INT = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, element: types.Complex) -> None:
        self.element = element
        self.real = element.underlying_float
        self.width = VECTOR_BYTES * 8 // self.real.bitwidth
        self.llvm = ir.VectorType(
            ir.DoubleType() if self.real.bitwidth == 64 else ir.FloatType(), self.width
        )
        super().__init__(f"Vector({element})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


class Emitter:
    """Writes LLVM instructions for vectors of one precision."""

    def __init__(self, builder: ir.IRBuilder, vector: Vector) -> None:
        self.builder, self.vector = builder, vector
        self.zero = ir.Constant(vector.llvm, None)

    def load(self, pointer: ir.Value) -> ir.Value:
        return self.builder.load(self._as_vector(pointer), align=4)

    def store(self, value: ir.Value, pointer: ir.Value) -> None:
        self.builder.store(value, self._as_vector(pointer), align=4)

    def prefetch(self, pointer: ir.Value, level: int) -> None:
        """Start to fetch a line into the cache of that level. Any address is safe."""
        signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(
            self.builder.module, signature, "llvm.prefetch.p0"
        )
        for_reading, locality, data = _INT(0), _INT(4 - level), _INT(1)
        byte = self.builder.bitcast(pointer, cgutils.voidptr_t)
        self.builder.call(function, [byte, for_reading, locality, data])

    def _as_vector(self, pointer: ir.Value) -> ir.Value:
        return self.builder.bitcast(pointer, self.vector.llvm.as_pointer())

    def shuffle(self, value: ir.Value, order: Any) -> ir.Value:
        mask = ir.Constant(ir.VectorType(_INT, self.vector.width), list(order))
        return self.builder.shuffle_vector(value, self.zero, mask)

    def splat(self, scalar: ir.Value) -> ir.Value:
        first = self.builder.insert_element(self.zero, scalar, _INT(0))
        return self.shuffle(first, [0] * self.vector.width)

    def swap(self, value: ir.Value) -> ir.Value:
        return self.shuffle(value, (i ^ 1 for i in range(self.vector.width)))

    def blend(self, reals: ir.Value, imaginaries: ir.Value) -> ir.Value:
        """The real positions of the one, and the imaginary positions of the other."""
        width = self.vector.width
        mask = ir.Constant(ir.VectorType(_INT, width), [i + i % 2 * width for i in range(width)])
        return self.builder.shuffle_vector(reals, imaginaries, mask)

    def signs(self, value: ir.Value, real: float, imaginary: float) -> ir.Value:
        pattern = ir.Constant(self.vector.llvm, [real, imaginary] * (self.vector.width // 2))
        return self.builder.fmul(value, pattern)

    def fma(self, a: ir.Value, b: ir.Value, c: ir.Value) -> ir.Value:
        llvm = self.vector.llvm
        name = f"llvm.fmuladd.v{self.vector.width}f{self.vector.real.bitwidth}"
        signature = ir.FunctionType(llvm, [llvm] * 3)
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, [a, b, c])


def address(context: Any, builder: ir.IRBuilder, array_type: Any, array: Any, index: Any) -> Any:
    """The pointer to `array[index]`."""
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


@intrinsic
def lanes(_: Any, work: Any) -> Any:
    """How many of the complex numbers of `work` fill a vector."""
    count = Vector(work.dtype).width // 2
    return types.int64(work), lambda context, *_: context.get_constant(types.int64, count)


@intrinsic
def load(_: Any, work: Any, index: Any) -> Any:
    vector = Vector(work.dtype)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return Emitter(builder, vector).load(address(context, builder, work, *args))

    return vector(work, types.int64), emit


@intrinsic
def gather(_: Any, work: Any, index: Any, stride: Any, last: Any) -> Any:
    """Every `stride`-th number from `work[index]` on. Positions after `last` repeat that one."""
    vector = Vector(work.dtype)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        whole = ir.IntType(2 * vector.real.bitwidth)  # moves both parts at once
        numbers = ir.Constant(ir.VectorType(whole, vector.width // 2), None)
        for lane in map(args[3].type, range(vector.width // 2)):
            position = builder.select(builder.icmp_signed("<", lane, args[3]), lane, args[3])
            at = builder.add(args[1], builder.mul(position, args[2]))
            pointer = builder.bitcast(
                address(context, builder, work, args[0], at), whole.as_pointer()
            )
            numbers = builder.insert_element(numbers, builder.load(pointer, align=4), lane)
        return builder.bitcast(numbers, vector.llvm)

    return vector(work, types.int64, types.int64, types.int64), emit


@intrinsic
def store(_: Any, work: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        Emitter(builder, vector).store(args[2], address(context, builder, work, *args[:2]))

    return types.void(work, types.int64, vector), emit


@intrinsic
def prefetch(_: Any, work: Any, index: Any) -> Any:
    """Start to fetch `work[index]` into the level 2 cache. Any index is safe."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        Emitter(builder, Vector(work.dtype)).prefetch(address(context, builder, work, *args), 2)

    return types.void(work, types.int64), emit


@intrinsic
def splat(_: Any, work: Any, number: Any) -> Any:
    """A real number in every position of a vector for `work`."""
    vector = Vector(work.dtype)

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return Emitter(builder, vector).splat(args[1])

    return vector(work, vector.real), emit


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, position by position."""
    return a(a, b, c), lambda _, builder, __, args: Emitter(builder, a).fma(*args)


def _unary(operation: Any) -> Any:
    def typer(_: Any, vector: Any) -> Any:
        return vector(vector), lambda _, builder, __, args: operation(
            Emitter(builder, vector), args[0]
        )

    return intrinsic(typer)


swap_parts = _unary(Emitter.swap)
conjugate = _unary(lambda e, v: e.signs(v, 1.0, -1.0))
times_i = _unary(lambda e, v: e.signs(e.swap(v), -1.0, 1.0))
reverse = _unary(lambda e, v: e.shuffle(v, (i ^ 1 for i in reversed(range(e.vector.width)))))


@intrinsic
def keep_first(_: Any, vector: Any, count: Any) -> Any:
    """Zero all but the first `count` complex numbers."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        emitter = Emitter(builder, vector)
        position = ir.Constant(vector.llvm, [float(i // 2) for i in range(vector.width)])
        kept = builder.fcmp_ordered("<", position, emitter.splat(args[1]))
        return builder.select(kept, args[0], emitter.zero)

    return vector(vector, vector.real), emit


@intrinsic
def sum_pairs(_: Any, real: Any, imaginary: Any) -> Any:
    """The complex number whose parts are the sums over all positions of two vectors."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        emitter, width = Emitter(builder, real), real.width
        total = emitter.blend(*(builder.fadd(part, emitter.swap(part)) for part in args))
        for level in range(1, width.bit_length() - 1):
            partners = (i ^ (1 << level) for i in range(width))
            total = builder.fadd(total, emitter.shuffle(total, partners))
        result = context.make_complex(builder, real.element)
        result.real, result.imag = (builder.extract_element(total, _INT(i)) for i in (0, 1))
        return result._getvalue()

    return real.element(real, imaginary), emit


FLUSH_DENORMALS = 0x9FC0  # x86 control word: default rounding and masks, with FTZ and DAZ


@intrinsic
def exchange_float_mode(_: Any, mode: Any) -> Any:
    """Set this thread's x86 control word and return the old one. Elsewhere, do nothing.

    Far off the diagonal the matrices underflow, and x86 is very slow on denormal numbers.
    """

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        if "+sse2" not in CPU_FEATURES:
            return args[0]
        word = cgutils.alloca_once(builder, _INT)
        signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
        read, write = (
            cgutils.get_or_insert_function(builder.module, signature, f"llvm.x86.sse.{name}")
            for name in ("stmxcsr", "ldmxcsr")
        )
        builder.call(read, [builder.bitcast(word, cgutils.voidptr_t)])
        old = builder.load(word)
        builder.store(args[0], word)
        builder.call(write, [builder.bitcast(word, cgutils.voidptr_t)])
        return old

    return types.int32(types.int32), emit
