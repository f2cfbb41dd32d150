"""A sweep in lab units."""

from dataclasses import replace

import xarray as xr

from ..core.arguments import checked_g_factor
from ..core.errors import InputError
from ..core.quantities import QUANTITIES, quantity_of
from ..core.units import find_any_unit, is_tesla, parse_unit, unit_for
from ..solver.point import unit_micro_ev
from ..sweeping.reading import in_theory_units, in_unit, options_of
from ..sweeping.store.attributes import read_description
from ..sweeping.store.meaning import with_scales
from ..sweeping.store.schema import parameters_in


def convert(
    dataset: xr.Dataset,
    *units: str,
    t_k: str | None = None,
    g_factor: float | None = None,
    t_half: str | None = None,
) -> xr.Dataset:
    """Convert a sweep to lab units.

    Args:
        dataset: A sweep, or a selection of one.
        *units: The units that you want, such as "uV", "GHz", "uS", "nA" and "T". Each variable and
            coordinate takes the one that suits it. A field that is in tesla stays in tesla.
        t_k: The Kondo temperature, such as "300mK"; by default that of the sweep.
        g_factor: The dot's g factor, for a field in tesla; by default that of the sweep.
        t_half: T*, the temperature at which G is halved. Give either this or `t_k`.

    Returns:
        A new dataset, in which the attribute `units` of each variable gives its unit.

    Raises:
        InputError: If a unit is unknown, or needs a `t_k` or a `g_factor` that is not known.

    Example:
        >>> in_t_k = fr.sweep(fr.Harmonic, v_avg=[0, 1])
        >>> fr.convert(in_t_k, "uV", "uS", t_k="26ueV").v_avg.values
        array([ 0., 26.])
    """
    options = options_of(dataset)
    wanted = [find_any_unit(str(unit)) or parse_unit("units", unit) for unit in units]
    given = {
        "unit_uev": unit_micro_ev(replace(options, t_k=t_k, t_half=t_half)),
        "g_factor": checked_g_factor(g_factor),
    }
    scales = {name: size for name, size in given.items() if size is not None}
    converted = with_scales(dataset, scales)
    known = {*QUANTITIES, *parameters_in(read_description(dataset.attrs)["drive"])}
    for name in (str(name) for name in dataset.variables if name in known):
        quantity, own = quantity_of(name), find_any_unit(dataset[name].attrs.get("units", ""))
        unit = unit_for(quantity.dimension, quantity.kind, wanted)
        if own and is_tesla(own.symbol) and unit and not is_tesla(unit.symbol):
            unit = None
        if unit is None and scales:  # what is in lab units must follow the new scales
            unit = own
        if unit is not None:
            if "units" not in dataset[name].attrs:
                raise InputError(
                    f"{name} has lost its attribute units, so it may be converted already. Convert "
                    "the sweep first, and compute with it afterwards."
                )
            values = in_unit(in_theory_units(dataset, name).variable, converted, unit)
            values.attrs = dataset[name].attrs | {"units": unit.symbol}
            assign = converted.assign_coords if name in dataset.coords else converted.assign
            converted = assign({name: values})
    return converted
