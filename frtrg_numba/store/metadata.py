"""Recognises a store, and checks that its metadata is what the format prescribes."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec

from .. import __version__
from ..errors import FrtrgError, StoreError
from ..quantities import QUANTITIES
from .chunking import Chunking
from .creation import EVERY_CHUNK
from .description import COPIED_OPTIONS, read_description, seal
from .folder import Folder, unreadable
from .schema import FORMAT_VERSION, HARMONIC, PACKAGE, VERSION_KEY, attributes, fields_for


class _Mismatch(Exception):
    pass


def _expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise _Mismatch(f"its {what} is {found}, not {wanted}")


@contextmanager
def _checking(path: Path | None, file: str) -> Iterator[None]:
    try:
        yield
    except FrtrgError:
        raise
    except PermissionError as error:
        raise unreadable(path, error) from error
    except Exception as error:  # Zarr's parsers raise all kinds
        fault = f"is wrong: {error}" if isinstance(error, _Mismatch) else "is cut or changed"
        raise StoreError(
            f"{path} is damaged: its metadata file {file} "
            f"{fault if path and (path / file).exists() else 'is missing'}. The store was left "
            "untouched. Restore that file from a copy, or run the sweep into a new path."
        ) from error


def _recognise(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise StoreError(f"There is no store at {path}. Check the path, or run the sweep first.")
    with _checking(path, "zarr.json"):
        try:
            found = json.loads((path / "zarr.json").read_text(encoding="utf-8"))["attributes"]
            _expect("package", found["package"], PACKAGE)
        except (OSError, ValueError, KeyError, TypeError, _Mismatch):
            if all((path / name).is_dir() for name in ("status", "largest_unstored_mode")):
                raise
            raise StoreError(
                f"{path} is not a frtrg-numba store, and was left untouched. Choose another path."
            ) from None
        if (version := found[VERSION_KEY]) > FORMAT_VERSION:
            raise StoreError(
                f"{path} has the newer store format version {version}; frtrg-numba {__version__} "
                f"reads up to version {FORMAT_VERSION}. Upgrade the package."
            )
    return found


class Contents:
    """The attributes and arrays of a store. No chunk has been read yet."""

    def __init__(self, store: Any, attrs: dict[str, Any], path: Path | None = None) -> None:
        self.path, self.attrs, self._store = path, attrs, store
        with _checking(path, "zarr.json"):
            self.description = read_description(attrs)
            drive, options = json.loads(attrs["spec"])["drive"], self.description["options"]
            self.has_checksums = attrs[VERSION_KEY] != 1
            _expect("checksum", attrs.get("checksum"), seal(attrs) if self.has_checksums else None)
            for name in COPIED_OPTIONS:
                _expect(name, attrs.get(name), options.get(name))
            self.dimensions = tuple(self.description["dimensions"])
            self.fields = fields_for(options["g_osc"], "interpolate" in options, attrs[VERSION_KEY])
            self.parameters = {name: drive[name] for name in drive if name in QUANTITIES}  # stored
        self.arrays: dict[str, Any] = {}
        self.sizes: dict[str, int] = {}
        for name in (*self.parameters, HARMONIC):
            with _checking(path, f"{name}/zarr.json"):
                self._open_coordinate(name)
        for name in reversed(self.fields):  # status first
            with _checking(path, f"{name}/zarr.json"):
                self._open_variable(name)
        self.harmonics = self.sizes[HARMONIC] - 1
        self.chunking = Chunking(self.arrays["status"].shape, self.arrays["status"].chunks)

    @classmethod
    def open(cls, path: Path, writable: bool = False) -> "Contents":
        return cls(Folder(path, read_only=not writable), _recognise(path), path)

    def commit(self) -> None:
        """Put on the disk what has been assigned to the arrays."""
        if self.path:
            self._store.commit()

    def replace_attributes(self, attrs: dict[str, Any]) -> None:
        zarr.open_group(self._store, mode="r+").attrs.put(attrs)
        self.commit()
        self.attrs = attrs

    def dimensions_of(self, name: str) -> tuple[str, ...]:
        return tuple(self.arrays[name].metadata.dimension_names or ())

    def _open(self, name: str) -> Any:
        array: Any = zarr.Array.open(zarr.storage.StorePath(self._store, name))
        checked = any(isinstance(codec, Crc32cCodec) for codec in array.compressors)
        _expect("use of a checksum", checked, self.has_checksums)
        self.arrays[name] = array.with_config(EVERY_CHUNK)
        return array

    def _expect_unit(self, name: str, lab_unit: str | None = None) -> None:
        wanted = lab_unit or attributes(name, self.attrs["unit"])["units"]
        _expect("unit", self.arrays[name].attrs["units"], wanted)

    def _open_coordinate(self, name: str) -> None:
        array = self._open(name)
        own = name in (*self.dimensions, HARMONIC)
        along = (name,) if own else ("point",) * array.ndim
        _expect("list of dimensions", self.dimensions_of(name), along)
        _expect("type", array.dtype, np.dtype("int64" if name == HARMONIC else "float64"))
        for dimension in along:
            _expect("shape", array.shape, (self.sizes.setdefault(dimension, array.shape[0]),))
        if name != HARMONIC:
            described = self.parameters[name]
            self._expect_unit(name, described["unit"] if isinstance(described, dict) else None)

    def _open_variable(self, name: str) -> None:
        array, field = self._open(name), self.fields[name]
        along = self.dimensions + (HARMONIC,) * field.by_harmonic
        _expect("list of dimensions", self.dimensions_of(name), along)
        sizes = tuple(self.sizes[dimension] for dimension in along)
        if array.shape != sizes:
            files = [each for each in self.arrays if each in along] or ["its coordinates"]
            raise _Mismatch(f"its shape is {array.shape}, but {', '.join(files)} give {sizes}")
        chunks = self.arrays["status"].chunks + sizes[len(self.dimensions) :]
        if array.chunks != chunks:
            raise _Mismatch(f"its chunks are {array.chunks}, but status/zarr.json gives {chunks}")
        _expect("type", array.dtype, np.dtype("T" if field.dtype is str else field.dtype))
        _expect("fill value", str(array.fill_value), str(np.array(field.fill, field.dtype)))
        self._expect_unit(name)
