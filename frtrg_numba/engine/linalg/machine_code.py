"""All that needs private parts of Numba. If any of it fails, `jit.py` does without.

Numba would copy each function into all that call it, and optimise it there again. The products are
large and are called through five layers, so that took half of the compile time. Here a kernel is
compiled once, and called by its symbol, as a function of a C library is.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite.binding import ObjectFileRef
from numba import types
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

# Without Numba's runtime a kernel cannot allocate, and passing arrays costs no reference count.
WITHOUT_RUNTIME = {"_nrt": False, "no_cfunc_wrapper": True}

_libraries: dict[str, Any] = {}  # of the kernels, by symbol; callees come first


def register_by_symbol(function: Callable[..., Any], only_for: Any, options: dict) -> None:
    dispatcher = numba.njit(function, no_cpython_wrapper=True, **options)

    def compiled(arguments: tuple) -> Any:
        if only_for and arguments[0] != only_for:
            return None
        dispatcher.compile(arguments)
        result = dispatcher.overloads[arguments]
        _libraries.setdefault(result.fndesc.llvm_func_name, result.library)
        return result

    class Typing(AbstractTemplate):
        key = function

        def generic(self, given: tuple, _: Any) -> Any:
            result = compiled(arguments := tuple(map(types.unliteral, given)))
            return result.signature if result else types.void(*arguments)

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if (result := compiled(signature.args)) is None:
            return context.get_dummy_value()
        return context.call_internal(builder, result.fndesc, signature, values)

    infer_global(function, types.Function(Typing))


def probe(options: dict[str, Any]) -> None:
    """Raises if a call by symbol fails. That must be known before any real kernel is registered."""

    def twice(x: int) -> int:
        return 2 * x

    register_by_symbol(twice, None, options)
    if numba.njit([(types.int64,)], **options)(lambda x: twice(x))(21) != 42:
        raise RuntimeError("a call by symbol gave a wrong result")


def saved_objects() -> list[bytes]:
    return [library._get_compiled_object() for library in _libraries.values()]


def load_objects(objects: list[bytes]) -> None:
    with global_compiler_lock:
        engine = cpu_target.target_context.codegen()._engine._ee
        for machine_code in objects:
            engine.add_object_file(ObjectFileRef.from_data(machine_code))


def saved_overloads(dispatcher: Any) -> list:
    return [result._reduce() for result in dispatcher.overloads.values()]


def with_overloads(dispatcher: Any, saved: list) -> Any:
    """Numba's own way would first load all its registries and SciPy, for half a second."""
    with global_compiler_lock:
        for parts in saved:
            dispatcher.add_overload(CompileResult._rebuild(cpu_target.target_context, *parts))
    dispatcher.disable_compile()
    return dispatcher


def saved_callback(compiled: Any) -> tuple[Any, str]:
    return compiled._library.serialize_using_object_code(), compiled.native_name


def loaded_callback(saved: tuple[Any, str]) -> tuple[Any, int]:
    """Its library, which must be kept, and its address."""
    with global_compiler_lock:
        library = cpu_target.target_context.codegen().unserialize_library(saved[0])
        return library, library.get_pointer_to_function(saved[1])
