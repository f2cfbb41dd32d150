"""A compiled function that kernels call by its address, so that they need not know it."""

import ctypes
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from .jit import caching_in, declare

_REALS = types.CPointer(types.float64)


class Callback:
    """Decorates `function(x, inputs, outputs)`, of a float and two arrays of floats."""

    address: int  # once the kernels are loaded

    def __init__(self, function: Callable[..., None]) -> None:
        self._function, self._compiled = function, None
        declare(function.__name__, self._load)

    def _load(self, folder: Path | None) -> None:
        if self._compiled is None:
            signature = types.void(types.float64, _REALS, _REALS)
            with caching_in(folder):
                compiler = numba.cfunc(signature, cache=bool(folder), error_model="numpy")
                self._compiled = compiled = compiler(self._function)
            self.address = compiled.address

    def __call__(self, x: float, inputs: NDArray, outputs: NDArray) -> None:
        kind = ctypes.CFUNCTYPE(None, ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p)
        kind(self.address)(x, inputs.ctypes.data, outputs.ctypes.data)


@intrinsic
def call(_: Any, address: Any, x: Any, inputs: Any, outputs: Any) -> Any:
    """Call a `Callback` from a kernel."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        arrays = zip((inputs, outputs), args[2:], strict=True)
        values = [args[1], *(context.make_array(t)(context, builder, a).data for t, a in arrays)]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)

    return types.void(types.int64, types.float64, inputs, outputs), emit
