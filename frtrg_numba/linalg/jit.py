"""The one place that decides how kernels are compiled."""

import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba
from numba.core.codegen import get_host_cpu_features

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


def entry_point(*signatures: Any) -> Callable[[Callable[..., Any]], Any]:
    """Declare a kernel that Python calls, once `load_kernels` has run."""

    def declare(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(function, **_OPTIONS)
        _not_loaded[function.__name__] = partial(_load, dispatcher, signatures)
        return dispatcher

    return declare


def _load(dispatcher: Any, signatures: tuple[Any, ...], folder: Path | None) -> None:
    if folder:
        # Numba reads this setting only here; the user's own functions keep theirs.
        users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = users_choice
    for signature in signatures:
        if signature not in dispatcher.signatures:
            try:
                dispatcher.compile(signature)
            except OSError:  # it is compiled, but could not be saved
                if folder:
                    raise
    dispatcher.disable_compile()


def load_kernels() -> None:
    """Load the entry points from the cache, or compile them."""
    with _loading:
        if _not_loaded:
            load_all(cache_directory(CPU_FEATURES), _not_loaded)
            _not_loaded.clear()
