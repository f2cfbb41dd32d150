"""The parameters, symbols and units of a page, and the trace that it lays over a cut."""

import html
import re
from typing import Any

import numpy as np
import xarray as xr

from ...core.errors import InputError
from ...core.figures import axis_scale
from ...core.quantities import QUANTITIES, quantity_of, symbol_in
from ...core.units import (
    ARBITRARY,
    USUAL_LAB_UNITS,
    find_any_unit,
    lab_units,
    theory_symbol,
    unit_for,
)
from ...files.trace import Trace
from ...solver.point import t_k_in_unit
from ...sweeping.reading import in_theory_units, options_of, parameters_of, plain_size, recipe_of
from .points import VARIABLES


def parameters(dataset: xr.Dataset, order: list[str]) -> list[dict[str, Any]]:
    """Those that are an axis come first, in `order`. A list of points also gets its numbers."""
    found, dimensions = [], dataset["status"].dims
    names = parameters_of(dataset)
    unused = () if dataset["gate_depth"].any() else ("gate_depth", "gate_phase")
    for name in dict.fromkeys([*order, *(name for name in names if name not in unused)]):
        array = in_theory_units(dataset, name)
        values = array.values.ravel()
        varies = name in order or bool(np.ptp(values))
        found.append(
            {
                "name": name if name in names else "point",
                "dimension": dimensions.index(array.dims[0]) if varies else None,
                "isAxis": name in order,
                "scale": axis_scale(values),
                "values": (values if varies else values[:1]).tolist(),
            }
        )
    return found


def conditions(dataset: xr.Dataset) -> list[str]:
    """What holds for the whole sweep, beside its fixed parameters."""
    options, size = options_of(dataset), dataset.attrs.get("unit_uev")
    ratio = t_k_in_unit(options)
    scales = [f"{ratio:.4g} T_K'"] * (options.unit != "tk")
    if size is not None:
        t_k = ratio * size
        scales.append(f"{t_k:.4g} µeV ({t_k / lab_units()['mK'].size:.4g} mK)")
    found = [" = ".join(["T_K", *scales]) if scales else "T_K is the bias at which G = e²/h"]
    if "g_factor" in dataset.attrs:
        found.append(f"g factor {dataset.attrs['g_factor']:g}")
    found += [f"scheme {options.scheme}", f"tol {options.tol:g}"]
    if "interpolate" in dataset.attrs:
        found.append(f"interpolated to {dataset.attrs['interpolate']:g}")
    return found


def quantities(dataset: xr.Dataset) -> dict[str, dict[str, Any]]:
    """For each, its unit, factor and symbol, in theory units and in those of the lab."""
    names = [*parameters_of(dataset), *(name for name in VARIABLES if name in dataset)]
    like = {name: name for name in names} | {
        "t": "fwhm",
        "voltage": recipe_of(dataset).bias,
        "current": "current_modes",
        "conductance": "conductance_modes",
        "kondo_temperature": "kondo_temperature",
    }
    found = {"point": dict.fromkeys(("theory", "lab"), ("1", 1.0, "point"))}
    for name, other in like.items():
        own = find_any_unit(dataset[other].attrs.get("units", "")) if other in names else None
        dimension = quantity_of(other).dimension or (own.dimension if own else None)
        theory = theory_symbol(dimension, dataset.attrs["unit"]), 1.0
        found[name] = {
            system: (unit, factor, _symbol(dataset, name, unit))
            for system, (unit, factor) in (
                ("theory", theory),
                ("lab", _lab(dataset, other) or theory),
            )
        }
    return found


def _symbol(dataset: xr.Dataset, name: str, unit: str) -> str:
    if name not in QUANTITIES or (
        name in dataset.coords and dataset[name].attrs.get("long_name") == name
    ):
        return "V(t)" if name == "voltage" else html.escape(name)
    return _as_html(symbol_in(name, unit))


def _lab(dataset: xr.Dataset, name: str) -> tuple[str, float] | None:
    """The unit that the dataset has, or else the usual one."""
    quantity, size = quantity_of(name), dataset.attrs.get("unit_uev")
    unit = (
        find_any_unit(dataset[name].attrs.get("units", "")) if name in dataset.variables else None
    )
    if unit is None and size is not None:
        usual = [lab_units()[symbol] for symbol in USUAL_LAB_UNITS]
        unit = unit_for(quantity.dimension, quantity.kind, usual)
    return unit and (unit.symbol, plain_size(dataset, unit) / unit.size)


def _as_html(tex: str) -> str:
    tex = re.sub(r"\\mathrm\{(\w+)\}", r"\1", tex)
    tex = html.unescape(re.sub(r"\\(?:var)?([A-Za-z]+) ?", r"&\1;", tex))  # Greek letters
    return re.sub(r"_(\w+)", r"<sub>\1</sub>", tex)


def overlay(dataset: xr.Dataset, trace: Trace) -> dict[str, Any]:
    if not isinstance(trace, Trace):
        raise InputError("trace must be a Trace. Read its file with read_trace() first.")
    if trace.axis != "bias":
        raise InputError(f"The trace sweeps the {trace.axis}, and the page lays it along the bias.")
    bias = recipe_of(dataset).bias
    if bias not in dataset.coords or not np.ptp(dataset[bias].values):
        raise InputError(f"A trace lies over the cut along {bias}, so {bias} must be an axis.")
    if "unit_uev" not in dataset.attrs:
        raise InputError(
            "A measured trace needs the Kondo temperature: give --t-k 300mK, or "
            "convert(dataset, t_k='300mK') in Python."
        )
    voltage, conductance = trace._in_units(trace.g_unit)
    if not len(voltage):
        raise InputError(f"{trace.name} has no complete point. Give another trace.")
    is_arbitrary = trace.g_unit == ARBITRARY
    return {
        "name": trace._label,
        "along": bias,
        "microvolts": voltage.tolist(),
        "microvoltsPerUnit": dataset.attrs["unit_uev"],
        "conductance": conductance.tolist(),
        "unit": trace.g_unit,
        "unitSize": 1.0 if is_arbitrary else lab_units()[trace.g_unit].size,
        "scale": float(f"{abs(conductance).max():.3g}") or 1.0 if is_arbitrary else 1.0,
    }
