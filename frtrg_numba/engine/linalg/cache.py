"""The compile cache: machine code, tapes and series, each in a file with a checksum.

Numba's own cache does not survive a damaged file, would run changed machine code, misses edits to a
function's callees, and is lost whenever the sources are installed again. So it is not used.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding
import numba
import numpy as np
from platformdirs import user_cache_path

from ...system.console import notify
from ...system.disk import system_lock

T = TypeVar("T")

_KERNEL_PACKAGES = ("engine", "kondo")
# Those that change the machine code. A run for debugging must not leave slow kernels to the next.
_NUMBA_SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE")
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_LONGEST_WAIT = 180  # seconds, for another process that compiles


def cache_directory(cpu_features: frozenset[str]) -> Path:
    """The folder that belongs to these sources, these libraries and this CPU."""
    package = Path(__file__).resolve().parents[2]
    digest = hashlib.sha256()
    for name in _KERNEL_PACKAGES:
        for source in sorted((package / name).rglob("*.py")):
            digest.update(source.read_bytes())
    digest.update(
        (package / "core" / "model.py").read_bytes()
    )  # a kernel reads its parameters by name
    cpu = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    settings = [str(getattr(numba.config, name, None)) for name in _NUMBA_SETTINGS]
    digest.update(repr((versions, sys.platform, cpu, sorted(cpu_features), settings)).encode())
    root = Path(os.environ.get("FRTRG_CACHE_DIR") or user_cache_path("frtrg-numba"))
    return root / digest.hexdigest()[:16]


def _read(file: Path) -> Any:
    """What the file holds, or None if it is missing or damaged."""
    with suppress(OSError):
        stored = file.read_bytes()
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() == checksum:
            return pickle.loads(content)
    return None


def _write(file: Path, value: object) -> bool:
    """It appears whole, however many processes write it. Returns whether it could be written."""
    content, draft = pickle.dumps(value), file.with_name(uuid.uuid4().hex)
    with suppress(OSError):
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(file)
            return True
        finally:
            draft.unlink(missing_ok=True)
    return False


def file_for(folder: Path, key: object) -> Path:
    """Equal keys share a file if their pickles are equal."""
    return folder / hashlib.sha256(pickle.dumps(key)).hexdigest()[:32]


def remembered(folder: Path, key: object, compute: Callable[[], T]) -> T:
    """For what takes seconds at most, so that any fault just computes it."""
    if (value := _read(file := file_for(folder, key))) is None:
        _write(file, value := compute())
    return value


def _wait_for_turn(directory: Path, stack: ExitStack) -> None:
    """This only spares work."""
    with suppress(OSError):
        directory.mkdir(parents=True, exist_ok=True)
        try:
            lock = system_lock(directory / "lock")
        except TimeoutError:
            notify("waiting for another process to compile the kernels.")
            lock = system_lock(directory / "lock", _LONGEST_WAIT)
        if lock:
            stack.callback(lock.release)


def load_or_compile(file: Path, load: Callable[[T], None], compile: Callable[[], T]) -> None:
    """`compile` returns what `load` can take in a later process, or None if there is none."""
    with ExitStack() as stack:
        if (code := _read(file)) is None:
            _wait_for_turn(file.parent, stack)
            code = _read(file)
        if code is None:
            cause = f"the cache in {file.parent} is damaged; " if os.path.lexists(file) else ""
            notify(f"{cause}compiling the kernels, once; 10 to 20 seconds.")
            if (code := compile()) is not None and not _write(file, code):
                notify(
                    f"cannot write to {file.parent.parent}, so every run compiles anew. "
                    "Set FRTRG_CACHE_DIR to a writable folder."
                )
            return
    load(code)
