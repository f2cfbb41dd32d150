"""The folder of a store, as Zarr sees it: synced to disk, and patient with readers."""

import asyncio
import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from zarr.storage import LocalStore

from ...core.errors import StoreError
from ...system.disk import patiently, write_durably

_FORBIDDEN = (errno.EACCES, errno.EPERM, errno.EROFS)
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
T = TypeVar("T")


class Folder(LocalStore):
    """Zarr's own store never syncs, and gives up at once on a file that another process holds."""

    def __init__(self, root: Path, *, read_only: bool = False) -> None:
        super().__init__(root, read_only=read_only)
        self.name = str(root)
        self._staged: dict[Path, bytes] = {}

    def read_file(self, file: str) -> bytes | None:
        return self._if_there(lambda: patiently((self.root / file).read_bytes, 2.0))

    def size_of(self, file: str) -> int | None:
        return self._if_there(lambda: (self.root / file).stat().st_size)

    def _if_there(self, look: Callable[[], T]) -> T | None:
        try:
            return look()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise unreadable(self.root, error) from error

    def folders(self) -> list[str]:
        return [path.parent.name for path in self.root.glob("*/zarr.json")]

    def stage(self, file: str, content: bytes) -> None:
        """Takes effect at the next `commit`."""
        self._check_writable()
        self._staged[self.root / file] = content

    def set_sync(self, key: str, value: Any) -> None:
        self.stage(key, value.to_bytes())

    async def set(self, key: str, value: Any) -> None:
        self.set_sync(key, value)

    def commit(self) -> None:
        staged, self._staged = self._staged, {}
        with storing(self.root):
            write_durably(self.root, staged)

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        def read() -> Any:
            return self.get_sync(key, prototype=prototype, byte_range=byte_range)

        return await asyncio.to_thread(patiently, read, 2.0)


class ReadOnlyError(StoreError):
    """Writing is forbidden there."""


@contextmanager
def storing(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fault = f"Cannot write {path}: {error.strerror or error}. What was stored before is safe."
        if error.errno in _FORBIDDEN:
            raise ReadOnlyError(
                f"{fault} Make it and its folder writable, or choose another path; --reuse copies "
                "the points that are done."
            ) from error
        mend = "Free some space" if error.errno in _FULL else "Check the path and its disk"
        raise StoreError(f"{fault} {mend}, then run the same command again.") from error


def unreadable(path: object, error: OSError) -> StoreError:
    """Not damage: the file may be whole, and must not be written anew."""
    return StoreError(
        f"Cannot read {error.filename or path}: {error.strerror or error}. "
        "Check the permissions, and that the file system is mounted."
    )
