"""xarray and pandas objects."""

import math
from typing import Any

import numpy as np

from ...core.arguments import unwrapped
from ...core.errors import InputError
from ..tables.field import snapshot_as_header
from ..tables.headings import Meaning
from ..tables.table import (
    Column,
    Table,
    label_and_unit,
    labelled,
    number_columns,
    numbers,
    with_unit,
)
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


def _are_values(labels: Any) -> bool:
    """Integers may also merely count the columns."""
    return labels.dtype.kind == "i" and bool(
        labels.name or labels.min() < 0 or labels.max() > 2 * len(labels)
    )


def _from_frame(path: str, frame: Any, attributes: dict[Any, Any]) -> Table:
    import pandas as pd

    def column(name: Any, series: Any) -> Column:
        parts = [
            part for part in (name if isinstance(name, tuple) else [name]) if isinstance(part, str)
        ]
        text = with_unit(*parts) if len(parts) == 2 else " ".join(parts)
        if (quantity := unwrapped(text, series))[1]:
            return numbers(with_unit(text, quantity[1]), quantity[0])
        if is_pivot and not isinstance(name, str | None):  # whose second axis may have a name
            text = f"{frame.columns.name} = {name}" if frame.columns.name else str(name)
        values = pd.to_numeric(series, errors="coerce") if series.dtype.kind in "fiuOT" else None
        if values is None or values.dtype.kind == "c" or not values.notna().any():
            return Column(text, None, texts=lambda: series.astype(str).tolist())
        if (unread := values.isna() & series.notna()).any():
            raise InputError(
                f"In {path}, {series[unread].iloc[0]!r} of {name!r} is not a number. Mend it."
            )
        return numbers(text, values.to_numpy(float, na_value=np.nan))

    index, is_pivot = frame.index, frame.columns.dtype.kind == "f" or _are_values(frame.columns)
    levels = [pd.Series(index.get_level_values(n), name=name) for n, name in enumerate(index.names)]
    kept = [
        level for level in levels if level.name is not None or level.dtype.kind == "f" or is_pivot
    ]
    columns = [
        column(each.name, each) for each in (*kept, *(series for _, series in frame.items()))
    ]
    return Table(path, "pandas", columns, _header(attributes))


def from_dataset(path: str, format: str, dataset: Any) -> list[Table]:
    """Variables on the same dimensions are the columns of one table."""
    dataset, groups = _uncompressed(path, dataset), dict[frozenset, list[Any]]()
    # Off a grid, QCoDeS stores the setpoints as variables, which the results name.
    named = (np.ravel(each.attrs.get("depends_on", [])).tolist() for each in dataset.values())
    setpoints = {axis for each in named for axis in each}
    for name, variable in dataset.data_vars.items():
        if variable.ndim and (variable.dtype.kind in "fiuc" or name in setpoints):
            groups.setdefault(frozenset(variable.dims), []).append(name)
    for dimensions in sorted(groups, key=len):  # those on fewer describe the larger ones
        if larger := [other for other in groups if dimensions < other]:
            lesser = groups.pop(dimensions)
            for other in larger:
                groups[other] += lesser
    usable = [n for n, each in dataset.coords.items() if each.dtype.kind in "fiu" or _is_text(each)]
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
    # QCoDeS saves what has no setpoints along an index of its own. It joins a sweep of its length.
    alike = [
        d for d, n in dataset.sizes.items() if d != "index" and n == dataset.sizes.get("index")
    ]
    if "run_id" in dataset.attrs and len(alike) == 1:
        alone = {n: (alike, a.data, a.attrs) for n, a in dataset.items() if a.dims == ("index",)}
        return dataset.assign(alone)
    return dataset


def _is_text(array: Any) -> bool:
    return (
        array.ndim and array.dtype.kind in "OUST" and isinstance(array.values.flat[0], str | bytes)
    )


def _columns(dataset: Any, name: Any, sizes: dict[Any, int], swept: bool | None) -> list[Column]:
    array, (bare, unit) = dataset[name], unwrapped(str(name), dataset[name])
    values = (
        array.variable.to_base_variable().copy(data=np.asarray(bare)).set_dims(sizes).values.ravel()
    )
    label, stated = label_and_unit(str(name), array.attrs)
    alias = str(name) * (label != name)
    if _is_text(array):
        return [labelled(label, values.astype(str).tolist, alias)]
    return number_columns(with_unit(label, unit or stated), values, alias=alias, swept=swept)
