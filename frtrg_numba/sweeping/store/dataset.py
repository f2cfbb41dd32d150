"""A store as a lazy dataset."""

import uuid
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...core.model import DEFAULTS
from ...core.observables import OBSERVABLES
from ...core.quantities import SCALES, UNCHANGED
from ...system.disk import Location
from .attributes import ROOT_FILE, read_group
from .chunking import SHORTEST_SIDE
from .chunks import Survey, read_checked, read_coordinate, survey
from .meaning import as_flags, as_text, with_scales, without_inherited_labels
from .metadata import Contents, open_to_read
from .schema import HARMONIC, OWN_GROUP, STORED, Status, attributes


def open_sweep(store: Location) -> xr.Dataset:
    """Open the results of a sweep, also while it still runs.

    Args:
        store: The store's folder, a zip file that holds it, or any URL that fsspec can read.

    Returns:
        A lazy `xarray.Dataset`, as from `sweep`. Points that are not computed yet read as NaN. So
        do those of a missing or empty chunk, with a warning.

    Raises:
        StoreError: If there is no store, or it has a newer format. Reading values raises it too if
            a chunk is damaged, or if the store has been moved, deleted or replaced since.

    Example:
        >>> _ = fr.sweep(fr.Harmonic, v_avg=[0, 1], store="curve.zarr")
        >>> fr.open_sweep("curve.zarr").g_avg.values.round(3)
        array([1. , 0.5])
    """
    dataset, found = open_surveyed(store, thorough=False)
    if found.damage:
        warnings.warn(found.advice(store), stacklevel=2)
    return dataset


def open_surveyed(store: Location, thorough: bool = True) -> tuple[xr.Dataset, Survey]:
    """The dataset, in which the points of damaged chunks are pending, and the damage."""
    contents = open_to_read(store)
    found = survey(contents, thorough)
    return as_dataset(contents, found.status), found


@dataclass(frozen=True, eq=False, repr=False)
class Origin:
    """Where a dataset's values came from, whatever has been done to them since."""

    contents: Contents
    status: NDArray

    def __deepcopy__(self, _: object) -> "Origin":
        return self


def origin_of(dataset: xr.Dataset) -> Origin | None:
    return dataset["status"].encoding.get("origin") if "status" in dataset else None


def _read_block(
    contents: Contents, name: str, sample: int | None, status: NDArray, block_id: tuple
) -> NDArray:
    """Only the chunk `sample` is compared with the modes, which are dear to read; or else all."""
    chunk = int(np.ravel_multi_index(block_id[: status.ndim], contents.chunking.counts))
    values = read_checked(contents, name, chunk, status, compare=sample in (None, chunk))
    return as_text(values) if name == "reason" else as_flags(values)


def _without_short_end(sides: tuple[int, ...]) -> tuple[int, ...]:
    """Formats 1 and 2 may end an axis with a chunk that is too short for Dask."""
    return (*sides[:-2], sum(sides[-2:])) if sides[-1] < SHORTEST_SIDE <= sides[0] else sides


def _may_be_overwritten(root: dict[str, Any]) -> bool:
    """Checksums do not tell who wrote a chunk. But xarray leaves its marks in the root."""
    return bool(root.get("consolidated_metadata")) or "spec" not in root["attributes"]


def _first_solved_chunk(contents: Contents, status: NDArray) -> int:
    point = np.unravel_index(np.argmax(status == Status.DONE), status.shape)
    chunking = contents.chunking
    return int(np.ravel_multi_index(np.floor_divide(point, chunking.chunk), chunking.counts))


def as_dataset(contents: Contents, status: NDArray) -> xr.Dataset:
    """The points that `status` vouches for. It was read first, so their values are complete."""

    def variable(name: str, values: object) -> xr.Variable:
        array, along = contents.arrays[name], contents.dimensions_of(name)
        notes = {key: value for key, value in array.attrs.items() if key != "coordinates"}
        if name in OBSERVABLES:  # so that an array that is taken out still tells its theory
            notes["scheme"] = contents.attrs["scheme"]
        chunks = dict(zip(along, array.chunks, strict=True))
        return xr.Variable(
            along, values, notes, {"chunks": array.chunks, "preferred_chunks": chunks}
        )

    root = read_group(contents.files, ROOT_FILE) if contents.files else None
    sample = None if root and _may_be_overwritten(root) else _first_solved_chunk(contents, status)
    token = uuid.uuid4().hex
    vouched = dask.array.from_array(status.copy(), contents.chunking.chunk, f"status-{token}")
    sides = dict(enumerate(map(_without_short_end, vouched.chunks)))

    def lazy(name: str) -> dask.array.Array:
        array = contents.arrays[name]
        modes = array.shape[status.ndim :]
        blocks = dask.array.map_blocks(
            partial(_read_block, contents, name, sample),
            vouched,
            name=f"{name}-{token}",
            chunks=vouched.chunks + tuple((size,) for size in modes),
            new_axis=[status.ndim] if modes else None,
            meta=np.empty((0,) * array.ndim, object if name == "reason" else array.dtype),
        )
        return blocks if tuple(sides.values()) == vouched.chunks else blocks.rechunk(sides)

    variables = {
        name: variable(name, status if name == "status" else lazy(name))
        for name in contents.variables
    }
    variables["status"].encoding["origin"] = Origin(contents, status.copy())
    # Last, and in every dataset, although only an interpolating sweep stores it.
    variables.pop("solved", None)
    solved = as_flags(status == Status.DONE)
    notes = attributes("solved", contents.attrs["unit"])
    variables["solved"] = xr.Variable(contents.dimensions, solved, notes, UNCHANGED)
    stored = (*contents.parameters, HARMONIC)
    coordinates = {name: variable(name, read_coordinate(contents, name)) for name in stored}
    for name in (name for name in DEFAULTS if name not in stored):
        coordinates[name] = xr.Variable(
            (), DEFAULTS[name], attributes(name, contents.attrs["unit"]), UNCHANGED
        )
    scales = {name: contents.attrs[name] for name in SCALES if name in contents.attrs}
    dataset = with_scales(xr.Dataset(variables, coordinates, contents.attrs), scales)
    return dataset if root is None else _with_users_variables(dataset, contents, root)


def _if_in_place(contents: Contents, block: NDArray) -> NDArray:
    contents.check_in_place()
    return block


def _with_users_variables(
    dataset: xr.Dataset, contents: Contents, root: dict[str, Any]
) -> xr.Dataset:
    """Adds what has been saved into the store with `to_zarr(mode="a")`."""
    assert contents.files
    summary = root.get("consolidated_metadata") or {}
    listed, own = (
        contents.files.folders(),
        {*map(str, dataset.variables), *STORED, *SCALES, OWN_GROUP},
    )
    if {name.partition("/")[0] for name in listed or summary.get("metadata", ())} <= own:
        return dataset
    try:
        added = xr.open_zarr(contents.files, consolidated=not listed, drop_variables=own)
        added = without_inherited_labels(added)
        for array in added.variables.values():
            if array.chunks:
                array.data = array.data.map_blocks(
                    partial(_if_in_place, contents), meta=array.data._meta
                )
        return dataset.assign_coords(added.coords).assign(added.data_vars)
    except Exception as error:  # whatever is wrong with them, the sweep's own results are whole
        warnings.warn(
            f"{contents.name} holds further variables that cannot be read: {error}", stacklevel=5
        )
        return dataset
