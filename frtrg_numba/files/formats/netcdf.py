"""netCDF, as QCoDeS and xarray write it. Its version 4 is HDF5, and comes here from there."""

import io
from contextlib import ExitStack
from typing import Any

from ..tables.table import Table
from .objects import from_dataset
from .refusals import parsing
from .rows import Source


def recognises(raw: bytes) -> bool:
    return raw[:4] in (b"CDF\x01", b"CDF\x02")


def read(source: Source, raw: bytes) -> list[Table]:
    with parsing(source.path, "a netCDF file"):
        return tables_of(source, raw, "scipy")


def tables_of(source: Source, raw: bytes, engine: str) -> list[Table]:
    import xarray as xr

    # Without indexes nothing is unpacked before its size is checked.
    lazily: dict[str, Any] = {"engine": engine, "decode_times": False, "decode_timedelta": False}
    lazily["create_default_indexes"] = False
    if engine == "scipy":
        groups = {"/": xr.open_dataset(io.BytesIO(raw), **lazily)}
    else:
        groups = xr.open_groups(io.BytesIO(raw), phony_dims="access", **lazily)
    with ExitStack() as stack:
        for dataset in groups.values():
            stack.enter_context(dataset)
        tables = []
        for path, dataset in groups.items():
            inherited = {
                n: c for n, c in groups["/"].coords.items() if set(c.dims) <= set(dataset.dims)
            }
            dataset = dataset.assign_coords(
                {n: c.variable for n, c in inherited.items() if n not in dataset.variables}
            )
            for table in from_dataset(source.path, "netCDF", dataset):
                table.title = f"{path[1:]}: {table.title}" if path[1:] else table.title
                tables.append(table)
        return tables
