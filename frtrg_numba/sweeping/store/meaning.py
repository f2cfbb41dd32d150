"""Keeps a dataset's labels true, and its text and booleans usable, under xarray's operations.

xarray hands attributes on, whatever an operation does to their meaning. So 1/G claims to be in
2e²/h, and sweeps that were joined all claim the T_K of the first.

It also applies `where`, `differentiate` or `2 * ds` to every variable. NumPy's own string types
cannot hold the NaN that masks a point, a plain `str` raises in arithmetic, and `np.gradient`
refuses booleans. Coordinates would escape all this, but they cling to each array that is taken
from the dataset, where they break `coarsen` and conflict in `merge`.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.quantities import QUANTITIES, SCALES, UNCHANGED
from ...core.units import THEORY_UNITS, find_unit, theory_symbol
from .schema import STORED

_OUR_NAMES = {each.long_name for each in QUANTITIES.values()}


def _not_a_number(*_: Any) -> float:
    return math.nan


def _with_text_only(method: Callable[[str, Any], Any], otherwise: Any) -> Callable[..., Any]:
    return lambda self, other: method(self, other) if isinstance(other, str) else otherwise


class Text(str):
    """A `str` that counts as NaN wherever it is used as a number."""

    __slots__ = ()

    __float__ = __abs__ = __neg__ = __sub__ = __rsub__ = __pow__ = __rpow__ = _not_a_number
    __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _not_a_number  # type: ignore[assignment]
    __add__ = _with_text_only(lambda a, b: Text(f"{a}{b}"), math.nan)
    __radd__ = _with_text_only(lambda a, b: Text(f"{b}{a}"), math.nan)
    __lt__, __le__, __gt__, __ge__ = (
        _with_text_only(method, False)
        for method in (str.__lt__, str.__le__, str.__gt__, str.__ge__)
    )


def as_text(strings: NDArray) -> NDArray[np.object_]:
    """Equal strings share one object, so that a chunk takes little memory."""
    return np.frompyfunc(cache(Text), 1, 1)(strings.astype(object))


class Flags(np.ndarray):
    """Booleans that count as 0 and 1 in a gradient, as Dask's do."""

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function is np.gradient:
            return np.gradient(np.asarray(args[0], float), *args[1:], **kwargs)
        return as_flags(super().__array_function__(function, types, args, kwargs))

    def __array_wrap__(self, result: Any, context: Any = None, is_scalar: bool = False) -> Any:
        return np.asarray(result)[()] if is_scalar else as_flags(np.asarray(result))

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def as_flags(values: Any) -> Any:
    """Anything but an array of booleans stays as it is."""
    return values.view(Flags) if isinstance(values, np.ndarray) and values.dtype == bool else values


_OUR_NAMES |= {each.long_name for each in STORED.values()}
Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


def with_scales(dataset: xr.Dataset, scales: dict[str, float]) -> xr.Dataset:
    """As attributes, and as coordinates too, since `concat` keeps those of each sweep."""
    notes = {
        "unit_uev": {"long_name": "size of the energy unit", "units": "µeV"},
        "g_factor": {"long_name": "g factor", "units": "1"},
    }
    coordinates = {name: xr.Variable((), size, notes[name]) for name, size in scales.items()}
    return dataset.assign_attrs(scales).assign_coords(coordinates)


def scale_of(dataset: xr.Dataset, name: str) -> float | None:
    """One of `SCALES`, if it is known."""
    if name not in dataset.coords:
        return dataset.attrs.get(name)
    sizes = np.unique(dataset[name].values)
    if len(sizes := sizes[np.isfinite(sizes)]) > 1:
        raise InputError(
            f"This dataset joins sweeps with different {SCALES[name]}. Work on each sweep alone, "
            "or select one of them, and join the results afterwards."
        )
    return float(sizes[0]) if len(sizes) else None


def as_ours(data: Labelled) -> Labelled:
    """Marks what we have just computed and labelled, so that its labels count as true."""
    arrays: Any = [data] if isinstance(data, xr.DataArray) else data.values()
    for array in (*data.coords.values(), *arrays):
        array.encoding = array.encoding or dict(UNCHANGED)
    return data


def without_inherited_labels(dataset: xr.Dataset) -> xr.Dataset:
    """Whatever was computed from one of our variables loses that one's name and unit."""
    dataset, is_whole = dataset.copy(), _is_a_whole_sweep(dataset)
    has_kept_some = any(array.encoding for array in dataset.values() if array.dtype.kind in "fi")
    for name, array in dataset.variables.items():
        if name in dataset.coords:  # `interp` renews these together with all variables
            is_derived = has_kept_some and not array.encoding
        else:
            is_derived = not array.encoding and (has_kept_some or not is_whole)
        long_name = array.attrs.get("long_name")
        if name in QUANTITIES and is_derived and (long_name in _OUR_NAMES or long_name is None):
            array.attrs = _own_unit(array.attrs) | {"long_name": f"derived from {name}"}
        elif long_name in _OUR_NAMES and name not in (*QUANTITIES, *STORED):
            array.attrs = _own_unit(array.attrs)
    return dataset


def _is_a_whole_sweep(dataset: xr.Dataset) -> bool:
    """As after `where`, `interp` or `mean`. Arithmetic on all variables leaves `reason` no text."""
    if "reason" not in dataset or dataset["reason"].encoding:
        return "status" in dataset
    return any(isinstance(text, str) for text in dataset["reason"].values.flat)


def _own_unit(notes: dict) -> dict:
    """Without the long name, and without a unit that may have come with it."""
    named = (each for each in QUANTITIES.values() if each.long_name == notes.get("long_name"))
    dimension, unit = next((each.dimension for each in named), None), str(notes.get("units"))
    plain = [theory_symbol(dimension, each) for each in THEORY_UNITS]
    is_inherited = unit in plain or (dimension and find_unit(unit, dimension))
    dropped = ("long_name", "units") if is_inherited else ("long_name",)
    return {key: value for key, value in notes.items() if key not in dropped}
