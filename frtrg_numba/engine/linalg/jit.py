"""The one place that decides how kernels are compiled, and how their machine code is kept.

The decorators only note a function. It reaches Numba in `load_kernels`, if the cache lacks it.
`machine_code.py` compiles quickly and keeps the outcome, but needs private parts of Numba. If a
release of Numba changes those, the kernels are compiled by its public interface, in every process.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, Protocol

import llvmlite.binding
import numba
from numba import types
from numba.extending import intrinsic, overload, register_jitable

from ...core.errors import FrtrgError
from ...system.console import notify
from .cache import cache_directory, file_for, load_or_compile

OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def _cpu_features() -> frozenset[str]:
    if (listed := numba.config.CPU_FEATURES) is None:
        listed = ""
        with suppress(RuntimeError):  # as for Apple's processors
            listed = llvmlite.binding.get_host_cpu_features().flatten()
    return frozenset(f for f in listed.split(",") if numba.config.ENABLE_AVX or "avx" not in f)


CPU_FEATURES = _cpu_features()


class Loadable(Protocol):
    """Something that Python calls."""

    def compile(self, options: dict[str, Any]) -> None: ...

    def saved(self) -> Any:
        """What `load` takes in a later process."""

    def load(self, saved: Any) -> None: ...


_not_loaded: dict[str, Loadable] = {}
_not_registered: list[tuple[Callable[..., Any], bool, Any]] = []  # is it inlined, and `only_for`
_loading = threading.Lock()


def kernel(function: Callable[..., Any], only_for: Any = None) -> Any:
    """Declare a function that only other kernels call, and only by position.

    With `only_for`, a call does nothing unless its first argument has that type.
    """
    _not_registered.append((function, False, only_for))
    return function


kernel_in_float64 = partial(kernel, only_for=types.complex128[::1])


def inlined(function: Callable[..., Any]) -> Any:
    """Declare a small function that is compiled into the kernels that call it."""
    _not_registered.append((function, True, None))
    return function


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


class _EntryPoint:
    def __init__(self, signatures: tuple, function: Callable[..., Any]) -> None:
        self._signatures, self._function = signatures, function
        declare(function.__name__, self)

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*arguments)

    def compile(self, options: dict[str, Any]) -> None:
        self._dispatcher = numba.njit([*self._signatures], **options)(self._function)

    def saved(self) -> Any:
        return private_parts().saved_overloads(self._dispatcher)

    def load(self, saved: Any) -> None:
        self._dispatcher = private_parts().with_overloads(
            numba.njit(self._function, **OPTIONS), saved
        )


def entry_point(*signatures: Any) -> Callable[[Callable[..., Any]], Any]:
    """Declare a kernel that Python calls, once `load_kernels` has run."""
    return partial(_EntryPoint, signatures)


def private_parts() -> Any:
    from . import machine_code

    return machine_code


@cache
def own_cache() -> Path:
    """Found once, so that an edit of the sources cannot move it under a running process."""
    return cache_directory(CPU_FEATURES)


def _register_ordinarily(function: Any, only_for: Any, options: dict[str, Any]) -> None:
    @overload(function, jit_options=options, strict=False)
    def choose(*arguments: Any) -> Any:
        return function if only_for is None or arguments[0] == only_for else lambda *_: None


def _compile(register: Callable[..., None], options: dict[str, Any]) -> None:
    while _not_registered:
        function, is_inlined, only_for = _not_registered.pop()
        if is_inlined:
            register_jitable(forceinline=True, **options)(function)
        else:
            register(function, only_for, options)
    for loadable in _not_loaded.values():
        loadable.compile(options)


def _say_why_slow(error: Exception) -> None:
    cause = f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')}"
    notify(
        f"this package cannot keep compiled kernels with Numba {numba.__version__} ({cause}). So "
        "each run compiles them in the ordinary way. Upgrade frtrg-numba, or use an older Numba."
    )


def _compile_all() -> Any:
    """Returns what `_load_all` takes, or None if the code cannot be kept."""
    try:
        private = private_parts()
        private.probe(options := OPTIONS | private.WITHOUT_RUNTIME)
    except Exception as error:
        _say_why_slow(error)
        _compile(_register_ordinarily, OPTIONS)
        return None
    _compile(private.register_by_symbol, options)
    try:
        return private.saved_objects(), {name: each.saved() for name, each in _not_loaded.items()}
    except Exception as error:
        _say_why_slow(error)
        return None


def _load_all(stored: tuple[list, dict[str, Any]]) -> None:
    objects, entries = stored
    try:
        private_parts().load_objects(objects)
        for name, loadable in _not_loaded.items():
            loadable.load(entries[name])
    except Exception as error:
        _say_why_slow(error)
        _compile(_register_ordinarily, OPTIONS)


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
