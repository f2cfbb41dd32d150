"""A store as a lazy dataset."""

import uuid
import warnings
from functools import cache, partial
from os import PathLike
from pathlib import Path

import dask.array
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..model import DEFAULTS
from .chunks import check_agreement, read_chunk, read_coordinate
from .metadata import Contents
from .schema import HARMONIC, SelfCheck, Status, attributes
from .survey import Survey, survey


def open_sweep(store: str | PathLike[str]) -> xr.Dataset:
    """Open a store as a lazy `xarray.Dataset`, also while a sweep writes it.

    Points that are not computed yet read as NaN. So do those of a missing or empty chunk, with a
    warning. Reading a chunk that is cut or changed raises a `StoreError` that names it.
    """
    dataset, found = open_surveyed(store, thorough=False)
    if found.damage:
        warnings.warn(damage_message(store, found), stacklevel=2)
    return dataset


def damage_message(store: object, found: Survey) -> str:
    return f"{found.report(store)}, which count as pending. Run its sweep again to mend it."


def open_surveyed(store: str | PathLike[str], thorough: bool = True) -> tuple[xr.Dataset, Survey]:
    """The dataset, in which the points of damaged chunks are pending, and the damage."""
    contents = Contents.open(Path(store).expanduser().absolute())
    found = survey(contents, thorough)
    return as_dataset(contents, found.status), found


def _read_block(contents: Contents, name: str, status: NDArray, block_id: tuple) -> NDArray:
    chunk = int(np.ravel_multi_index(block_id[: status.ndim], contents.chunking.counts))
    read = cache(partial(read_chunk, contents, chunk=chunk, status=status))
    if not contents.has_checksums:
        check_agreement(contents, name, chunk, status, read)
    return read(name)


def as_dataset(contents: Contents, status: NDArray) -> xr.Dataset:
    """The points that `status` vouches for. It was read first, so their values are complete."""

    def variable(name: str, values: object) -> xr.Variable:
        array, along = contents.arrays[name], contents.dimensions_of(name)
        notes = {key: value for key, value in array.attrs.items() if key != "coordinates"}
        chunks = dict(zip(along, array.chunks, strict=True))
        return xr.Variable(
            along, values, notes, {"chunks": array.chunks, "preferred_chunks": chunks}
        )

    token = uuid.uuid4().hex
    vouched = dask.array.from_array(status.copy(), contents.chunking.chunk, f"status-{token}")

    def lazy(name: str) -> dask.array.Array:
        array = contents.arrays[name]
        modes = array.shape[status.ndim :]
        return dask.array.map_blocks(
            partial(_read_block, contents, name),
            vouched,
            name=f"{name}-{token}",
            chunks=vouched.chunks + tuple((size,) for size in modes),
            new_axis=[status.ndim] if modes else None,
            meta=np.empty((0,) * array.ndim, array.dtype),
        )

    variables = {
        name: variable(name, status if name == "status" else lazy(name)) for name in contents.fields
    }
    # Last, and in every dataset, although only an interpolating sweep stores it.
    variables.pop("solved", None)
    notes = attributes("solved", contents.attrs["unit"])
    variables["solved"] = xr.Variable(contents.dimensions, status == Status.DONE, notes)
    stored = (*contents.parameters, HARMONIC)
    coordinates = {name: variable(name, read_coordinate(contents, name)) for name in stored}
    for name in DEFAULTS.keys() - stored:
        coordinates[name] = xr.Variable(
            (), DEFAULTS[name], attributes(name, contents.attrs["unit"])
        )
    return xr.Dataset(variables, coordinates, contents.attrs)


def count_points(dataset: xr.Dataset) -> dict[str, int]:
    """An interpolated point is pending until its sweep has passed the self-check."""
    status = dataset["status"].values
    # Here, since the workers of a default client may not see this file system.
    converged = dataset["converged"].compute(scheduler="synchronous").values
    solved, interpolated = status == Status.DONE, status == Status.INTERPOLATED
    done = solved | interpolated if SelfCheck.of(dataset.attrs) else solved
    failed = status == Status.FAILED
    kinds = {"done": done, "failed": failed, "pending": ~(done | failed)}
    kinds |= {"solved": solved, "interpolated": interpolated, "unconverged": done & ~converged}
    return {"total": status.size} | {name: int(kind.sum()) for name, kind in kinds.items()}
