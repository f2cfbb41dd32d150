"""Creating, recognising and opening stores."""

import json
import math
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from filelock import FileLock, Timeout

from .. import __version__
from ..errors import StoreError
from .schema import FORMAT_VERSION, HARMONIC, Status, attributes, fields_for
from .spec import Spec

_VERSION_KEY = "store_format_version"


def _attributes_of(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise StoreError(f"There is no store at {path}. Check the path, or run the sweep first.")
    try:
        found = json.loads((path / "zarr.json").read_text(encoding="utf-8"))["attributes"]
        ours, version = found["package"] == "frtrg-numba", int(found[_VERSION_KEY])
    except (OSError, ValueError, KeyError, TypeError):
        ours = False
    if not ours:
        raise StoreError(
            f"{path} is not a frtrg-numba store, and was left untouched. Choose another path."
        )
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{path} has the newer store format version {version}; frtrg-numba {__version__} "
            f"reads up to version {FORMAT_VERSION}. Upgrade the package."
        )
    return found


def open_sweep(store: str | PathLike[str]) -> xr.Dataset:
    """Open a store as a lazy `xarray.Dataset`, also while a sweep writes it.

    Points that are not computed yet read as NaN.
    """
    path = Path(store).expanduser()
    _attributes_of(path)
    try:
        dataset = as_dataset(zarr.storage.LocalStore(path, read_only=True))
        missing = set(fields_for(g_osc=False)) - set(dataset.data_vars)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        missing = {f"what it needs ({error})"}
    if missing:
        raise StoreError(f"{path} is damaged: it lacks {min(missing)}. Restore it from a copy.")
    return dataset


def as_dataset(store: Any) -> xr.Dataset:
    dataset = xr.open_zarr(store, consolidated=False, zarr_format=3)
    # The status is read now, so that all values that are read later are at least as new. It is
    # read here, since the workers of a default client may not see this file system.
    for name in ("status", *(set(dataset.coords) - set(dataset.indexes))):
        dataset.variables[name].load(scheduler="synchronous")
    return dataset[[name for name in fields_for(g_osc=True) if name in dataset]]


def count_points(dataset: xr.Dataset) -> dict[str, int]:
    status = dataset["status"].values
    converged = dataset["converged"].compute(scheduler="synchronous").values
    counts = {"total": status.size}
    for state in (Status.DONE, Status.FAILED, Status.PENDING):
        counts[state.name.lower()] = int((status == state).sum())
    return counts | {"unconverged": int(((status == Status.DONE) & ~converged).sum())}


def chunk_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Small enough to rewrite every few seconds, and large enough to keep the files few."""
    most, chunk = min(max(2048, math.prod(shape) // 150), 32768), list(shape)
    while math.prod(chunk) > most:
        longest = chunk.index(max(chunk))
        chunk[longest] = (chunk[longest] + 1) // 2
    return tuple(chunk)


def create_group(store: Any, spec: Spec, harmonics: int) -> zarr.Group:
    options = spec.options
    described = {
        "package": "frtrg-numba",
        "package_version": __version__,
        _VERSION_KEY: FORMAT_VERSION,
        "spec": json.dumps(spec.describe()),
        "title": spec.title,
        "scheme": options.scheme,
        "unit": options.unit,
        "tol": options.tol,
        **({} if spec.unit_uev is None else {"unit_uev": spec.unit_uev}),
    }
    group = zarr.create_group(store, zarr_format=3, attributes=described)

    def add(name: str, values: np.ndarray, dimensions: list[str], notes: dict[str, Any]) -> None:
        fill = np.nan if values.dtype.kind == "f" else -1
        group.create_array(
            name, data=values, fill_value=fill, dimension_names=dimensions, attributes=notes
        )

    along = {name: dimension.name for dimension in spec.dimensions for name in dimension.columns}
    for name, (numbers, unit) in spec.given.items():
        notes = attributes(name, options.unit) | ({"units": unit.symbol} if unit else {})
        add(name, numbers, [along[name]] if name in along else [], notes)
    add(
        HARMONIC,
        np.arange(harmonics + 1),
        [HARMONIC],
        {"long_name": "n of exp(-inΩt)", "units": "1"},
    )

    others = " ".join(sorted(name for name in spec.given if along.get(name) != name))
    for name, field in fields_for(options.g_osc).items():
        extra = (harmonics + 1,) * field.by_harmonic
        group.create_array(
            name,
            shape=spec.shape + extra,
            chunks=chunk_shape(spec.shape) + extra,
            dtype=field.dtype,
            fill_value=field.fill,
            dimension_names=[d.name for d in spec.dimensions] + [HARMONIC] * field.by_harmonic,
            attributes=attributes(name, options.unit) | {"coordinates": others},
        )
    return group


def differences(stored: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    """Where two descriptions of a spec differ, in words."""
    found = []
    for key in {**stored, **wanted}:
        old, new = stored.get(key), wanted.get(key)
        if key in ("drive", "options"):
            found += differences(stored[key], wanted[key])
        elif old != new:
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


def resumable(path: Path, spec: Spec) -> bool:
    """Whether `path` holds this sweep already. Anything else that is there is refused."""
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return False
    if changed := differences(json.loads(_attributes_of(path)["spec"]), spec.describe()):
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
