"""The files of a store, as Zarr sees them: in a folder, in a zip file or behind a URL."""

import asyncio
import errno
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar
from urllib.parse import urlsplit

import fsspec
from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
from zarr.storage import FsspecStore, LocalStore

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


class Remote(FsspecStore):
    """It answers the same questions about its files as a `Folder`."""

    def __init__(self, files: Any, root: str, name: str) -> None:
        wrapped = AsyncFileSystemWrapper(files, asynchronous=True)
        super().__init__(wrapped, read_only=True, path=root or "/")
        self._files, self._root, self.name = files, root.rstrip("/"), name

    def _place(self, file: str) -> str:
        return f"{self._root}/{file}" if self._root else file

    def read_file(self, file: str) -> bytes | None:
        try:
            return bytes(self._files.cat_file(self._place(file)))
        except (FileNotFoundError, KeyError):  # the latter from a zip file
            return None
        except Exception as error:  # each protocol raises its own kind
            raise StoreError(
                f"Cannot read {self.name}: {error}. Check that it is there."
            ) from error

    def size_of(self, file: str) -> int | None:
        with suppress(Exception):
            if size := self._files.size(self._place(file)):
                return int(size)
        content = self.read_file(file)  # which tells a missing file from a lost connection
        return None if content is None else len(content)

    def folders(self) -> list[str]:
        with suppress(Exception):  # a web server need not list its files
            entries = self._files.ls(self._root + "/", detail=True)
            return [PurePosixPath(e["name"]).name for e in entries if e["type"] == "directory"]
        return []


def open_remote(location: str | Path) -> Remote:
    """`location` is a URL, or the path of a zip file."""
    name = str(location)
    try:
        if isinstance(location, Path):
            files, root = fsspec.filesystem("zip", fo=name), ""
        elif urlsplit(name).path.lower().endswith(".zip") and not name.startswith("zip:"):
            # Fetched whole, since not every server lets a reader jump about in a file.
            anew = {"skip_instance_cache": True}  # since the file may have been replaced
            files, root = fsspec.url_to_fs(f"zip::simplecache::{name}", simplecache=anew)[0], ""
        else:
            files, root = fsspec.url_to_fs(name)
            if "?" in root:  # the names of its files would land in the query
                raise ValueError("only a name that ends in .zip can be followed by a query")
    except ImportError as error:
        raise StoreError(f"Cannot read {name}, since a package is missing: {error}") from error
    except Exception as error:  # each protocol raises its own kind
        raise StoreError(f"Cannot open {name}: {error}. Check the address.") from error
    if isinstance(archive := getattr(files, "zip", None), zipfile.ZipFile) and not root:
        root = _only_store_in(archive, name)
    return Remote(files, root, name)


def _only_store_in(archive: zipfile.ZipFile, name: str) -> str:
    """People zip a store's folder as often as its contents."""
    marks = [PurePosixPath(file) for file in archive.namelist()]
    roots = sorted({mark.parent.parent for mark in marks if mark.match("status/zarr.json")})
    if len(roots) > 1:
        raise StoreError(
            f"{name} holds the stores {', '.join(map(str, roots))}. "
            f"Choose one, as in zip://{roots[0]}::{name}."
        )
    return "/".join(roots[0].parts) if roots else ""
