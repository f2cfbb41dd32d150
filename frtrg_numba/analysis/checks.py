"""The paper's two checks of the theory itself, which `error` says nothing about."""

import dataclasses
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from scipy.interpolate import make_interp_spline

from ..core.errors import InputError
from ..core.model import PARAMETERS, Model
from ..drives import KINDS, Drive
from ..kondo.theory import check_scheme
from ..solver.point import t_k_in_unit, t_k_micro_ev
from ..sweeping.api import sweep
from ..sweeping.reading import (
    in_theory_units,
    options_of,
    parameters_at_points,
    parameters_of,
    recipe_of,
    table_of,
)
from ..sweeping.store.meaning import as_ours

_WIDEST_SPACING = 0.5  # in T_K


def check_derivative(dataset: xr.Dataset) -> xr.DataArray:
    """Check the theory by comparing G_avg with the slope of I_avg.

    The RG equations give G and I independently, so their mismatch shows the theory's own error.

    Args:
        dataset: A sweep with `v_avg` as an axis. Its steps should stay under 0.5 T_K.

    Returns:
        The pure number (G_avg - π dI_avg/dV_avg)/G_avg on the sweep's grid, with the derivative of
        a spline. Rows with a point that is not done are NaN.

    Raises:
        InputError: If `v_avg` is not an axis of at least four values.

    Example:
        >>> ds = fr.sweep(fr.Harmonic, v_avg=np.linspace(0, 4, 41))
        >>> round(float(abs(fr.check_derivative(ds)).max()), 2)
        0.04
    """
    options = options_of(dataset)
    if dataset.sizes.get("v_avg", 0) < 4:
        raise InputError("This check needs v_avg as an axis, with at least 4 values.")
    ordered = dataset.sortby("v_avg")
    voltage = in_theory_units(ordered, "v_avg").values
    t_k = t_k_in_unit(options)
    if np.diff(voltage).max() > _WIDEST_SPACING * t_k * (1 + 1e-9):
        warnings.warn(
            f"Steps of v_avg above {_WIDEST_SPACING} T_K do not resolve the peaks, and the "
            "derivative will show that. Use a finer axis.",
            stacklevel=2,
        )

    def derivative(current: np.ndarray) -> np.ndarray:
        spline = make_interp_spline(voltage, current, 3, axis=-1, check_finite=False)
        return math.pi * spline.derivative()(voltage)

    current = in_theory_units(ordered, "i_avg").compute()
    slope = xr.apply_ufunc(
        derivative, current, input_core_dims=[["v_avg"]], output_core_dims=[["v_avg"]]
    )
    return _relative(dataset, slope.reindex(v_avg=dataset["v_avg"]), "G − π dI/dV")


def check_leading_order(dataset: xr.Dataset, **running: Any) -> xr.DataArray:
    """Check the theory by comparing a sweep with the same one at leading order.

    It runs that sweep in the scheme "lo", and interpolates if the given one did.

    Args:
        dataset: A sweep in any other scheme, without a field, and with `unit="tk"`.
        **running: Arguments of `sweep` that say how to run, such as `store="lo.zarr"`.

    Returns:
        The pure number (G - G_lo)/G on the sweep's grid, with each scheme in its own T_K.

    Raises:
        InputError: If the sweep is not of that kind.

    Example:
        >>> ds = fr.sweep(fr.Harmonic, v_avg=[0.5, 10])
        >>> fr.check_leading_order(ds).values.round(2)
        array([-0.02, -0.03])
    """
    options, recipe = options_of(dataset), recipe_of(dataset)
    if options.unit != "tk" or options.scheme == "lo":
        raise InputError('This check needs a sweep in another scheme than "lo", with unit="tk".')
    values = {name: in_theory_units(dataset, name) for name in parameters_of(dataset)}
    try:
        check_scheme(Model.checked({n: float(abs(v).max()) for n, v in values.items()}), "lo")
    except InputError as error:
        raise InputError(f'This check solves the sweep again in the scheme "lo". {error}') from None
    listed = {name: array.values for name, array in values.items() if array.dims == ("point",)}
    parameters: dict[str, Any] = {
        name: array.values for name, array in values.items() if name not in listed
    }
    drive, shape = KINDS.get(recipe.kind) or _stored_function(dataset), recipe.shape
    t_k = t_k_micro_ev(options)  # the same for both, since a waveform may be in lab units
    settings = dataclasses.replace(
        options, scheme="lo", g_osc=False, t_k=f"{t_k!r}ueV" if t_k else None, t_half=None
    )
    leading = sweep(
        drive,
        points=listed or None,
        harmonics=0,
        **dataclasses.asdict(settings),
        **shape if recipe.kind in KINDS else {},
        **parameters,
        **{"interpolate": dataset.attrs.get("interpolate"), **running},
    )
    return _relative(dataset, leading["g_avg"].variable, "G − G(lo)")


def _stored_function(dataset: xr.Dataset) -> Callable[..., Drive]:
    """It returns the drives that the sweep's own function did."""
    recipe, table, points = recipe_of(dataset), table_of(dataset), parameters_at_points(dataset)
    names = [name for name in points if name not in PARAMETERS]
    rows = {tuple(points[n][row] for n in names): row for row in range(dataset["status"].size)}
    return lambda **given: recipe.at(table, rows[tuple(given[name] for name in names)])[0]


def _relative(dataset: xr.Dataset, other: Any, difference: str) -> xr.DataArray:
    conductance = in_theory_units(dataset, "g_avg")
    relative = ((conductance - other) / conductance).drop_attrs(deep=False)
    notes = {"long_name": f"({difference})/G", "units": "1", "scheme": dataset.attrs["scheme"]}
    return as_ours(relative.rename("deviation").assign_attrs(notes))
