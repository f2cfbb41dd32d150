"""A picture of one result: the bias, the current and the conductance over a period."""

import math

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..core.figures import new_figure
from ..core.fourier_series import synthesise
from ..core.units import ENERGY, theory_symbol
from ..solver.result import Result
from ..sweeping.store.schema import attributes
from .labels import label

_TIMES_PER_MODE = 12


def plot_period(result: Result) -> Figure:
    modes = {
        "V(t)": result.drive.spectrum(),
        "current": result.current_modes,
        "conductance": result.conductance_modes,
    }
    count = 400 + _TIMES_PER_MODE * min(max(map(len, modes.values())), 600)
    cycle, omega = np.linspace(-0.5, 0.5, count + 1), float(result.drive.omega)

    def named(name: str) -> str:
        if name == "V(t)":
            notes = {"long_name": "bias voltage", "units": theory_symbol(ENERGY, result.unit)}
            return label(xr.DataArray(0, name=name, attrs=notes))
        return label(xr.DataArray(0, name=name, attrs=attributes(name, result.unit)))

    figure, panels = new_figure(3, sharex=True, figsize=(6, 6))
    for axes, (name, series) in zip(panels, modes.items(), strict=True):
        axes.plot(cycle * math.tau / omega if omega else cycle, synthesise(series, math.tau, cycle))
        axes.set_ylabel(named(name))
    panels[-1].set_xlabel(named("t") if omega else "time in periods")
    if not result.converged:
        figure.suptitle(f"Missed tol: the error is {result.error:.1e}", color="red")
    return figure
