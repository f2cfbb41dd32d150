"""HDF5, in which each group's datasets belong together. netCDF and Labber are kinds of it."""

import io
from typing import Any

import numpy as np

from ..tables.table import Table
from . import labber, netcdf
from .arrays import Array, Budget, grouped_tables
from .foreign import parsing
from .hdf5_access import as_text, is_readable, largest_shape, loaded
from .rows import Source

_MAGIC = b"\x89HDF"
_LONGEST_NOTE = 200
_NOT_NUMBERS = ("char", "logical")  # MATLAB's classes that are stored as numbers


def recognises(raw: bytes) -> bool:
    """A block of the user's may come first."""
    return any(raw.startswith(_MAGIC, start) for start in (0, 512, 1024, 2048))


def read(source: Source, raw: bytes, format: str = "HDF5") -> list[Table]:
    import h5py

    with parsing(source.path, "an HDF5 or netCDF file"), h5py.File(io.BytesIO(raw)) as file:
        dict(file.attrs)  # if h5netcdf fails on these, it prints a traceback when it is collected
        if labber.recognises(file):
            return labber.read(source, file)
        members = {"": file}
        file.visititems(members.__setitem__)  # which follows no link to another file
        datasets = {p: m for p, m in members.items() if isinstance(m, h5py.Dataset)}
        budget = Budget(source.path)
        for dataset in filter(is_readable, datasets.values()):
            budget.spend(largest_shape(dataset), dataset.dtype.itemsize)
        has_dimensions = any(dataset.is_scale for dataset in datasets.values())
        if has_dimensions and all(map(is_readable, datasets.values())):
            return netcdf.tables_of(source, raw, "h5netcdf")
        groups: dict[str, list[Array]] = {p: [] for p in members if p not in datasets}
        axes = {
            f"{path.rpartition('/')[0]}/{as_text(axis)}".lstrip("/")
            for path, dataset in datasets.items()
            for axis in np.ravel(dataset.attrs.get("axes", []))
        }
        for path, dataset in datasets.items():
            if _holds_numbers(path, dataset):
                group, _, name = path.rpartition("/")
                groups[group].append(_array(name, dataset, path in axes, format == "MATLAB"))
        headers = {path: _header(members[path].attrs) for path in groups}
    return grouped_tables(Budget(source.path), format, groups, headers)


def _holds_numbers(path: str, dataset: Any) -> bool:
    notes = dataset.attrs
    is_filler = path.startswith("#") or "MATLAB_empty" in notes
    is_text = as_text(notes.get("MATLAB_class", "")) in _NOT_NUMBERS
    has_numbers = dataset.dtype.kind in "fiuc" or dataset.dtype.names
    return bool(is_readable(dataset) and has_numbers and not is_filler and not is_text)


def _array(name: str, dataset: Any, is_axis: bool, is_transposed: bool) -> Array:
    values, notes = loaded(dataset), {key.lower(): key for key in dataset.attrs}
    if values.dtype.names == ("real", "imag"):
        values = values["real"] + 1j * values["imag"]
    values = values.T if is_transposed else values

    def note(*keys: str) -> str:
        return next((as_text(dataset.attrs[notes[key]]) for key in keys if key in notes), "")

    label, unit = note("long_name", "label") or name, note("units", "unit", "igorwaveunits")
    alias = name * (label != name)
    return Array(label, values.shape, values.dtype, lambda: values, unit, alias, is_axis)


def _header(attributes: Any) -> list[str]:
    notes = {key: as_text(value) for key, value in attributes.items() if np.size(value) == 1}
    return [f"{key} = {text}" for key, text in notes.items() if len(text) < _LONGEST_NOTE]
