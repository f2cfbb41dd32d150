"""The one place that decides how kernels are compiled and where they are cached."""

import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.codegen import get_host_cpu_features
from platformdirs import user_cache_path

CPU_FEATURES = frozenset(
    (
        get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES
    ).split(",")
)

# Without Numba's runtime a kernel cannot allocate, and passing arrays costs no reference count.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy"}
_entry_points: list[tuple[Any, tuple[Any, ...]]] = []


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


def _cache_key() -> str:
    # Numba itself notices edits only in a function's own file, not in its callees.
    package = Path(__file__).resolve().parent.parent
    digest = hashlib.sha256()
    for source in sorted([*package.glob("linalg/*.py"), *package.glob("flow/*.py")]):
        digest.update(source.read_bytes() + str(source.stat().st_mtime_ns).encode())
    target = (package, sys.version, numba.__version__, numba.config.CPU_NAME, sorted(CPU_FEATURES))
    digest.update(repr(target).encode())
    return digest.hexdigest()[:16]


def cache_directory() -> Path:
    """A writable folder that belongs to these sources, this Numba and this CPU."""
    root = Path(os.environ.get("FRTRG_CACHE_DIR") or user_cache_path("frtrg-numba"))
    folder = root / _cache_key()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        print(
            f"frtrg: cannot write to {root}, so every run compiles anew. "
            "Set FRTRG_CACHE_DIR to a writable folder.",
            file=sys.stderr,
        )
        return Path(_scratch_directory().name)
    return folder


@functools.cache
def _scratch_directory() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="frtrg-")


@functools.cache
def load_kernels() -> None:
    """Load the entry points from the cache. One process at a time compiles what is missing."""
    folder = cache_directory()
    with FileLock(folder / "lock"):
        if not (folder / "complete").exists():
            print("frtrg: compiling the kernels, once; about half a minute.", file=sys.stderr)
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
        (folder / "complete").touch()
