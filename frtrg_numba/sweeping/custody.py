"""Taking hold of a store on disk for writing, without harm to what is there."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import zarr
from filelock import FileLock, Timeout

from ..errors import StoreError
from .creation import create_group
from .differences import differences
from .spec import Spec
from .store import attributes_of, open_sweep


def resumable(path: Path, spec: Spec) -> bool:
    """Whether `path` holds this sweep already. Anything else that is there is refused."""
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return False
    if changed := differences(json.loads(attributes_of(path)["spec"]), spec.describe()):
        raise StoreError(
            f"{path} holds a sweep with another spec: {'; '.join(changed)}. It was left "
            "untouched. Choose a new path; --reuse copies the points that match."
        )
    return True


@contextmanager
def storing(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"Cannot write {path}: {error.strerror or error}. What was stored before is safe. "
            "Free some space or mend the path, then run the same command again."
        ) from error


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """One writer at a time. The system frees the lock of a process that is killed."""
    lock = FileLock(path.with_name(path.name + ".lock"))
    try:
        with storing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with suppress(Timeout):
                lock.acquire(blocking=False)
    except NotImplementedError as error:
        raise StoreError(f"The file system of {path} has no locks. Choose another.") from error
    if not lock.is_locked:
        raise StoreError(
            f"Another sweep is writing {path} and holds its lock. Wait for it, stop it, "
            "or choose another path."
        )
    try:
        yield
    finally:
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()


def create(path: Path, spec: Spec, harmonics: int) -> None:
    """The store appears whole or not at all."""
    draft = path.with_name(f".{path.name}.frtrg-draft")
    shutil.rmtree(draft, ignore_errors=True)
    try:
        with storing(path):
            create_group(zarr.storage.LocalStore(draft), spec, harmonics)
            if path.exists():
                path.rmdir()
            draft.rename(path)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def open_for_writing(path: Path) -> zarr.Group:
    open_sweep(path)
    with storing(path):
        for leftover in path.rglob("*.partial"):  # of a write that a kill cut short
            leftover.unlink()
        return zarr.open_group(zarr.storage.LocalStore(path), mode="r+", zarr_format=3)
