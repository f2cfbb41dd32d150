"""The compile cache: one archive, which is replaced whole and carries checksums.

Numba's own cache does not survive a damaged file, and would run changed machine code. So Numba only
ever sees a private copy that has passed the checksums.
"""

import hashlib
import io
import os
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

import llvmlite.binding
import numba
from platformdirs import user_cache_path

from ..console import notify
from ..disk import system_lock, write_durably

_KERNEL_PACKAGES = ("linalg", "flow")
_LONGEST_WAIT = 180  # seconds, for another process that compiles


def archive_path(cpu_features: frozenset[str]) -> Path:
    """The archive that belongs to these sources, this Numba and this CPU."""
    # Numba itself notices edits only in a function's own file, not in its callees.
    package = Path(__file__).resolve().parent.parent
    digest = hashlib.sha256()
    for name in _KERNEL_PACKAGES:
        for source in sorted((package / name).glob("*.py")):
            digest.update(source.read_bytes() + str(source.stat().st_mtime_ns).encode())
    cpu = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    digest.update(
        repr((package, sys.version, numba.__version__, cpu, sorted(cpu_features))).encode()
    )
    root = Path(os.environ.get("FRTRG_CACHE_DIR") or user_cache_path("frtrg-numba"))
    return root / f"kernels-{digest.hexdigest()[:16]}.zip"


def _unpack(archive: Path, folder: Path) -> bool:
    try:
        with zipfile.ZipFile(archive) as packed:
            packed.extractall(folder)
            return bool(packed.namelist())
    except Exception:  # a changed byte can raise nearly anything
        shutil.rmtree(folder, ignore_errors=True)
        return False


def _pack(folder: Path, archive: Path) -> None:
    with zipfile.ZipFile(content := io.BytesIO(), "w") as packed:
        for file in sorted(folder.rglob("*.nb?")):
            packed.write(file, file.relative_to(folder))
    try:
        write_durably(archive, content.getvalue())
    except OSError:
        notify(
            f"cannot write to {archive.parent}, so every run compiles anew. "
            "Set FRTRG_CACHE_DIR to a writable folder."
        )


def _wait_for_turn(archive: Path, stack: ExitStack) -> None:
    """This only spares work: the archive is whole however many processes write it."""
    with suppress(OSError):
        archive.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock = system_lock(archive.with_suffix(".lock"))
        except TimeoutError:
            notify("waiting for another process to compile the kernels.")
            lock = system_lock(archive.with_suffix(".lock"), _LONGEST_WAIT)
        if lock:
            stack.callback(lock.release)


def load_through(archive: Path, load: Callable[[Path], bool]) -> None:
    """`load` takes a folder for Numba's cache, and says whether it had to compile anything."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="frtrg-")), "kernels")
        if not _unpack(archive, folder):
            _wait_for_turn(archive, stack)
            if not _unpack(archive, folder):
                cause = f"the cache {archive} is damaged; " if os.path.exists(archive) else ""  # noqa: PTH110
                notify(f"{cause}compiling the kernels, once; about half a minute.")
        if load(folder):
            _pack(folder, archive)
