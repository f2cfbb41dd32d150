"""How a quantity is named on an axis of a plot."""

import xarray as xr

from ..core.quantities import QUANTITIES, symbol_in


def _as_text(text: object) -> str:
    return str(text).replace("$", r"\$")


def _name(array: xr.DataArray) -> str:
    quantity = QUANTITIES.get(name := str(array.name))
    if quantity and array.attrs.get("long_name", quantity.long_name) == quantity.long_name:
        return f"${symbol_in(name, str(array.attrs.get('units', '')))}$"
    return _as_text(array.attrs.get("long_name", array.name))


def _unit(array: xr.DataArray) -> str:
    unit = _as_text(array.attrs.get("units", "1")).replace("T_K", "$T_K$")
    return "" if unit == "1" else unit


def label(array: xr.DataArray) -> str:
    """A symbol or name, and the unit."""
    return f"{_name(array)} ({unit})" if (unit := _unit(array)) else _name(array)


def place_label(dataset: xr.Dataset, axis: str, index: int) -> str:
    """The symbol, value and unit at one place of an axis. A list of points has several."""
    along = [array for array in dataset.coords.values() if array.dims == (axis,)]
    texts = []
    for array in [dataset[axis]] if axis in dataset.coords or not along else along:
        value = array.values[index]
        text = f"{value:.4g}" if array.dtype.kind in "iuf" else _as_text(value)
        texts.append(f"{_name(array)} = {text} {_unit(array)}".rstrip())
    return ", ".join(texts)
