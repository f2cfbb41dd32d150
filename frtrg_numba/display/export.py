"""A sweep as a CSV or NetCDF file."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import InputError
from ..files.output import as_cell, replacing
from ..store.schema import FIELDS, HARMONIC
from ..sweeping.reading import parameters_of
from ..units import THEORY_UNITS, find_unit

_CELLS_AT_ONCE = 2_000_000
_LATER_COLUMNS = ("g_osc_error", "solved", "temperature")  # the last only where it is fixed


def export(dataset: xr.Dataset, path: Path) -> None:
    writers = {".csv": _write_csv, ".nc": _write_netcdf}
    if path.suffix.lower() not in writers:
        raise InputError(f"Cannot tell the format of {path}. End its name in .csv or .nc.")
    with replacing(path) as draft:
        writers[path.suffix.lower()](_portable(dataset), draft)


def _portable(dataset: xr.Dataset) -> xr.Dataset:
    """Real numbers and plain text only."""
    result = dataset[[]].assign_coords(dataset.coords)
    for name, array in dataset.items():
        array = array.astype(object) if FIELDS[str(name)].dtype is str else array
        if array.dtype.kind == "c":
            result[f"{name}_real"] = array.real.assign_attrs(array.attrs)
            result[f"{name}_imag"] = array.imag.assign_attrs(array.attrs)
        else:
            result[name] = array
    return result.drop_encoding()


def _write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    dataset.assign(reason=dataset["reason"].compute()).to_netcdf(path, engine="h5netcdf")


def _write_csv(dataset: xr.Dataset, path: Path) -> None:
    # Slabs along the first axis keep the memory bounded and the rows in order.
    first = dataset["status"].dims[0]
    cells = dataset["status"].size // dataset.sizes[first] * 4 * (dataset.sizes[HARMONIC] + 5)
    step = math.ceil(_CELLS_AT_ONCE / cells)
    with path.open("w", encoding="utf-8", newline="") as file:
        for start in range(0, dataset.sizes[first], step):
            frame = _frame(dataset.isel({first: slice(start, start + step)}).compute())
            frame.to_csv(file, header=start == 0, index=False, lineterminator="\n")


def _frame(dataset: xr.Dataset) -> pd.DataFrame:
    sizes, columns = dict(dataset["status"].sizes), {}
    for name in (*parameters_of(dataset), *sorted(map(str, dataset), key=lambda n: "_modes" in n)):
        array = dataset[name].variable
        unit = find_unit(array.attrs.get("units", ""))
        symbol = unit.symbol.replace("µ", "u").replace("²", "^2") if unit else ""
        suffix = f" [{symbol}]" if symbol not in ("", "2e^2/h") else ""
        if HARMONIC in array.dims:
            for n, values in enumerate(array.values.reshape(-1, array.shape[-1]).T):
                columns[f"{name}_{n}{suffix}"] = values
            continue
        values = array.set_dims(sizes).values.ravel()
        if meanings := array.attrs.get("flag_meanings"):
            values = np.array(meanings.split())[values]
        columns[name + suffix] = (
            np.frompyfunc(as_cell, 1, 1)(values) if name == "reason" else values
        )
    frame = pd.DataFrame({**columns, "unit": THEORY_UNITS[dataset.attrs["unit"]]})
    title = dataset.attrs.get("title")
    frame = frame.assign(title=as_cell(title)) if title else frame
    return frame[sorted(frame, key=lambda heading: _lateness(dataset, heading.split()[0]))]


def _lateness(dataset: xr.Dataset, name: str) -> int:
    """Programs that count columns must not be misled by those that later releases add."""
    if name in _LATER_COLUMNS and (name in dataset.data_vars or not dataset[name].ndim):
        return 1 + _LATER_COLUMNS.index(name)
    return 0
