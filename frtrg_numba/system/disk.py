"""Finding, writing and locking files, also on Windows and on network file systems."""

import csv
import errno
import os
import re
import stat
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from ..core.errors import InputError

Location = str | PathLike[str]

# `Path` turns "s3://bucket" into "s3:/bucket". A single letter is a Windows drive.
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+]+)(:[/\\]|::)")
DRAFT_SUFFIX = ".partial"
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)
T = TypeVar("T")


def _as_text(location: Location) -> str:
    if not isinstance(location, str | PathLike):
        raise InputError(f"Give a path or a URL, not an object of type {type(location).__name__}.")
    return fspath(location)


def local_path(location: Location) -> Path | None:
    """The path that a location stands for; None if it is a URL other than file://."""
    text = _as_text(location)
    if not (scheme := _SCHEME.match(text)):
        return Path(text).expanduser()
    if scheme[1].lower() != "file":
        return None
    from urllib.request import url2pathname

    return Path(url2pathname(re.sub(r"^file:(//(localhost(?=/))?)?", "", text, flags=re.I)))


def path_to_write(location: Location) -> Path:
    if (path := local_path(location)) is None:
        raise InputError(
            f"Cannot write to the URL {location}. Only a file system can lock and replace files "
            "safely. Give a path or a file:// URL, and upload the result afterwards."
        )
    return path


if TYPE_CHECKING:
    from filelock import BaseFileLock


def patiently(action: Callable[[], T], seconds: float = 20.0) -> T:
    """On Windows a file cannot be replaced while it is read, nor read while it is replaced."""
    deadline, pause = time.monotonic() + seconds, 0.005
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return action()
        time.sleep(pause := min(2 * pause, 0.25))
    return action()


def _flush(descriptor: int) -> None:
    if sys.platform == "darwin":  # whose fsync stops at the disk's own cache
        import fcntl

        with suppress(OSError):  # a network's file system may lack it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _sync(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        _flush(descriptor)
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


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which then takes the place and the permissions of the file at `path`."""
    target = Path(os.path.realpath(path := path_to_write(path)))
    draft = target.with_name(f".{os.getpid()}.{path.name}")
    try:
        if path.exists() and not (path.is_file() or path.is_dir()):  # a pipe, or a device
            yield path
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        mode = stat.S_IMODE(target.stat().st_mode) if target.is_file() else None
        if mode is not None:
            draft.touch(0o600)  # since the file may be private
        yield draft
        if mode is not None:
            draft.chmod(mode)
        patiently(lambda: draft.replace(target), 3)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check the path and the free space."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def as_cell(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """With a byte-order mark, by which spreadsheets know that µ is UTF-8."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(
            [as_cell(cell) if isinstance(cell, str) else cell for cell in row]
            for row in (header, *rows)
        )
