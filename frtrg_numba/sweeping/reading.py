"""From a sweep's dataset, or a selection of it, back to its drives, options and errors."""

from typing import Any

import xarray as xr

from ..core.errors import InputError
from ..core.options import Options
from ..core.quantities import UNCHANGED
from ..core.units import CONDUCTANCE, MAGNETIC, Unit, find_any_unit, theory_size
from .recipe import FUNCTION, PointTable, Recipe, with_drives
from .store.attributes import read_description
from .store.meaning import scale_of
from .store.schema import (
    DRIVE_HARMONIC,
    DRIVE_OMEGA,
    DRIVES,
    VOLTAGE_MODES,
    Status,
    parameters_in,
)


def _description(dataset: xr.Dataset) -> dict[str, Any]:
    if not isinstance(dataset, xr.Dataset) or "spec" not in dataset.attrs:
        hint = " Add a single array to its sweep first, as in ds.assign(recovery_time=array)."
        raise InputError(
            "Give the dataset that sweep() or open_sweep() returns, or a selection of it."
            + hint * isinstance(dataset, xr.DataArray)
        )
    return read_description(dataset.attrs)


def recipe_of(dataset: xr.Dataset) -> Recipe:
    return Recipe.from_description(_description(dataset)["drive"])


def options_of(dataset: xr.Dataset) -> Options:
    options = _description(dataset)["options"]
    return Options(
        **{name: options[name] for name in options if name in Options.__dataclass_fields__}
    )


def tolerance_of(dataset: xr.Dataset) -> xr.DataArray | float:
    """What the error of each point is held to."""
    options = _description(dataset)["options"]
    if "interpolate" not in options:
        return options["tol"]
    return xr.where(dataset["status"] == Status.DONE, options["tol"], options["interpolate"])


def error_over_a_period(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    """`error` and `converged` for I(t) and G(t), which also lack the modes that were not stored."""
    error = dataset["error"] + dataset["largest_unstored_mode"]
    return {"error": error, "converged": error <= tolerance_of(dataset)}


def parameters_of(dataset: xr.Dataset) -> list[str]:
    names = parameters_in(drive := _description(dataset)["drive"])
    needed = [*names, *(name for name in DRIVES if name in drive)]
    if missing := [name for name in needed if name not in dataset.coords]:
        raise InputError(f"The coordinate {missing[0]} was dropped; select without drop=True.")
    return names


def value_text(dataset: xr.Dataset | xr.DataArray, name: str) -> str:
    """A coordinate of one value, with its unit, as in "v_osc = 60 µV"."""
    unit = dataset[name].attrs.get("units", "1")
    return f"{name} = {float(dataset[name]):g}" + f" {unit}" * (unit != "1")


def plain_size(dataset: xr.Dataset, like: Unit) -> float:
    """The `Unit.size` of the sweep's plain numbers, for quantities of this unit's dimension."""
    energy = None if like.dimension == CONDUCTANCE else scale_of(dataset, "unit_uev")
    g_factor = scale_of(dataset, "g_factor") if like.dimension == MAGNETIC else None
    return theory_size(like.dimension, energy, g_factor)


def in_theory_units(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """A variable or coordinate in the sweep's `unit`, also if it is held in a lab unit."""
    array = dataset[name]
    if (unit := find_any_unit(array.attrs.get("units", ""))) is None:
        return array
    return array * unit.size / plain_size(dataset, unit)


def in_unit(array: xr.Variable, dataset: xr.Dataset, unit: Unit) -> xr.Variable:
    """From the sweep's plain numbers. It is still the same quantity, so its labels still hold."""
    values = (array * (plain_size(dataset, unit) / unit.size)).data
    return xr.Variable(array.dims, values, array.attrs | {"units": unit.symbol}, UNCHANGED)


def omega_of(dataset: xr.Dataset) -> xr.DataArray:
    """Without a lab unit. A function's own argument "omega" need not be that of its drive."""
    return in_theory_units(dataset, DRIVE_OMEGA if recipe_of(dataset).kind == FUNCTION else "omega")


def table_of(dataset: xr.Dataset) -> PointTable:
    """What the recipe needs of all points, in the order of `status`."""
    table, sizes = parameters_at_points(dataset), dict(dataset["status"].sizes)
    if recipe_of(dataset).kind != FUNCTION:
        return table
    omega, modes = dataset[DRIVE_OMEGA].variable.set_dims(sizes), dataset[VOLTAGE_MODES].variable
    modes = modes.set_dims(sizes | {DRIVE_HARMONIC: modes.sizes[DRIVE_HARMONIC]})
    return with_drives(table, omega.values.ravel(), modes.values.reshape(omega.size, -1))


def parameters_at_points(dataset: xr.Dataset) -> PointTable:
    """The parameters of all points, in the order of `status` and without lab units."""
    status = dataset["status"].variable
    return {
        name: in_theory_units(dataset, name).variable.set_dims(dict(status.sizes)).values.ravel()
        for name in parameters_of(dataset)
    }
