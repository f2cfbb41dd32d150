"""xarray and pandas objects."""

import math
from typing import Any

import numpy as np

from ...errors import InputError
from ..tables.field import snapshot_as_header
from ..tables.headings import Meaning, parse_heading
from ..tables.table import Column, Table, numbers, real_columns, with_unit
from ..text import check_size


def read(given: Any) -> list[Table]:
    import pandas as pd
    import xarray as xr

    name = f"the {type(given).__name__}"
    if isinstance(given, xr.DataArray):
        dataset = given.to_dataset(name="value" if given.name is None else given.name)
        return from_dataset(name, "xarray", dataset.assign_attrs(given.attrs))
    if isinstance(given, xr.Dataset):
        return from_dataset(name, "xarray", given)
    if isinstance(given, pd.DataFrame | pd.Series):
        return [_from_frame(name, pd.DataFrame(given), given.attrs)]
    raise InputError(f"Give a file's path, or an xarray or pandas object, not {name}.")


def _header(attributes: dict[Any, Any]) -> list[str]:
    lines = [f"{key} = {value}" for key, value in attributes.items() if len(str(value)) < 200]
    return lines + snapshot_as_header(attributes.get("snapshot"))


def _from_frame(path: str, frame: Any, attributes: dict[Any, Any]) -> Table:
    import pandas as pd

    def column(name: Any, series: Any) -> Column:
        parts = [
            part for part in (name if isinstance(name, tuple) else [name]) if isinstance(part, str)
        ]
        text = with_unit(*parts) if len(parts) == 2 else " ".join(parts)
        if isinstance(name, float):  # a pivot table, whose second axis may have a name
            text = f"{frame.columns.name} = {name}" if frame.columns.name else str(name)
        values = pd.to_numeric(series, errors="coerce") if series.dtype.kind in "fiuOT" else None
        if values is None or values.dtype.kind == "c" or not values.notna().any():
            return Column(text, None, texts=lambda: series.astype(str).tolist())
        if (unread := values.isna() & series.notna()).any():
            raise InputError(
                f"In {path}, {series[unread].iloc[0]!r} of {name!r} is not a number. Mend it."
            )
        return numbers(text, values.to_numpy(float, na_value=np.nan))

    index = frame.index
    levels = [pd.Series(index.get_level_values(n), name=name) for n, name in enumerate(index.names)]
    kept = [level for level in levels if level.name is not None or level.dtype.kind == "f"]
    columns = [
        column(each.name, each) for each in (*kept, *(series for _, series in frame.items()))
    ]
    return Table(path, "pandas", columns, _header(attributes))


def from_dataset(path: str, format: str, dataset: Any) -> list[Table]:
    """Variables on the same dimensions are the columns of one table."""
    dataset, groups = _uncompressed(path, dataset), dict[frozenset, list[Any]]()
    for name, variable in dataset.data_vars.items():
        if variable.ndim and variable.dtype.kind in "fiuc":
            groups.setdefault(frozenset(variable.dims), []).append(name)
    for dimensions in sorted(groups, key=len):  # those on fewer describe the larger ones
        if larger := [other for other in groups if dimensions < other]:
            lesser = groups.pop(dimensions)
            for other in larger:
                groups[other] += lesser
    usable = [name for name, each in dataset.coords.items() if each.dtype.kind in "fiu"]
    tables, size = [], 0
    for names in groups.values():
        sizes = dict(dataset[names[0]].sizes)
        axes = [name for name in usable if set(dataset[name].dims) <= set(sizes)]
        bare = [
            d for d in sizes if len(sizes) > 1 and not any(dataset[a].dims == (d,) for a in axes)
        ]
        size += 8 * math.prod(sizes.values()) * (len(names) + len(axes) + len(bare))
        check_size(path, size, " when unpacked")
        columns = [c for name in (*axes, *bare) for c in _columns(dataset, name, sizes, True)]
        for column in columns[len(axes) :]:
            column.meaning = Meaning.INDEX
        # Off a grid, QCoDeS stores the setpoints as variables, which the results name.
        named = (np.ravel(dataset[name].attrs.get("depends_on", [])) for name in names)
        setpoints = {axis for each in named for axis in each.tolist()}
        columns += [c for n in names for c in _columns(dataset, n, sizes, n in setpoints or None)]
        title = ", ".join(map(str, names))
        tables.append(Table(path, format, columns, _header(dataset.attrs), title=title))
    return tables


def _uncompressed(path: str, dataset: Any) -> Any:
    """An index that numbers the filled cells of a grid becomes that grid's coordinates.

    The CF conventions call it compression by gathering. QCoDeS saves a sweep off the grid so.
    """
    for name, index in list(dataset.coords.items()):
        axes = str(index.attrs.get("compress", "")).split()
        if axes and all(axis in dataset.coords for axis in axes):
            check_size(path, 8 * index.size * len(axes), " when unpacked")
            places = np.unravel_index(index.values, [dataset.sizes[axis] for axis in axes])
            gathered = {
                axis: (index.dims, dataset[axis].values[place], dataset[axis].attrs)
                for axis, place in zip(axes, places, strict=True)
            }
            dataset = dataset.drop_vars([name, *axes]).assign_coords(gathered)
    return dataset


def _columns(dataset: Any, name: Any, sizes: dict[Any, int], swept: bool | None) -> list[Column]:
    notes, values = dataset[name].attrs, dataset[name].variable.set_dims(sizes).values.ravel()
    label = str(notes.get("long_name") or notes.get("label") or name)
    unit = (
        ""
        if parse_heading(label).unit_text and "(" in label
        else str(notes.get("units") or notes.get("unit") or "")
    )
    column = numbers(with_unit(label, unit), values, alias=str(name) * (label != name), swept=swept)
    return real_columns(column, lambda: values) if values.dtype.kind == "c" else [column]
