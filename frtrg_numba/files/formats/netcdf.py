"""netCDF, as QCoDeS and xarray write it."""

import io
from typing import Any

from ..tables.table import Table
from .foreign import parsing
from .objects import from_dataset
from .rows import Source

_ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\x01": "scipy", b"CDF\x02": "scipy"}


def recognises(raw: bytes) -> bool:
    return raw[:4] in _ENGINES


def read(source: Source, raw: bytes) -> list[Table]:
    import h5py
    import xarray as xr

    # Without indexes nothing is unpacked before its size is checked.
    lazily: dict[str, Any] = {
        "create_default_indexes": False,
        "decode_times": False,
        "decode_timedelta": False,
    }
    with parsing(source.path, "a netCDF file"):
        if (engine := _ENGINES[raw[:4]]) == "h5netcdf":
            # If h5netcdf fails on these, it prints a traceback when it is collected.
            with h5py.File(io.BytesIO(raw)) as file:
                dict(file.attrs)
        with xr.open_dataset(io.BytesIO(raw), engine=engine, **lazily) as dataset:
            return from_dataset(source.path, "netCDF", dataset)
