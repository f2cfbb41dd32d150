"""The one place that decides how kernels are compiled, and how their machine code is kept.

Numba would copy each function into all that call it, and optimise it there again. The products are
large and are called through five layers, so that took half of the compile time. A `kernel` is
therefore compiled once, and called by its symbol, as a function of a C library is.
"""

import threading
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numba
from llvmlite.binding import ObjectFileRef
from numba import types
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin

from ..errors import FrtrgError
from .cache import cache_directory, file_for, load_or_compile

CPU_FEATURES = frozenset(
    (
        get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES
    ).split(",")
)

# Without Numba's runtime a kernel cannot allocate, and passing arrays costs no reference count.
OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy"}
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **OPTIONS}


class Loadable(NamedTuple):
    """Something that Python calls. `compile` returns what `load` takes in a later process."""

    compile: Callable[[], Any]
    load: Callable[[Any], None]


_not_loaded: dict[str, Loadable] = {}
_compiled: dict[str, Any] = {}  # the libraries of the kernels, by symbol; callees come first
_loading = threading.Lock()


def kernel(function: Callable[..., Any], only_for: Any = None) -> Any:
    """Compile a function that only other kernels call, and only by position.

    With `only_for`, a call does nothing unless its first argument has that type.
    """
    dispatcher = numba.njit(function, **_INTERNAL)

    def compiled(arguments: tuple) -> Any:
        if only_for and arguments[0] != only_for:
            return None
        dispatcher.compile(arguments)
        result = dispatcher.overloads[arguments]
        _compiled.setdefault(result.fndesc.llvm_func_name, result.library)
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
    return function


kernel_in_float64 = partial(kernel, only_for=types.complex128[::1])


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small function into the kernels that call it."""
    return numba.njit(function, forceinline=True, **_INTERNAL)


@intrinsic
def keep_loops_rolled(_: Any) -> Any:
    """Called in a kernel, this stops LLVM from unrolling and vectorising that kernel's loops.

    Short loops run faster that way, and all compile far sooner.
    """

    def emit(_: Any, builder: Any, *__: Any) -> None:
        builder.function.attributes.add("optsize")

    return types.void(), emit


def declare(name: str, loadable: Loadable) -> None:
    """Name something for `load_kernels` to load."""
    _not_loaded[name] = loadable


def entry_point(*signatures: Any) -> Callable[[Callable[..., Any]], Any]:
    """Declare a kernel that Python calls, once `load_kernels` has run."""

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(function, no_cfunc_wrapper=True, **OPTIONS)

        def compile() -> list:
            for signature in signatures:
                dispatcher.compile(signature)
            dispatcher.disable_compile()
            return [result._reduce() for result in dispatcher.overloads.values()]

        def load(stored: list) -> None:
            # Numba's own way would first load all its registries and SciPy, for half a second.
            for parts in stored:
                dispatcher.add_overload(CompileResult._rebuild(cpu_target.target_context, *parts))
            dispatcher.disable_compile()

        declare(function.__name__, Loadable(compile, load))
        return dispatcher

    return decorate


def load_library(stored: Any) -> Any:
    return cpu_target.target_context.codegen().unserialize_library(stored)


@cache
def own_cache() -> Path:
    """Found once, so that an edit of the sources cannot move it under a running process."""
    return cache_directory(CPU_FEATURES)


def _compile_all() -> tuple[list, dict[str, Any]]:
    entries = {name: loadable.compile() for name, loadable in _not_loaded.items()}
    return [library._get_compiled_object() for library in _compiled.values()], entries


def _load_all(stored: tuple[list, dict[str, Any]]) -> None:
    objects, entries = stored
    with global_compiler_lock:
        engine = cpu_target.target_context.codegen()._engine._ee
        for machine_code in objects:
            engine.add_object_file(ObjectFileRef.from_data(machine_code))
        for name, loadable in _not_loaded.items():
            loadable.load(entries[name])


def load_kernels() -> None:
    """Load all that is declared from the cache, or compile it."""
    if numba.config.DISABLE_JIT:
        raise FrtrgError(
            "Numba's compiler is turned off, but the solver's kernels cannot run as plain Python. "
            "Unset NUMBA_DISABLE_JIT, also for the workers, or remove it from .numba_config.yaml."
        )
    with _loading:
        if _not_loaded:
            file = file_for(own_cache(), " ".join(sorted(_not_loaded)))
            load_or_compile(file.with_suffix(".kernels"), _load_all, _compile_all)
            _not_loaded.clear()
