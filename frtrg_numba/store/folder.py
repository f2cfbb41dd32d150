"""The folder of a store, as Zarr sees it: synced to disk, and patient with readers."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from zarr.storage import LocalStore

from ..disk import patiently, write_durably
from ..errors import StoreError


class Folder(LocalStore):
    """Zarr's own store never syncs, and gives up at once on a file that another process holds."""

    def __init__(self, root: Path, *, read_only: bool = False) -> None:
        super().__init__(root, read_only=read_only)
        self._staged: dict[Path, bytes] = {}

    def set_sync(self, key: str, value: Any) -> None:
        """Takes effect at the next `commit`."""
        self._check_writable()
        self._staged[self.root / key] = value.to_bytes()

    async def set(self, key: str, value: Any) -> None:
        self.set_sync(key, value)

    def commit(self) -> None:
        staged, self._staged = self._staged, {}
        with storing(self.root):
            write_durably(staged)

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        def read() -> Any:
            return self.get_sync(key, prototype=prototype, byte_range=byte_range)

        return await asyncio.to_thread(patiently, read, 2.0)


@contextmanager
def storing(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"Cannot write {path}: {error.strerror or error}. What was stored before is safe. "
            "Free some space or mend the path, then run the same command again."
        ) from error


def unreadable(path: object, error: OSError) -> StoreError:
    """Not damage: the file may be whole, and must not be written anew."""
    return StoreError(
        f"Cannot read {error.filename or path}: {error.strerror or error}. "
        "Check the permissions, and that the file system is mounted."
    )
