"""The arrays and attributes of an empty store."""

import json
import re
import shutil
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import Crc32cCodec, ZstdCodec

from ... import __version__
from ...core.errors import InputError
from ...core.quantities import SCALES
from ...system.disk import patiently, sync_folder, write_durably
from .attributes import COPIED_OPTIONS, seal
from .chunking import chunk_shape
from .folder import storing
from .schema import (
    DRIVES,
    FORMAT_VERSION,
    HARMONIC,
    OWN_GROUP,
    PACKAGE,
    STORED,
    VERSION_KEY,
    VOLTAGE_MODES,
    attributes,
    folder_of,
    stored_for,
)

_ZSTD_LEVEL = -1  # the digits of results do not compress at any level, and zeros do at each
# By default Zarr leaves out a chunk of fill values, which could not be told from a lost one.
EVERY_CHUNK: Any = {"write_empty_chunks": True}

_AMBIGUOUS = ("phase", "scale", "height")  # in a user's function, they need not be those of a pulse
_WINDOWS_DEVICES = r"con|prn|aux|nul|com\d|lpt\d"


class Coordinate(NamedTuple):
    numbers: NDArray
    dimensions: tuple[str, ...]
    unit: str | None = None  # a lab unit


class Blueprint(NamedTuple):
    description: dict[str, Any]
    coordinates: dict[str, Coordinate]
    shape: tuple[int, ...]
    title: str
    unit_uev: float | None


def attributes_of(blueprint: Blueprint, version: int = FORMAT_VERSION) -> dict[str, Any]:
    options = blueprint.description["options"]
    described = {
        "package": PACKAGE,
        "package_version": __version__,
        VERSION_KEY: version,
        "spec": json.dumps(blueprint.description),
        "title": blueprint.title,
        **{name: options[name] for name in COPIED_OPTIONS if name in options},
        **({} if blueprint.unit_uev is None else {"unit_uev": blueprint.unit_uev}),
    }
    return described | ({"checksum": seal(described)} if version > 1 else {})


def empty_store(blueprint: Blueprint, harmonics: int) -> dict[str, Any]:
    """The files, by name, as Zarr's `MemoryStore` holds them."""
    files: dict[str, Any] = {}
    options, dimensions = blueprint.description["options"], blueprint.description["dimensions"]
    store, described = zarr.storage.MemoryStore(files), attributes_of(blueprint)
    group = zarr.create_group(store, zarr_format=3, attributes=described)
    group.create_group(OWN_GROUP, attributes=described)

    def add(name: str, along: list[str], notes: dict[str, Any], **layout: Any) -> zarr.Array:
        return group.create_array(
            folder_of(name),
            dimension_names=along,
            attributes=notes,
            compressors=[ZstdCodec(level=_ZSTD_LEVEL), Crc32cCodec()],
            config=EVERY_CHUNK,
            **layout,
        )

    for name, (numbers, along, unit) in blueprint.coordinates.items():
        notes = attributes(name, options["unit"]) | ({"units": unit} if unit else {})
        if name in blueprint.description["drive"].get("arguments", ()) and name in _AMBIGUOUS:
            notes["long_name"] = name
        whole = {"chunks": numbers.shape} if name in DRIVES else {}
        add(name, [*along], notes, data=numbers, fill_value=np.nan, **whole)
    notes = {"long_name": "n of exp(-inΩt)", "units": "1"}
    add(HARMONIC, [HARMONIC], notes, data=np.arange(harmonics + 1), fill_value=-1)

    others = [name for name, each in blueprint.coordinates.items() if each.dimensions != (name,)]
    others = [name for name in others if name != VOLTAGE_MODES]  # which has an axis of its own
    for name, stored in stored_for(options).items():
        extra = (harmonics + 1,) * stored.by_harmonic
        array = add(
            name,
            dimensions + [HARMONIC] * stored.by_harmonic,
            attributes(name, options["unit"]) | {"coordinates": " ".join(sorted(others))},
            shape=blueprint.shape + extra,
            chunks=chunk_shape(blueprint.shape, harmonics) + extra,
            dtype=stored.dtype,
            fill_value=stored.fill,
        )
        if name == "status":  # so that a missing chunk of it is always damage
            array[...] = stored.fill
    # xarray warns without this summary, and Zarr that its standard does not define one yet.
    with warnings.catch_warnings(action="ignore"):
        zarr.consolidate_metadata(store)
    return files


def _check_names(coordinates: list[str]) -> None:
    """Each gets a folder, and a store must survive a copy to macOS or Windows."""
    names = {*coordinates, *STORED, *SCALES, HARMONIC, OWN_GROUP}
    for name in coordinates:
        twins = sorted(other for other in names - {name} if other.casefold() == name.casefold())
        if twins or re.fullmatch(_WINDOWS_DEVICES, name, re.IGNORECASE):
            why = (
                f"is {twins[0]!r} too, where letter case is ignored" if twins else "Windows forbids"
            )
            raise InputError(
                f"A store would need a folder {name!r}, which {why}. Rename that argument of the "
                "function."
            )


def create(path: Path, blueprint: Blueprint, harmonics: int) -> None:
    """The store appears whole or not at all."""
    _check_names([*blueprint.coordinates])
    draft = path.with_name(f".{path.name}.frtrg-draft")
    shutil.rmtree(draft, ignore_errors=True)
    try:
        with storing(path):
            files = empty_store(blueprint, harmonics)
            write_durably(
                path.parent, {draft / name: file.to_bytes() for name, file in files.items()}
            )
            if path.exists():
                path.rmdir()
            patiently(lambda: draft.rename(path))
            sync_folder(path.parent)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
