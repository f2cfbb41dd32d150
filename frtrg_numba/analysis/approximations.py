"""Approximations that need only the static G(V) and I(V)."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..drives import Drive
from ..errors import InputError, TooLargeError
from ..fourier_series import modes_of, on_period, phase_factor
from ..model import PARAMETERS, Model
from ..options import Options
from ..quantities import UNCHANGED
from ..solver.point import model_and_options, restate, solve_point, unit_size
from ..solver.static import StaticCurve, static_curve, times_needed
from ..store.custody import in_memory
from ..store.dataset import as_dataset
from ..store.schema import attributes
from ..sweeping.reading import in_unit, options_of, recipe_of, table_of
from ..sweeping.spec import spec_from_keywords
from ..units import find_unit

_BLOCK = 256  # points that are worked on together
_MOST_PHOTONS = 2**17

Values = dict[str, NDArray]
Formula = Callable[[StaticCurve, NDArray, NDArray], Values]  # of spectra and frequencies in T_K'


class Averages(NamedTuple):
    g_avg: float
    i_avg: float
    error: float


def adiabatic(subject: xr.Dataset | type[Drive] | Drive, **keywords: Any) -> Any:
    """Compute the adiabatic approximation, in which the dot follows the bias instantly.

    It averages I(t) = I_static(V(t)) and G(t) = G_static(V(t)) over a period, and holds for a slow
    drive. Its `error` is the numerical error, not that of the approximation.

    Args:
        subject: One drive; or a sweep, whose grid is used; or a kind of drive, such as `Harmonic`.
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


def photon_assisted(subject: xr.Dataset | type[Drive] | Drive, **keywords: Any) -> Any:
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


def _instantly(curve: StaticCurve, spectra: NDArray, omega: NDArray) -> Values:
    points = 4 * times_needed(spectra[:, 1:])
    if points * len(spectra) > 2**22 and len(spectra) > 1:
        return _in_halves(_instantly, curve, spectra, omega)
    values, error = curve(on_period(spectra, points))
    conductance, current = modes_of(values[:2])
    # The highest modes are what half as many times would have got wrong.
    aliased = abs(conductance[:, -2:]).max(axis=1) / (conductance[:, 0].real + 1e-200)
    return {
        "g_avg": conductance[:, 0].real,
        "i_avg": current[:, 0].real,
        "i_osc": 2 * abs(current[:, 1]),
        "error": error + aliased,
    }


def _with_photons(curve: StaticCurve, spectra: NDArray, omega: NDArray) -> Values:
    if not omega.any():
        return {k: v for k, v in _instantly(curve, spectra, omega).items() if k != "i_osc"}
    if not omega.all():
        return _in_halves(_with_photons, curve, spectra, omega)
    ratios = spectra[:, 1:] / omega[:, None]
    reach = 2 * abs(ratios).sum(axis=1).max() + 4 * ratios.shape[1]
    if reach > _MOST_PHOTONS:
        raise TooLargeError("The drive has too many photons to sum; use the adiabatic limit.")
    points = 2 ** math.ceil(math.log2(3 * reach + 40))
    if points * len(spectra) > 2**22 and len(spectra) > 1:
        return _in_halves(_with_photons, curve, spectra, omega)
    weights = abs(np.fft.ifft(phase_factor(ratios, points))) ** 2
    voltages = spectra[:, :1].real + omega[:, None] * np.fft.fftfreq(points, 1 / points)
    values, error = curve(np.where(weights > 1e-18, voltages, 0))
    conductance, current, _ = (weights * values).sum(axis=-1)
    return {"g_avg": conductance, "i_avg": current, "error": np.full(len(omega), error)}


def _in_halves(formula: Formula, curve: StaticCurve, spectra: NDArray, omega: NDArray) -> Values:
    first, second = (
        formula(curve, spectra[i], omega[i]) for i in np.array_split(np.arange(len(omega)), 2)
    )
    return {name: np.concatenate([first[name], second[name]]) for name in first}


def _evaluate(formula: Formula, drives: list[Drive], model: Model, options: Options) -> Values:
    size, plain = unit_size(options.scheme, options.unit), dataclasses.replace(options, g_osc=False)
    tasks = [restate(drive, model, plain, adiabatic=True) for drive in drives]
    spectra = np.zeros((len(tasks), 2 + max(len(task.problem.modes) for task in tasks)), complex)
    for row, task in zip(spectra, tasks, strict=True):
        row[0] = -task.problem.v_avg if task.reflected else task.problem.v_avg
        row[1 : 1 + len(task.problem.modes)] = task.problem.modes
    curve = static_curve(options.scheme, tasks[0].problem.model, options.lambda0, options.tol)
    values = formula(curve, spectra, size * np.array([task.drive.omega for task in tasks]))
    return {name: value / (size if name.startswith("i_") else 1) for name, value in values.items()}


def _blocks(table: Values) -> Iterator[NDArray]:
    """Rows that share a model, and so a static curve."""
    for rows in pd.DataFrame(table).groupby([*PARAMETERS]).indices.values():
        yield from np.array_split(rows, math.ceil(len(rows) / _BLOCK))


def _over_grid(formula: Formula, subject: Any, keywords: dict[str, Any]) -> xr.Dataset:
    if isinstance(subject, type):
        points = keywords.pop("points", None)
        spec = spec_from_keywords(subject, keywords, points)
        empty = in_memory(spec.blueprint(), 0)
        subject = as_dataset(empty.contents, empty.status.reshape(spec.shape))
    elif keywords:
        raise InputError(f"A sweep brings its own options; drop {', '.join(keywords)}.")
    recipe, options, table = recipe_of(subject), options_of(subject), table_of(subject)
    grid, values = subject["status"], dict[str, NDArray]()
    own = {axis for name in table for axis in subject[name].dims}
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
