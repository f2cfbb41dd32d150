"""Recognises a store, and reads and writes the attributes that say what it holds.

They stand in the group `sweep`, and again in the root, where plain xarray shows them. Only the
former count, since `to_zarr(mode="a")` replaces the latter. Formats 1 and 2 have only the root's.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import __version__
from ...core.errors import FrtrgError, StoreError
from ...core.model import DEFAULTS
from .folder import Folder, Remote, unreadable
from .schema import DRIVES, FORMAT_VERSION, OWN_GROUP, PACKAGE, SELF_CHECK_KEYS, VERSION_KEY

_LONGEST_LISTED = 1000  # a longer axis stands in the description as a digest
COPIED_OPTIONS = ("scheme", "unit", "tol", "interpolate", "g_factor")  # which are attributes too
_SEALED = ("spec", "scheme", "unit", "tol", "unit_uev")
_OTHER_DRIVES = "the function now gives other drives"
ROOT_FILE, OWN_FILE = "zarr.json", f"{OWN_GROUP}/zarr.json"
_NOT_THE_USERS = (
    *("package", "package_version", VERSION_KEY, "spec", "unit_uev", "checksum", "coordinates"),
    *COPIED_OPTIONS,
    *SELF_CHECK_KEYS,
)


def describe_values(numbers: NDArray, unit: str | None) -> Any:
    """The values of one parameter, as JSON."""
    if numbers.size <= _LONGEST_LISTED and numbers.ndim < 2 and numbers.dtype.kind != "c":
        values = numbers.tolist()
    else:
        content = numbers.astype(numbers.dtype.newbyteorder("<")).tobytes()
        values = f"{numbers.size} values, SHA-256 {_digest(content)}"
    return values if unit is None else {"values": values, "unit": unit}


def listed_values(described: Any) -> NDArray | None:
    """The numbers that `describe_values` was given, unless it made a digest of them."""
    values = described["values"] if isinstance(described, dict) else described
    return None if isinstance(values, str) else np.array(values, float)


def read_description(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """A parameter that came after the store was written has its default."""
    description = json.loads(attributes["spec"])
    for name, default in DEFAULTS.items():
        description["drive"].setdefault(name, default)
    return description


def seal(attributes: dict[str, Any]) -> str:
    """A checksum of the attributes that say what the numbers mean. Zarr has none for them."""
    return _digest(json.dumps([attributes.get(name) for name in _SEALED]).encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def differences(stored: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    found = []
    for key in {**stored, **wanted}:
        old, new = stored.get(key), wanted.get(key)
        if key in ("drive", "options"):
            found += differences(stored[key], wanted[key])
        elif old != new and key in DRIVES and old and new:
            found += [_OTHER_DRIVES] * (_OTHER_DRIVES not in found)
        elif old != new and key not in DRIVES:
            if isinstance(old, list) and isinstance(new, list) and len(old) == len(new) > 4:
                index = next(
                    i for i, pair in enumerate(zip(old, new, strict=True)) if pair[0] != pair[1]
                )
                key, old, new = f"{key}[{index}]", old[index], new[index]
            found.append(f"{key} is {_brief(old)} in the store and {_brief(new)} now")
    return found


def _brief(value: Any) -> str:
    if isinstance(value, dict):
        return f"{_brief(value['values'])} {value['unit']}"
    if isinstance(value, list) and len(value) > 4:
        return f"{len(value)} values from {value[0]} to {value[-1]}"
    return "not set" if value is None else str(value)


Files = Folder | Remote


class Mismatch(Exception):
    pass


class ErasedError(StoreError):
    """A store of format 1 or 2 has lost the only copy of its attributes."""


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise Mismatch(f"its {what} is {found}, not {wanted}")


@contextmanager
def checking(files: Files | None, file: str) -> Iterator[None]:
    """Blames whatever goes wrong on this metadata file."""
    try:
        yield
    except FrtrgError:
        raise
    except PermissionError as error:
        raise unreadable(files and files.name, error) from error
    except Exception as error:  # Zarr's parsers raise all kinds
        if files is None:
            raise
        fault = f"is wrong: {error}" if isinstance(error, Mismatch) else "is cut or changed"
        raise StoreError(
            f"{files.name} is damaged: its metadata file {file} "
            f"{'is missing' if files.size_of(file) is None else fault}. The store was left "
            "untouched. Restore that file from a copy, or run the sweep into a new path."
        ) from error


def read_group(files: Files, file: str) -> dict[str, Any]:
    return {"attributes": {}, **json.loads(files.read_file(file) or b"")}


def _attributes_in(files: Files, file: str) -> dict[str, Any]:
    with checking(files, file):
        found = dict(read_group(files, file)["attributes"])
        if found.get("package") == PACKAGE and (version := found[VERSION_KEY]) > FORMAT_VERSION:
            raise StoreError(
                f"{files.name} has the newer store format version {version}; frtrg-numba "
                f"{__version__} reads up to version {FORMAT_VERSION}. Upgrade the package."
            )
    return found


def _looks_like_a_store(files: Files) -> bool:
    if any(files.size_of(f"{name}/zarr.json") for name in ("largest_unstored_mode", "g_osc_error")):
        return True
    try:
        return bool(read_group(files, ROOT_FILE)["attributes"]["package"] == PACKAGE)
    except (ValueError, KeyError, TypeError):
        return False


def read_attributes(files: Files) -> dict[str, Any]:
    """The store's own attributes, with any that its user has added."""
    if not _looks_like_a_store(files):
        raise StoreError(
            f"{files.name} is not a frtrg-numba store, and was left untouched. Choose another path."
        )
    found, file = _attributes_in(files, ROOT_FILE), ROOT_FILE
    if any(files.size_of(each) for each in (OWN_FILE, f"{OWN_GROUP}/reason/zarr.json")):
        added = {name: value for name, value in found.items() if name not in _NOT_THE_USERS}
        found, file = _attributes_in(files, OWN_FILE) | added, OWN_FILE
    elif not found.keys() & {"package", "spec"}:
        raise ErasedError(
            f"{files.name} has lost its spec, as a store of format 1 or 2 does when xarray saves a "
            "variable into it. Its results are safe. Run its sweep again to restore the spec."
        )
    with checking(files, file):
        expect("package", found["package"], PACKAGE)
    return found


def file_of_attributes(attrs: dict[str, Any]) -> str:
    return ROOT_FILE if attrs[VERSION_KEY] < 3 else OWN_FILE


def still_holds(files: Files, attrs: dict[str, Any]) -> bool:
    """Whether the sweep with these attributes is still at its place."""
    try:
        now = read_group(files, file_of_attributes(attrs))["attributes"]
    except ValueError:
        return False
    if "spec" not in now:  # as while xarray computes a variable to save it into an old store
        return files.size_of(OWN_FILE) is None
    return all(now.get(name) == attrs[name] for name in ("spec", VERSION_KEY))


def write_attributes(folder: Folder, attrs: dict[str, Any]) -> None:
    """Rewrites the files that differ, and keeps what the user has added to them."""
    for file in dict.fromkeys([file_of_attributes(attrs), ROOT_FILE]):
        with checking(folder, file):
            group = read_group(folder, file)
        added = {k: v for k, v in group["attributes"].items() if k not in _NOT_THE_USERS}
        if group["attributes"] != (wanted := attrs | added):
            folder.stage(file, json.dumps(group | {"attributes": wanted}, indent=2).encode())
    folder.commit()
