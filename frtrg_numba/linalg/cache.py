"""The compile cache: a folder for each entry point, which appears whole and carries a checksum.

Numba's own cache does not survive a damaged file, and would run changed machine code. So Numba is
shown only a folder that has passed its checksum, or an empty one.
"""

import hashlib
import os
import pickle
import shutil
import sys
import tempfile
import uuid
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypeVar

import llvmlite.binding
import numba
from platformdirs import user_cache_path

from ..console import notify
from ..disk import system_lock

# Loads an entry point with this folder as Numba's cache, or with none. May be called again.
Loader = Callable[[Path | None], None]
T = TypeVar("T")

_KERNEL_PACKAGES = ("linalg", "compiler", "flow")
_CHECKSUM = "checksum"
_LONGEST_WAIT = 180  # seconds, for another process that compiles


def cache_directory(cpu_features: frozenset[str]) -> Path:
    """The folder that belongs to these sources, this Numba and this CPU."""
    # Numba itself notices edits only in a function's own file, not in its callees.
    package = Path(__file__).resolve().parent.parent
    digest = hashlib.sha256()
    for name in _KERNEL_PACKAGES:
        for source in sorted((package / name).rglob("*.py")):
            digest.update(source.read_bytes() + str(source.stat().st_mtime_ns).encode())
    cpu = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    target = (package, sys.version, numba.__version__, cpu, sorted(cpu_features))
    digest.update(repr(target).encode())
    root = Path(os.environ.get("FRTRG_CACHE_DIR") or user_cache_path("frtrg-numba"))
    return root / digest.hexdigest()[:16]


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for file in sorted(folder.rglob("*.nb?")):
        digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest().encode()


def _is_whole(folder: Path) -> bool:
    with suppress(OSError):
        return (folder / _CHECKSUM).read_bytes() == _checksum(folder)
    return False


def _wait_for_turn(directory: Path, stack: ExitStack) -> None:
    """This only spares work: the cache stays whole however many processes write it."""
    with suppress(OSError):
        directory.mkdir(parents=True, exist_ok=True)
        try:
            lock = system_lock(directory / "lock")
        except TimeoutError:
            notify("waiting for another process to compile the kernels.")
            lock = system_lock(directory / "lock", _LONGEST_WAIT)
        if lock:
            stack.callback(lock.release)


def _rebuild(folder: Path, load: Loader) -> bool:
    """Returns whether the cache could be written."""
    with suppress(OSError), tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        (draft := Path(scratch, "new")).mkdir()
        load(draft)
        (draft / _CHECKSUM).write_bytes(_checksum(draft))
        if not _is_whole(folder):
            with suppress(FileNotFoundError):
                folder.rename(Path(scratch, "old"))
            draft.rename(folder)
    load(None)
    return _is_whole(folder)


def _writable(folder: Path, stack: ExitStack) -> Path:
    """Numba passes over a folder that it cannot write to, for an unchecked one of its own."""
    with suppress(OSError):
        for part in filter(Path.is_dir, folder.iterdir()):
            tempfile.TemporaryFile(dir=part).close()
        return folder
    scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="frtrg-")))
    for file in folder.glob("*/*"):
        (scratch / file.parent.name).mkdir(exist_ok=True)
        shutil.copyfile(file, scratch / file.parent.name / file.name)
    return scratch


def load_all(directory: Path, loaders: Mapping[str, Loader]) -> None:
    """Load each entry point from its folder, or compile it into a new one."""

    def lacking() -> list[str]:
        return [name for name in loaders if not _is_whole(directory / name)]

    with ExitStack() as stack:
        if names := lacking():
            _wait_for_turn(directory, stack)
            names = lacking()
        if names:
            damaged = any(os.path.lexists(directory / name) for name in names)
            cause = f"the cache in {directory} is damaged; " if damaged else ""
            notify(f"{cause}compiling the kernels, once; about half a minute.")
        written = True
        for name, load in loaders.items():
            if name in names:
                written &= _rebuild(directory / name, load)
            else:
                load(_writable(directory / name, stack))
    if not written:
        notify(
            f"cannot write to {directory.parent}, so every run compiles anew. "
            "Set FRTRG_CACHE_DIR to a writable folder."
        )


def remembered(folder: Path, key: object, compute: Callable[[], T]) -> T:
    """A Python object from the cache. It takes seconds at most, so any fault just computes it."""
    file, size = folder / hashlib.sha256(pickle.dumps(key)).hexdigest()[:32], 32
    with suppress(OSError):
        stored = file.read_bytes()
        if hashlib.sha256(stored[size:]).digest() == stored[:size]:
            return pickle.loads(stored[size:])
    content, draft = pickle.dumps(value := compute()), folder / uuid.uuid4().hex
    with suppress(OSError):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)
    return value
