"""What happens within a period: I(t), G(t), and the charge and recovery time of a pulse."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq

from ..core.arguments import real, whole
from ..core.errors import InputError
from ..core.model import Model
from ..core.options import Options
from ..drives import AlternatingPulses, Drive, GaussianPulse, Harmonic, UpDownPulses
from ..drives.series import on_period, synthesise
from ..solver.point import solve_point, t_k_in_unit
from ..solver.result import Result
from ..sweeping.axes import parse_values
from ..sweeping.reading import (
    error_over_a_period,
    in_theory_units,
    omega_of,
    options_of,
    parameters_of,
    recipe_of,
)
from ..sweeping.recipe import FUNCTION
from ..sweeping.store.meaning import as_ours, scale_of
from ..sweeping.store.schema import HARMONIC, attributes, fit_modes


def micromotion(dataset: xr.Dataset, t: ArrayLike | None = None, samples: int = 256) -> xr.Dataset:
    """Give the current I(t) and the conductance G(t) within a period, for a whole sweep.

    Args:
        dataset: A sweep, or a selection of one.
        t: The times, in ħ/T_K (or ħ over the sweep's `unit`), or a pair such as `([0, 5], "ps")`.
            By default they span one period.
        samples: Without `t`, the number of times in one period. They form the axis `cycle`, which
            is the time in periods and starts at -1/2.

    Returns:
        A lazy dataset with the variables current and conductance, in the units of the sweep. Its
        error and converged also count the modes that the sweep did not store. With a gate,
        the variable kondo_temperature has T_K(t).

    Raises:
        InputError: If the dataset is no sweep, or `t` has a lab unit while T_K is not known.

    Example:
        >>> ds = fr.sweep(fr.Harmonic, v_osc=[2, 4, 6], omega=3)
        >>> dict(fr.micromotion(ds, samples=100).current.sizes)
        {'v_osc': 3, 'cycle': 100}
    """
    options = options_of(dataset)
    if t is None:
        cycle = np.linspace(-0.5, 0.5, whole("samples", samples, 2), endpoint=False)
        notes = {"long_name": "time in periods", "units": "1"}
        angle = math.tau * xr.DataArray(cycle, {"cycle": ("cycle", cycle, notes)})
    else:
        times = parse_values("t", t)
        notes = attributes("t", options.unit) | ({"units": times.unit.symbol} if times.unit else {})
        plain = np.atleast_1d(times.in_theory_units(times.unit and scale_of(dataset, "unit_uev")))
        angle = omega_of(dataset) * xr.DataArray(
            plain, {"t": ("t", np.atleast_1d(times.numbers), notes)}
        )
    orders = dataset[HARMONIC]
    waves = xr.where(orders > 0, 2, 1) * xr.apply_ufunc(
        np.exp, -1j * orders * angle.chunk(), dask="allowed"
    )
    result = xr.Dataset(attrs=dataset.attrs)
    for name in ("current", "conductance"):
        modes = dataset[f"{name}_modes"]
        notes = attributes(name, options.unit) | {
            "units": modes.attrs["units"],
            "scheme": options.scheme,
        }
        result[name] = (
            xr.dot(modes, waves, dim=HARMONIC).real.drop_attrs(deep=False).assign_attrs(notes)
        )
    if dataset["gate_depth"].any():
        shaken: Any = np.exp(dataset["gate_depth"] * np.cos(angle + dataset["gate_phase"]))
        notes = attributes("kondo_temperature", options.unit)
        result["kondo_temperature"] = (
            (t_k_in_unit(options) * shaken).drop_attrs(deep=False).assign_attrs(notes)
        )
    return as_ours(result.assign(error_over_a_period(dataset)))


def charge_per_pulse(subject: Result | xr.Dataset) -> Any:
    """Compute the charge that a pulse transports, beyond what its baseline would.

    It is that of a period; for `AlternatingPulses`, that of the half with the first pulse.

    Args:
        subject: The result of a pulse, or a sweep over pulses.

    Returns:
        The charge in units of e, as a number for a result, or as an array on a sweep's grid.

    Raises:
        InputError: If the drive is no pulse, or the sweep stored too few harmonics.

    Example:
        >>> result = fr.solve(fr.GaussianPulse(phase=np.pi, fwhm=0.3, omega=2))
        >>> round(fr.charge_per_pulse(result), 2)
        0.45
    """

    def charge(modes: NDArray, drive: GaussianPulse, model: Model, options: Options) -> float:
        omega, steady = float(drive.omega), 0.0
        if drive.baseline and model.gate_depth:  # then that current varies too
            rest = solve_point(Harmonic(drive.baseline, 0, omega), model, options, 1).current_modes
            modes = modes - fit_modes(rest, len(modes))[0]
        elif drive.baseline:
            steady = solve_point(Harmonic(drive.baseline), model, options, 1).i_avg
        start, stop = _window(drive)
        integrals = np.append(0, 1j * modes[1:] / (omega * np.arange(1, len(modes))))
        ends = synthesise(integrals, omega, [start, stop])
        return float((modes[0].real - steady) * (stop - start) + ends[1] - ends[0])

    found = _for_each_pulse(subject, "current_modes", charge)
    if isinstance(subject, Result):
        return found
    return as_ours(found.rename("charge").assign_attrs(long_name="charge per pulse", units="e"))


def recovery_time(subject: Result | xr.Dataset, level: float = 0.8) -> Any:
    """Compute how long the Kondo peak takes to come back after a pulse.

    That is the time from t = 0 until G(t) stays above a share of its value in equilibrium.

    Args:
        subject: The result of a pulse, or a sweep over pulses.
        level: That share, from 0 to 1.

    Returns:
        The time in ħ/T_K (or ħ over the chosen `unit`), as a number for a result, or as an array on
        a sweep's grid. It is 0 if G never falls below the level, and NaN if it has not recovered
        when the next pulse begins. For picoseconds, add the array to its sweep and `convert`
        that, as in `convert(ds.assign(recovery_time=array), "ps")`.

    Raises:
        InputError: If the drive is no pulse, or the sweep stored too few harmonics.

    Example:
        >>> result = fr.solve(fr.GaussianPulse(phase=np.pi, fwhm=0.6, omega=1))
        >>> round(fr.recovery_time(result), 1)
        3.0
    """
    level = real("level", level, 0, 1)

    def recovery(modes: NDArray, drive: GaussianPulse, model: Model, options: Options) -> float:
        omega, target = float(drive.omega), level * _equilibrium(model, options)
        points = 16 * len(modes) + 64
        times = np.arange(points) * math.tau / (omega * points)
        times = times[times <= _window(drive)[1]]
        below = np.flatnonzero(on_period(modes, points)[: len(times)] < target)
        if not len(below):
            return 0.0
        if (last := below[-1]) == len(times) - 1:
            return math.nan
        return float(
            brentq(lambda t: synthesise(modes, omega, t) - target, *times[last : last + 2])
        )

    found = _for_each_pulse(subject, "conductance_modes", recovery)
    if isinstance(subject, Result):
        return found
    notes = attributes("recovery_time", subject.attrs["unit"])
    return as_ours(found.rename("recovery_time").assign_attrs(notes))


@lru_cache(maxsize=256)
def _equilibrium(model: Model, options: Options) -> float:
    if not model.own_energy:
        return 4 * model.x_left * (1 - model.x_left)
    return solve_point(Harmonic(), model.without_gate(), options, 1).g_avg


def _window(drive: GaussianPulse) -> tuple[float, float]:
    """From just before the pulse at t = 0 until just before the next."""
    length = (math.pi if isinstance(drive, AlternatingPulses) else math.tau) / float(drive.omega)
    lead = 2 * float(drive.fwhm)
    if isinstance(drive, UpDownPulses):
        lead += drive._separation() / 2
    return -min(lead, length / 2), length - min(lead, length / 2)


def _for_each_pulse(subject: Result | xr.Dataset, name: str, measure: Callable[..., float]) -> Any:
    if isinstance(subject, Result):
        options = Options(subject.scheme, subject.tol, subject.unit, lambda0=subject.lambda0)
        return measure(getattr(subject, name), _as_pulse(subject.drive), Model.of(subject), options)
    recipe, stored, names = recipe_of(subject), options_of(subject), parameters_of(subject)
    options = Options(stored.scheme, stored.tol, stored.unit, lambda0=stored.lambda0)
    if recipe.kind == FUNCTION:
        raise InputError("This needs a sweep of a pulse, such as GaussianPulse, not of a function.")
    values = [in_theory_units(subject, parameter) for parameter in names]
    _as_pulse(
        recipe.drive({n: float(v.values.flat[0]) for n, v in zip(names, values, strict=True)})
    )
    if (subject["largest_unstored_mode"] > 10 * options.tol).any():
        raise InputError("This sweep stored too few harmonics. Run it without setting harmonics.")

    def at_point(modes: NDArray, *numbers: float) -> float:
        point = dict(zip(names, numbers, strict=True))
        if np.isnan(modes[0]):
            return math.nan
        return measure(modes, recipe.drive(point), Model.checked(point), options)

    return (
        xr.apply_ufunc(
            np.vectorize(at_point, [float], signature="(n)" + ",()" * len(values) + "->()"),
            in_theory_units(subject, name),
            *values,
            input_core_dims=[[HARMONIC]] + [[]] * len(values),
            dask="parallelized",
            dask_gufunc_kwargs={"meta": np.empty(0)},
        )
        .drop_attrs(deep=False)
        .assign_attrs(scheme=options.scheme)
    )


def _as_pulse(drive: Drive) -> GaussianPulse:
    if not isinstance(drive, GaussianPulse):
        raise InputError(f"This needs a pulse, such as GaussianPulse, not a {drive.kind} drive.")
    return drive
