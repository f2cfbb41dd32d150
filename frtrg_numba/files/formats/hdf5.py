"""HDF5, in which each group's datasets belong together. netCDF and Labber are kinds of it."""

import io
from typing import Any

import numpy as np

from ..tables.table import Table, label_and_unit
from . import labber, netcdf
from .arrays import Array, SizeLimit, grouped_tables, in_memory
from .hdf5_access import as_text, is_readable, loaded, members_of, spend_on
from .refusals import parsing
from .rows import Source

_MAGIC = b"\x89HDF"
_LONGEST_NOTE = 200


def recognises(raw: bytes) -> bool:
    """A block of the user's may come first."""
    return any(raw.startswith(_MAGIC, start) for start in (0, 512, 1024, 2048))


def read(source: Source, raw: bytes) -> list[Table]:
    import h5py

    with parsing(source.path, "an HDF5 or netCDF file"), h5py.File(io.BytesIO(raw)) as file:
        dict(file.attrs)  # if h5netcdf fails on these, it prints a traceback when it is collected
        if labber.recognises(file):
            return labber.read(source, file)
        budget, members = SizeLimit(source.path), {"": file}
        for path, member in (queue := [("", file)]):  # which grows as it is walked
            budget.enter(path.count("/"))
            found = members_of(member, budget) if isinstance(member, h5py.Group) else {}
            queue += [(f"{path}/{name}".lstrip("/"), each) for name, each in found.items()]
            members[path] = member
        datasets = {p: m for p, m in members.items() if isinstance(m, h5py.Dataset)}
        for dataset in (readable := [*filter(is_readable, datasets.values())]):
            spend_on(dataset, budget)
        if any(dataset.is_scale for dataset in readable) and len(readable) == len(datasets):
            return netcdf.tables_of(source, raw, "h5netcdf")
        in_order = sorted(members.keys() - datasets.keys(), key=lambda path: path.split("/"))
        groups: dict[str, list[Array]] = {path: [] for path in in_order}
        axes = {
            (path.rpartition("/")[0], as_text(axis))
            for path, dataset in datasets.items()
            for axis in np.ravel(dataset.attrs.get("axes", []))
        }
        for path, dataset in datasets.items():
            if is_readable(dataset) and (dataset.dtype.kind in "fiuc" or dataset.dtype.names):
                group, _, name = path.rpartition("/")
                groups[group].append(_array(name, dataset, (group, name) in axes))
        headers = {path: _header(members[path].attrs) for path in groups}
    return grouped_tables(SizeLimit(source.path), "HDF5", groups, headers)


def _array(name: str, dataset: Any, is_axis: bool) -> Array:
    label, unit = label_and_unit(name, {key: as_text(note) for key, note in dataset.attrs.items()})
    alias = name * (label != name)
    return in_memory(label, loaded(dataset), unit=unit, alias=alias, is_axis=is_axis)


def _header(attributes: Any) -> list[str]:
    notes = {key: as_text(value) for key, value in attributes.items() if np.size(value) == 1}
    return [f"{key} = {text}" for key, text in notes.items() if len(text) < _LONGEST_NOTE]
