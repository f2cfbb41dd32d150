"""The one place that decides how kernels are compiled."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

from .cache import Loader, cache_directory, load_all

CPU_FEATURES = frozenset(
    (
        get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES
    ).split(",")
)

# Without Numba's runtime a kernel cannot allocate, and passing arrays costs no reference count.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy"}
_not_loaded: dict[str, Loader] = {}
_loading = threading.Lock()


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that only other kernels call."""
    return numba.njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small function into the kernels that call it."""
    return numba.njit(
        function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS
    )


@intrinsic
def keep_loops_rolled(_: Any) -> Any:
    """Called in a kernel, this stops LLVM from unrolling and vectorising that kernel's loops.

    Short loops run faster that way, and all compile far sooner.
    """

    def emit(_: Any, builder: Any, *__: Any) -> None:
        builder.function.attributes.add("optsize")

    return numba.types.void(), emit


def declare(name: str, load: Loader) -> None:
    """Name something for `load_kernels` to load."""
    _not_loaded[name] = load


def entry_point(*signatures: Any) -> Callable[[Callable[..., Any]], Any]:
    """Declare a kernel that Python calls, once `load_kernels` has run."""

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(function, **_OPTIONS)
        declare(function.__name__, partial(_load, dispatcher, signatures))
        return dispatcher

    return decorate


@contextmanager
def caching_in(folder: Path | None) -> Iterator[None]:
    """Numba reads this setting when caching is turned on; the user's functions keep theirs."""
    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        yield
    finally:
        numba.config.CACHE_DIR = users_choice


def _load(dispatcher: Any, signatures: tuple[Any, ...], folder: Path | None) -> None:
    if folder:
        with caching_in(folder):
            dispatcher.enable_caching()
    for signature in signatures:
        if signature not in dispatcher.signatures:
            try:
                dispatcher.compile(signature)
            except OSError:  # it is compiled, but could not be saved
                if folder:
                    raise
    dispatcher.disable_compile()


@cache
def own_cache() -> Path:
    """Found once, so that an edit of the sources cannot move it under a running process."""
    return cache_directory(CPU_FEATURES)


def load_kernels() -> None:
    """Load the entry points from the cache, or compile them."""
    with _loading:
        if _not_loaded:
            load_all(own_cache(), _not_loaded)
            _not_loaded.clear()
