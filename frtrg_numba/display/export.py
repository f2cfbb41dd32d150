"""A sweep as a CSV or NetCDF file."""

import math
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ..core.errors import InputError, suggestion
from ..core.model import PARAMETERS
from ..core.observables import MODES, OBSERVABLES
from ..core.quantities import QUANTITIES, SCALES
from ..core.units import CONDUCTANCE, CURRENT, THEORY_UNITS, TIME, find_any_unit, theory_symbol
from ..solver.point import unit_size
from ..sweeping.reading import parameters_of
from ..sweeping.store.schema import HARMONIC, STORED, VOLTAGE_MODES
from ..system.disk import as_cell, replacing

_CELLS_AT_ONCE = 2_000_000
# The release that brought each variable.
_SINCE = {n: o.since for n, o in OBSERVABLES.items()} | {"g_osc_error": (0, 2), "solved": (0, 2)}
_LEGEND_SINCE, _FIRST_RELEASE = (0, 3), (0, 1)
_MARKS = ("converged", "status")  # which tell whether a number can be trusted


def export(dataset: xr.Dataset, path: Path, variables: Sequence[str] = ()) -> None:
    """`variables` are written in their order; by default all of the sweep's own."""
    writers = {".csv": _write_csv, ".nc": _write_netcdf}
    if path.suffix.lower() not in writers:
        raise InputError(f"Cannot tell the format of {path}. End its name in .csv or .nc.")
    available = [str(name) for name in dataset]
    if unknown := [name for name in variables if name not in (*available, *dataset.coords)]:
        raise InputError(
            f"There is no variable {unknown[0]!r}. {suggestion(unknown[0], available)}"
        )
    if variables:
        names = [name for name in dict.fromkeys([*variables, *_MARKS]) if name in available]
    else:
        names = sorted((name for name in available if name in STORED), key=MODES.__contains__)
    portable = _portable(dataset, names, path.suffix.lower() == ".nc").assign_attrs(
        _kondo_temperatures(dataset)
    )
    with replacing(path) as draft:
        writers[path.suffix.lower()](portable, draft)


def _kondo_temperatures(dataset: xr.Dataset) -> dict[str, float]:
    """In µeV, if they are known: T_K, and T_K' where that is the unit."""
    if (size := dataset.attrs.get("unit_uev")) is None:
        return {}
    if dataset.attrs["unit"] == "tk":
        return {"t_k_uev": size}
    return {"t_k_uev": size * unit_size(dataset.attrs["scheme"], "tk"), "t_k_prime_uev": size}


def _portable(dataset: xr.Dataset, names: list[str], has_drives: bool) -> xr.Dataset:
    """Real numbers and plain text only. The drives of a function have no place in a table."""
    result = dataset[[]].assign_coords(dataset.coords).drop_vars(SCALES, errors="ignore")
    if VOLTAGE_MODES in dataset.coords and has_drives:
        result, names = result.drop_vars(VOLTAGE_MODES), [*names, VOLTAGE_MODES]
        dataset = dataset.reset_coords(VOLTAGE_MODES)
    for name in names:
        array = dataset[name].astype(object) if dataset[name].dtype.kind == "T" else dataset[name]
        if array.dtype.kind == "c":
            result[f"{name}_real"] = array.real.assign_attrs(array.attrs)
            result[f"{name}_imag"] = array.imag.assign_attrs(array.attrs)
        else:
            result[name] = array
    return result.drop_encoding()


def _write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    texts = {name: array.compute() for name, array in dataset.items() if array.dtype == object}
    dataset.assign(texts).to_netcdf(path, engine="h5netcdf")


def _write_csv(dataset: xr.Dataset, path: Path) -> None:
    grid = dataset["status"]
    for name, array in dataset.items():
        if foreign := set(array.dims) - {*grid.dims, HARMONIC}:
            raise InputError(
                f"{name} runs along {foreign.pop()}, so it has no place in a table of the sweep's "
                "points. Export to a .nc file."
            )
    # Slabs along the first axis keep the memory bounded and the rows in order.
    slabs: list[dict[Hashable, slice]] = [{}]
    if grid.ndim:
        cells = grid[0].size * 4 * (dataset.sizes.get(HARMONIC, 1) + 5)
        step = math.ceil(_CELLS_AT_ONCE / cells)
        slabs = [{grid.dims[0]: slice(at, at + step)} for at in range(0, len(grid), step)]
    with path.open("w", encoding="utf-8", newline="") as file:
        for slab in slabs:
            frame = _frame(dataset.isel(slab).compute())
            frame.to_csv(file, header=slab is slabs[0], index=False, lineterminator="\n")


def _in_ascii(symbol: str) -> str:
    for letter, spelled in (("µ", "u"), ("²", "^2"), ("·", "*"), ("ħ", "hbar")):
        symbol = symbol.replace(letter, spelled)
    return symbol


def _suffix(name: str, symbol: str) -> str:
    """Headings name lab units only, since programs rely on the plain ones; see `_legend`."""
    is_own = name in QUANTITIES or name.removesuffix("_real").removesuffix("_imag") in STORED
    is_plain = not find_any_unit(symbol) or symbol == "2e²/h" if is_own else symbol in ("", "1")
    return "" if is_plain else f" [{_in_ascii(symbol)}]"


def _legend(dataset: xr.Dataset) -> dict[str, str | float]:
    """Columns that give the units which the headings leave out. That of energies is `unit`."""
    found = {array.attrs.get("units") for array in dataset.variables.values()}
    legend: dict[str, str | float] = {
        f"{dimension}_unit": _in_ascii(symbol)
        for dimension in (CONDUCTANCE, CURRENT, TIME)
        if (symbol := theory_symbol(dimension, dataset.attrs["unit"])) in found
    }
    scales = (name for name in ("t_k", "t_k_prime") if f"{name}_uev" in dataset.attrs)
    legend |= {f"{name} [ueV]": dataset.attrs[f"{name}_uev"] for name in scales}
    return legend | {name: dataset.attrs[name] for name in ["g_factor"] if name in dataset.attrs}


def _frame(dataset: xr.Dataset) -> pd.DataFrame:
    sizes, columns = dict(dataset["status"].sizes), dict[str, object]()
    for name in (*parameters_of(dataset), *map(str, dataset)):
        array = dataset[name].variable
        suffix = _suffix(name, str(array.attrs.get("units", "")))
        if HARMONIC in array.dims or "_modes_" in name:
            orders = dataset[HARMONIC].values.reshape(-1)
            modes = array.set_dims(sizes | {HARMONIC: len(orders)}).values.reshape(-1, len(orders))
            columns |= {f"{name}_{n}{suffix}": row for n, row in zip(orders, modes.T, strict=True)}
            continue
        values = array.set_dims(sizes).values.ravel()
        if name in STORED and STORED[name].flags:
            values = np.array(STORED[name].flags)[values]
        is_text = values.dtype == object
        columns[name + suffix] = [as_cell(str(text)) for text in values] if is_text else values
    frame = pd.DataFrame({**columns, "unit": THEORY_UNITS[dataset.attrs["unit"]]})
    title = dataset.attrs.get("title")
    frame = frame.assign(title=as_cell(title)) if title else frame
    frame = frame.assign(**(legend := _legend(dataset)))
    frame = frame[_in_order_of_release(dataset, [*frame], legend)].rename(columns=as_cell)
    return frame.assign(scheme=dataset.attrs["scheme"])


def _in_order_of_release(dataset: xr.Dataset, headings: list, legend: Iterable[str]) -> list:
    """Programs that count columns must not be misled by those that later releases add.

    A parameter that is an axis stays in front, since no older sweep can have it.
    """
    fixed = {
        n: p.since for n, p in PARAMETERS.items() if n in dataset.coords and not dataset[n].ndim
    }
    since = _SINCE | fixed | {heading.split()[0]: _LEGEND_SINCE for heading in legend}
    later = [name for name in sorted(since, key=since.__getitem__) if since[name] > _FIRST_RELEASE]
    places = {name: place for place, name in enumerate(later, start=1)}
    return sorted(headings, key=lambda heading: places.get(heading.split()[0], 0))
