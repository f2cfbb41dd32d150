"""A store that is only read: in a zip file, or behind any URL that fsspec knows."""

import zipfile
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import urlsplit

import fsspec
from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
from zarr.storage import FsspecStore

from ...core.errors import StoreError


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
            files, root = fsspec.url_to_fs(f"zip::simplecache::{name}")[0], ""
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
