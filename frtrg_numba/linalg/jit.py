"""The one place that decides how kernels are compiled."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.codegen import get_host_cpu_features

from .cache import archive_path, load_through

CPU_FEATURES = frozenset(
    (
        get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES
    ).split(",")
)

# Without Numba's runtime a kernel cannot allocate, and passing arrays costs no reference count.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy"}
_entry_points: list[tuple[Any, tuple[Any, ...]]] = []  # not loaded yet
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
        _entry_points.append((dispatcher, signatures))
        return dispatcher

    return declare


def _load_from(folder: Path) -> bool:
    """Returns whether anything had to be compiled."""
    for dispatcher, signatures in _entry_points:
        if len(dispatcher.signatures) == len(signatures):
            continue
        # Numba reads this setting only here; the user's own functions keep theirs.
        users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = users_choice
        for signature in signatures:
            dispatcher.compile(signature)
        dispatcher.disable_compile()
    return any(dispatcher.stats.cache_misses for dispatcher, _ in _entry_points)


def load_kernels() -> None:
    """Load the entry points from the cache, or compile them."""
    with _loading:
        if _entry_points:
            load_through(archive_path(CPU_FEATURES), _load_from)
            _entry_points.clear()
