"""Recognising and opening stores."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr
import zarr

from .. import __version__
from ..errors import StoreError
from .schema import FORMAT_VERSION, VERSION_KEY, Status, fields_for


def attributes_of(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise StoreError(f"There is no store at {path}. Check the path, or run the sweep first.")
    try:
        found = json.loads((path / "zarr.json").read_text(encoding="utf-8"))["attributes"]
        ours, version = found["package"] == "frtrg-numba", int(found[VERSION_KEY])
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
    attributes_of(path)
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
