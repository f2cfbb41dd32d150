"""A compiled function that kernels call by its address, so that they need not know it.

That is how the integrator gets the scalars of the Kondo model without importing any physics.
"""

import ctypes
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from .jit import declare, private_parts


class Callback:
    """`function(x, inputs, outputs)`, of a float and two records of floats.

    The function reads and writes the records by name. Callers pass them as plain arrays.
    """

    address: int  # once the kernels are loaded

    def __init__(self, inputs: np.dtype, outputs: np.dtype, function: Callable[..., None]) -> None:
        self._function, self._records = function, (inputs, outputs)
        declare(function.__name__, self)

    def compile(self, options: dict[str, Any]) -> None:
        signature = types.void(types.float64, *map(numba.from_dtype, self._records))
        options = {name: value for name, value in options.items() if name != "no_cfunc_wrapper"}
        self._code = numba.cfunc(signature, **options)(self._function)
        self.address = self._code.address

    def saved(self) -> Any:
        return private_parts().saved_callback(self._code)

    def load(self, saved: Any) -> None:
        self._code, self.address = private_parts().loaded_callback(saved)

    def __call__(self, x: float, inputs: NDArray, outputs: NDArray) -> None:
        kind = ctypes.CFUNCTYPE(None, ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p)
        kind(self.address)(x, inputs.ctypes.data, outputs.ctypes.data)


def callback(inputs: np.dtype, outputs: np.dtype) -> Callable[[Callable[..., None]], Callback]:
    return partial(Callback, inputs, outputs)


@intrinsic
def call(_: Any, address: Any, x: Any, inputs: Any, outputs: Any) -> Any:
    """Call a `Callback` from a kernel."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        arrays = zip((inputs, outputs), args[2:], strict=True)
        values = [args[1], *(context.make_array(t)(context, builder, a).data for t, a in arrays)]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)

    return types.void(types.int64, types.float64, inputs, outputs), emit
