"""Writing and locking files, also on Windows and on network file systems."""

import errno
import os
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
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


def _sync(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise
    finally:
        os.close(descriptor)


def sync_folder(folder: Path) -> None:
    """Make the names in a folder last."""
    with suppress(PermissionError):  # Windows cannot open a folder
        _sync(folder, os.O_RDONLY)


def write_durably(root: Path, files: Mapping[Path, bytes]) -> None:
    """Readers see each file old or new, and on return the new ones survive a power cut.

    Missing folders are made beneath `root`, but never `root` itself, which may have been moved.
    Each step is done for all files before the next, so that the disk serves them together.
    """
    folders = {path.parent for path in files}
    for folder in sorted({above for path in files for above in path.parents}):
        if root in folder.parents and not folder.is_dir():
            folder.mkdir()
            folders.add(folder.parent)
    suffix = f".{uuid.uuid4().hex}{DRAFT_SUFFIX}"
    drafts = {path: path.with_name(path.name + suffix) for path in files}
    try:
        for path, draft in drafts.items():
            draft.write_bytes(files[path])
        for draft in drafts.values():
            _sync(draft, os.O_RDWR)
        for path, draft in drafts.items():
            patiently(partial(draft.replace, path))
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    for folder in folders:
        sync_folder(folder)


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
