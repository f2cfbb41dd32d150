"""Approximations that need only the static G(V) and I(V)."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..core.errors import InputError, TooLargeError
from ..core.model import PARAMETERS, Model
from ..core.observables import FROM_MODES, Observed, in_energy_unit
from ..core.options import Options
from ..core.quantities import UNCHANGED
from ..core.units import find_unit
from ..drives import Drive
from ..drives.series import phase_factor
from ..solver.point import model_and_options, restate, solve_point, unit_size
from ..solver.static import InstantCurve, adiabatic_limit, instant_curve, times_needed
from ..sweeping.reading import in_unit, options_of, parameters_of, recipe_of, table_of
from ..sweeping.spec import spec_from_keywords
from ..sweeping.store.dataset import as_dataset
from ..sweeping.store.opening import in_memory
from ..sweeping.store.schema import attributes

_BLOCK = 256  # points that are worked on together
_MOST_PHOTONS, _SAMPLES_AT_ONCE = 2**17, 2**19

# Of a static curve, the spectra and the frequencies of some drives in T_K', and a tolerance.
Formula = Callable[[InstantCurve, NDArray, NDArray, float], Observed]


class Averages(NamedTuple):
    g_avg: float
    i_avg: float
    error: float


def adiabatic(subject: xr.Dataset | Callable[..., Drive] | Drive, **keywords: Any) -> Any:
    """Compute the adiabatic approximation, in which the dot follows the bias instantly.

    It averages I(t) = I_static(V(t)) and G(t) = G_static(V(t)) over a period, and holds for a slow
    drive. Its `error` is the numerical error, not that of the approximation.

    Args:
        subject: One drive; or a sweep, whose grid is used; or a kind of drive, such as `Harmonic`,
            or a function that returns a drive.
        **keywords: With one drive, the options of `solve`. With a kind of drive, the axes and the
            options of `sweep`. The units are theirs too.

    Returns:
        For one drive, a `Result`. Otherwise a dataset with g_avg (in 2e²/h), i_avg and i_osc (in
        e·T_K/ħ), error and converged. That of a sweep has the units of that sweep.

    Raises:
        InputError: If an argument is invalid, or if keywords come with a sweep.

    Example:
        >>> fr.adiabatic(fr.Harmonic, v_osc=[0, 2]).g_avg.values.round(3)
        array([1.   , 0.494])
    """
    if isinstance(subject, Drive):
        return solve_point(subject, *model_and_options(subject, keywords), 1, adiabatic=True)
    return _over_grid(_instantly, subject, keywords)


def photon_assisted(subject: xr.Dataset | Callable[..., Drive] | Drive, **keywords: Any) -> Any:
    """Compute the approximation of photon-assisted tunnelling.

    It is G_avg = Σ_n J_n(V_osc/Ω)² G_static(V_avg + nΩ), and likewise for I_avg. For other drives,
    the modes of exp(-i∫V dt) take the place of the Bessel functions J_n. It leaves out that the
    drive flips the spin, so its peaks are too sharp.

    Args:
        subject: One drive, a sweep, or a kind of drive, as for `adiabatic`.
        **keywords: The options and axes, as for `adiabatic`.

    Returns:
        g_avg (in 2e²/h), i_avg (in e·T_K/ħ) and their numerical error. They are a named tuple for
        one drive, and otherwise a dataset. That of a sweep has the units of that sweep.

    Raises:
        InputError: If an argument is invalid, or if keywords come with a sweep.
        TooLargeError: If the drive is so slow that there are too many photons to sum.

    Example:
        >>> round(fr.photon_assisted(fr.Harmonic(v_avg=7.55, v_osc=12, omega=7.55)).g_avg, 3)
        0.416
    """
    if not isinstance(subject, Drive):
        return _over_grid(_with_photons, subject, keywords)
    found = _evaluate(_with_photons, [subject], *model_and_options(subject, keywords))
    return Averages(*(float(found[name][0]) for name in Averages._fields))


def _instantly(curve: InstantCurve, spectra: NDArray, omega: NDArray, tol: float) -> Observed:
    if times_needed(spectra) * len(spectra) > _SAMPLES_AT_ONCE and len(spectra) > 1:
        return _in_halves(_instantly, curve, spectra, omega, tol)
    values, _ = adiabatic_limit(curve, spectra, tol)
    return {name: values[name] for name in (*FROM_MODES, "error")}


def _with_photons(curve: InstantCurve, spectra: NDArray, omega: NDArray, tol: float) -> Observed:
    if not omega.any():
        values = _instantly(curve, spectra, omega, tol)
        return {name: values[name] for name in Averages._fields}
    if not omega.all():
        return _in_halves(_with_photons, curve, spectra, omega, tol)
    ratios = spectra[:, 1:] / omega[:, None]
    reach = 2 * abs(ratios).sum(axis=1).max() + 4 * ratios.shape[1]
    if reach > _MOST_PHOTONS:
        raise TooLargeError("The drive has too many photons to sum; use the adiabatic limit.")
    points = 2 ** math.ceil(math.log2(3 * reach + 40))
    if points * len(spectra) > _SAMPLES_AT_ONCE and len(spectra) > 1:
        return _in_halves(_with_photons, curve, spectra, omega, tol)
    weights = abs(np.fft.ifft(phase_factor(ratios, points))) ** 2
    voltages = spectra[:, :1].real + omega[:, None] * np.fft.fftfreq(points, 1 / points)
    static = curve(np.where(weights > 1e-18, voltages, 0))
    averages = {name: (weights * static[name]).sum(axis=-1) for name in ("g_avg", "i_avg")}
    return averages | {"error": static["error"].max(axis=-1)}


def _in_halves(
    formula: Formula, curve: InstantCurve, spectra: NDArray, omega: NDArray, tol: float
) -> Observed:
    halves = np.array_split(np.arange(len(omega)), 2)
    first, second = (formula(curve, spectra[rows], omega[rows], tol) for rows in halves)
    return {name: np.concatenate([first[name], second[name]]) for name in first}


def _evaluate(formula: Formula, drives: list[Drive], model: Model, options: Options) -> Observed:
    size, plain = unit_size(options.scheme, options.unit), dataclasses.replace(options, g_osc=False)
    tasks = [restate(drive, model, plain, adiabatic=True) for drive in drives]
    spectra = np.zeros((len(tasks), 2 + max(len(task.problem.modes) for task in tasks)), complex)
    for row, task in zip(spectra, tasks, strict=True):
        row[0] = -task.problem.v_avg if task.reflected else task.problem.v_avg
        row[1 : 1 + len(task.problem.modes)] = task.problem.modes
    if model.gate_depth and formula is _with_photons:
        raise InputError(
            "Photon-assisted tunnelling knows no shaken gate. Leave out gate_depth, or use "
            "adiabatic or solve."
        )
    curve = instant_curve(options.scheme, tasks[0].problem.model, options.lambda0, options.tol)
    omega = size * np.array([task.drive.omega for task in tasks])
    return in_energy_unit(formula(curve, spectra, omega, options.tol), size)


def _blocks(table: Observed) -> Iterator[NDArray]:
    """Rows that share a model, and so a static curve."""
    for rows in (
        pd.DataFrame({n: table[n] for n in PARAMETERS}).groupby([*PARAMETERS]).indices.values()
    ):
        yield from np.array_split(rows, math.ceil(len(rows) / _BLOCK))


def _over_grid(formula: Formula, subject: Any, keywords: dict[str, Any]) -> xr.Dataset:
    if callable(subject):
        points = keywords.pop("points", None)
        spec = spec_from_keywords(subject, keywords, points)
        empty = in_memory(spec.blueprint(), 0)
        subject = as_dataset(empty.contents, empty.status.reshape(spec.shape))
    elif keywords:
        raise InputError(f"A sweep brings its own options; drop {', '.join(keywords)}.")
    recipe, options, table = recipe_of(subject), options_of(subject), table_of(subject)
    grid, values = subject["status"], dict[str, NDArray]()
    own = {axis for name in parameters_of(subject) for axis in subject[name].dims}
    for axis in (axis for axis, size in grid.sizes.items() if axis not in own and size > 1):
        raise InputError(
            f"Along {axis} this dataset joins sweeps, but it has kept the options of the first "
            "alone. Work on each sweep, and join the results afterwards."
        )
    for rows in _blocks(table):
        drives, models = zip(*(recipe.at(table, row) for row in rows), strict=True)
        for name, block in _evaluate(formula, [*drives], models[0], options).items():
            values.setdefault(name, np.empty(grid.size))[rows] = block
    values["converged"] = values["error"] <= options.tol
    variables = {}
    for name, flat in values.items():
        array = xr.Variable(
            grid.dims, flat.reshape(grid.shape), attributes(name, options.unit), UNCHANGED
        )
        unit = find_unit(subject[name].attrs.get("units", "")) if name in subject else None
        variables[name] = in_unit(array, subject, unit) if unit else array
    return xr.Dataset(variables, grid.coords, subject.attrs)
