"""A sweep in lab units."""

import xarray as xr

from ..quantities import QUANTITIES
from ..solver.point import unit_micro_ev
from ..sweeping.reading import in_theory_units, options_of
from ..units import find_unit, parse_unit, theory_size, unit_for


def convert(dataset: xr.Dataset, *units: str, t_k: str | None = None) -> xr.Dataset:
    """The sweep with each variable and coordinate in the one of `units` that suits it.

    `t_k` is the Kondo temperature, such as "300mK"; by default it is that of the sweep.

    Example:
        >>> in_t_k = sweep(Harmonic, v_avg=[0, 1], progress=False)
        >>> convert(in_t_k, "uV", "uS", t_k="26ueV").v_avg.values
        array([ 0., 26.])
    """
    options, wanted = options_of(dataset), [parse_unit("units", unit) for unit in units]
    size = dataset.attrs.get("unit_uev")
    if t_k is not None:
        size = unit_micro_ev(options.scheme, options.unit, t_k)
    converted = dataset.assign_attrs({} if size is None else {"unit_uev": size})
    for name in (str(name) for name in dataset.variables if name in QUANTITIES):
        quantity = QUANTITIES[name]
        unit = unit_for(quantity.dimension, quantity.kind, wanted)
        if unit is None and t_k is not None:  # what is in lab units must follow the new T_K
            unit = find_unit(dataset[name].attrs.get("units", ""))
        if unit is not None:
            values = in_theory_units(dataset, name).variable * (
                theory_size(unit.dimension, size) / unit.size
            )
            values.attrs = dataset[name].attrs | {"units": unit.symbol}
            assign = converted.assign_coords if name in dataset.coords else converted.assign
            converted = assign({name: values})
    return converted
