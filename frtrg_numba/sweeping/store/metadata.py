"""Opens a store, and checks that its metadata is what the format prescribes."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec

from ...core.errors import StoreError
from ...system.disk import Location, local_path
from .attributes import (
    COPIED_OPTIONS,
    Files,
    Mismatch,
    checking,
    expect,
    file_of_attributes,
    read_attributes,
    read_description,
    seal,
    still_holds,
    write_attributes,
)
from .chunking import Chunking
from .creation import EVERY_CHUNK
from .folder import Folder, Remote, open_remote
from .schema import (
    DRIVE_HARMONIC,
    DRIVES,
    HARMONIC,
    VERSION_KEY,
    VOLTAGE_MODES,
    attributes,
    folder_of,
    parameters_in,
    stored_for,
)


def open_to_read(location: Location) -> "Contents":
    if (path := local_path(location)) is None:
        files: Files = open_remote(str(location))
    elif not path.exists():
        raise StoreError(f"There is no store at {path}. Check the path, or run the sweep first.")
    elif path.is_file() and zipfile.is_zipfile(path):
        files = open_remote(path.absolute())
    else:
        files = Folder(path.absolute(), read_only=True)
    return Contents(files, read_attributes(files))


class Contents:
    """The attributes and arrays of a store. No chunk has been read yet."""

    def __init__(self, store: Any, attrs: dict[str, Any]) -> None:
        self.attrs, self._store = attrs, store
        self.files = store if isinstance(store, Folder | Remote) else None  # None in memory
        self.name = self.files.name if self.files else "The sweep in memory"
        with checking(self.files, file_of_attributes(attrs)):
            self.version, self.description = attrs[VERSION_KEY], read_description(attrs)
            drive, options = json.loads(attrs["spec"])["drive"], self.description["options"]
            self.has_checksums = self.version != 1
            expect("checksum", attrs.get("checksum"), seal(attrs) if self.has_checksums else None)
            for name in COPIED_OPTIONS:
                expect(name, attrs.get(name), options.get(name))
            self.dimensions = tuple(self.description["dimensions"])
            self.variables = stored_for(options, self.version)
            self.parameters = {name: drive[name] for name in parameters_in(drive)}  # stored
            self.parameters |= {name: drive[name] for name in DRIVES if name in drive}
        self.arrays: dict[str, Any] = {}
        self.sizes: dict[str, int] = {}
        for name in (*self.parameters, HARMONIC):
            with checking(self.files, f"{name}/zarr.json"):
                self._open_coordinate(name)
        for name in reversed(self.variables):  # status first
            with checking(self.files, f"{folder_of(name, self.version)}/zarr.json"):
                self._open_variable(name)
        self.harmonics = self.sizes[HARMONIC] - 1
        self.chunking = Chunking(self.arrays["status"].shape, self.arrays["status"].chunks)

    def check_in_place(self) -> None:
        """Chunks are found by their paths, at which another sweep may stand by now."""
        if self.files and not still_holds(self.files, self.attrs):
            mend = (
                "Open it again; .load() keeps a dataset's values in memory."
                if self.files.read_only
                else "The sweep has stopped. Run it again with the store's new path to resume."
            )
            raise StoreError(f"{self.name} was moved, deleted or replaced while in use. {mend}")

    @contextmanager
    def in_place(self) -> Iterator[None]:
        """Checks afterwards, and also before it lets a store's error pass, which it may explain."""
        try:
            yield
        except StoreError:
            self.check_in_place()
            raise
        self.check_in_place()

    def commit(self) -> None:
        """Put on the disk what has been assigned to the arrays."""
        if isinstance(self.files, Folder):
            self.check_in_place()
            with self.in_place():
                self.files.commit()

    def replace_attributes(self, attrs: dict[str, Any]) -> None:
        if isinstance(self.files, Folder):
            self.check_in_place()
            write_attributes(self.files, attrs)
        self.attrs = attrs

    def dimensions_of(self, name: str) -> tuple[str, ...]:
        return tuple(self.arrays[name].metadata.dimension_names or ())

    def _open(self, name: str) -> Any:
        array: Any = zarr.Array.open(
            zarr.storage.StorePath(self._store, folder_of(name, self.version))
        )
        checked = any(isinstance(codec, Crc32cCodec) for codec in array.compressors)
        expect("use of a checksum", checked, self.has_checksums)
        self.arrays[name] = array.with_config(EVERY_CHUNK)
        return array

    def _expect_unit(self, name: str, lab_unit: str | None = None) -> None:
        wanted = lab_unit or attributes(name, self.attrs["unit"])["units"]
        expect("unit", self.arrays[name].attrs["units"], wanted)

    def _open_coordinate(self, name: str) -> None:
        array = self._open(name)
        own = name in (*self.dimensions, HARMONIC)
        along = (name,) if own else ("point",) * array.ndim
        if name in DRIVES:
            used = {
                d for n in self.description["drive"]["arguments"] for d in self.dimensions_of(n)
            }
            along = (*filter(used.__contains__, self.dimensions), DRIVE_HARMONIC)[: array.ndim]
        expect("list of dimensions", self.dimensions_of(name), along)
        expect(
            "type",
            array.dtype,
            np.dtype({HARMONIC: "int64", VOLTAGE_MODES: "complex128"}.get(name, "float64")),
        )
        expect("shape", array.shape, tuple(map(self.sizes.setdefault, along, array.shape)))
        if name != HARMONIC:
            described = self.parameters[name]
            self._expect_unit(name, described["unit"] if isinstance(described, dict) else None)

    def _open_variable(self, name: str) -> None:
        array, stored = self._open(name), self.variables[name]
        along = self.dimensions + (HARMONIC,) * stored.by_harmonic
        expect("list of dimensions", self.dimensions_of(name), along)
        sizes = tuple(self.sizes[dimension] for dimension in along)
        if array.shape != sizes:
            files = [each for each in self.arrays if each in along] or ["its coordinates"]
            raise Mismatch(f"its shape is {array.shape}, but {', '.join(files)} give {sizes}")
        chunks = self.arrays["status"].chunks + sizes[len(self.dimensions) :]
        if array.chunks != chunks:
            raise Mismatch(f"its chunks are {array.chunks}, but status/zarr.json gives {chunks}")
        expect("type", array.dtype, np.dtype("T" if stored.dtype is str else stored.dtype))
        expect("fill value", str(array.fill_value), str(np.array(stored.fill, stored.dtype)))
        self._expect_unit(name)
