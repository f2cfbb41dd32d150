"""Writing and locking files, also on Windows and on network file systems."""

import errno
import os
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from filelock import BaseFileLock

DRAFT_SUFFIX = ".partial"
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)
T = TypeVar("T")


def patiently(action: Callable[[], T], seconds: float = 20.0) -> T:
    """On Windows a file cannot be replaced while it is read, nor read while it is replaced."""
    deadline, pause = time.monotonic() + seconds, 0.005
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return action()
        time.sleep(pause := min(2 * pause, 0.25))
    return action()


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def sync_folder(folder: Path) -> None:
    """Make the names in a folder last."""
    with suppress(PermissionError):  # Windows cannot open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync_folder(folder.parent)


def write_durably(path: Path, content: bytes) -> None:
    """Readers see the old file or the new one, and on return the new one survives a power cut."""
    _make_folder(path.parent)
    draft = path.with_name(f"{path.name}.{uuid.uuid4().hex}{DRAFT_SUFFIX}")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            _sync(file.fileno())
        patiently(lambda: draft.replace(path))
    finally:
        draft.unlink(missing_ok=True)
    sync_folder(path.parent)


def system_lock(path: Path, seconds: float = 0) -> "BaseFileLock | None":
    """Take a lock that ends with this process, or raise TimeoutError if another holds it.

    Returns None where there are no such locks, as on many NFS and Lustre mounts.
    """
    from filelock import FileLock

    lock = FileLock(path, fallback_to_soft=False)
    try:
        lock.acquire(timeout=seconds)
    except TimeoutError:
        raise
    except (OSError, NotImplementedError):
        return None
    return lock
