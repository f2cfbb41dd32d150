"""The folder of a store, as Zarr sees it: synced to disk, and patient with readers."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from zarr.storage import LocalStore

from ..disk import patiently, write_durably
from ..errors import StoreError


class Folder(LocalStore):
    """Zarr's own store never syncs, and gives up at once on a file that another process holds."""

    async def set(self, key: str, value: Any) -> None:
        await asyncio.to_thread(self.set_sync, key, value)

    async def set_if_not_exists(self, key: str, value: Any) -> None:
        if not await self.exists(key):  # there is one writer, and not always a hard link
            await self.set(key, value)

    def set_sync(self, key: str, value: Any) -> None:
        self._check_writable()
        write_durably(self.root / key, value.to_bytes())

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
