"""Approximations that need only the static G(V) and I(V)."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..core.errors import InputError
from ..core.model import PARAMETERS, Model
from ..core.observables import (
    FROM_MODES,
    MODES,
    Observed,
    error_scale,
    in_energy_unit,
    with_derived,
)
from ..core.options import NRG, Options
from ..core.quantities import UNCHANGED
from ..core.units import find_unit
from ..drives import Drive
from ..kondo.exact.correction import correction
from ..kondo.flow.problem import Problem
from ..kondo.photons import Oscillation, Resolution, driven_average, driven_modes
from ..kondo.scales import narrowest_feature
from ..solver.corrected import oscillation_of
from ..solver.point import model_and_options, restate, solve_point, unit_size
from ..solver.static import adiabatic_limit, instant_curve, static_curve, times_needed
from ..sweeping.reading import in_unit, options_of, parameters_of, recipe_of, table_of
from ..sweeping.spec import spec_from_keywords
from ..sweeping.store.dataset import as_dataset
from ..sweeping.store.opening import in_memory
from ..sweeping.store.schema import attributes, fit_modes

_BLOCK = 256  # points that are worked on together
_SAMPLES_AT_ONCE = 2**19

# For problems that share a model, in T_K'.
Formula = Callable[[list[Problem], Options], Observed]


class Averages(NamedTuple):
    g_avg: float
    i_avg: float
    error: float


def adiabatic(subject: xr.Dataset | Callable[..., Drive] | Drive, **keywords: Any) -> Any:
    """Compute the adiabatic approximation, in which the dot follows the bias instantly.

    It averages I(t) = I_static(V(t)) and G(t) = G_static(V(t)) over a period, and holds for a slow
    drive. Its `error` is the numerical error, not that of the approximation. It equals the limit
    omega = 0 of `solve`, so the scheme "nrg" smears its correction by the mean rate of a period.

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
        return solve_point(subject, *model_and_options(subject, keywords, True), 1, adiabatic=True)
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
        TooLargeError: If the drive is so strong and slow that there are too many photons to sum.

    Example:
        >>> round(fr.photon_assisted(fr.Harmonic(v_avg=7.55, v_osc=12, omega=7.55)).g_avg, 3)
        0.416
    """
    if not isinstance(subject, Drive):
        return _over_grid(_with_photons, subject, keywords)
    found = _evaluate(_with_photons, [subject], *model_and_options(subject, keywords))
    return Averages(*(float(found[name][0]) for name in Averages._fields))


def _instantly(problems: list[Problem], options: Options) -> Observed:
    spectra = np.zeros((len(problems), 2 + max(len(each.modes) for each in problems)), complex)
    for row, problem in zip(spectra, problems, strict=True):
        row[: 1 + len(problem.modes)] = problem.v_avg, *problem.modes
    if times_needed(spectra) * len(spectra) > _SAMPLES_AT_ONCE and len(spectra) > 1:
        middle = (len(problems) + 1) // 2
        first, second = (
            _instantly(half, options) for half in (problems[:middle], problems[middle:])
        )
        return {name: np.concatenate([first[name], second[name]]) for name in first}
    curve = instant_curve(problems[0].scheme, problems[0].model, options.lambda0, options.tol)
    values, _ = adiabatic_limit(curve, spectra, options.tol)
    if options.scheme == NRG:
        values = _with_correction(values, problems, options.tol)
    return {name: values[name] for name in (*FROM_MODES, "error")}


def _with_correction(flow: Observed, problems: list[Problem], tol: float) -> Observed:
    modes, model = np.array([flow[name][:, :2] for name in MODES]), problems[0].model
    for rows, bias, drive in _by_oscillation(problems):
        adiabatic = drive._replace(omega=0.0)
        added = correction(driven_modes, model, bias, flow["gamma"][rows], adiabatic, tol)
        modes[:, rows] += fit_modes(added, 2)[0]
    values = with_derived(dict(zip(MODES, modes, strict=True)))
    return values | {"error": flow["error"] * flow["g_avg"] / error_scale("g_avg", values)}


def _with_photons(problems: list[Problem], options: Options) -> Observed:
    if (model := problems[0].model).gate_depth:
        raise InputError(
            "Photon-assisted tunnelling knows no shaken gate. Leave out gate_depth, or use "
            "adiabatic or solve."
        )
    curve = static_curve(options.scheme, model.without_gate(), options.lambda0, options.tol)

    def undriven(bias: NDArray) -> NDArray:
        values = curve(bias)
        return np.array([values["g_avg"], values["i_avg"], values["error"]])

    averages = np.empty((3, len(problems)))
    resolution = Resolution(narrowest_feature(model), options.tol)
    for rows, bias, drive in _by_oscillation(problems):
        averages[:, rows] = driven_average(undriven, bias, drive, resolution)
    return dict(zip(Averages._fields, averages, strict=True))


def _by_oscillation(problems: list[Problem]) -> Iterator[tuple[list[int], NDArray, Oscillation]]:
    """The numbers of those that differ in V_avg alone, their V_avg, and what they share."""
    groups: dict[tuple[bytes, float], list[int]] = {}
    for number, problem in enumerate(problems):
        groups.setdefault((problem.modes.tobytes(), problem.omega), []).append(number)
    for rows in groups.values():
        bias = np.array([problems[row].v_avg for row in rows])
        yield rows, bias, oscillation_of(problems[rows[0]])


def _evaluate(formula: Formula, drives: list[Drive], model: Model, options: Options) -> Observed:
    size, plain = unit_size(options.scheme, options.unit), dataclasses.replace(options, g_osc=False)
    problems = []
    for drive in drives:
        task = restate(drive, model, plain, adiabatic=True)  # which cuts no harmonic
        problem = task.problem._replace(omega=size * float(task.drive.omega))
        problems.append(
            problem.with_bias(-problem.v_avg, problem.modes) if task.reflected else problem
        )
    return in_energy_unit(formula(problems, options), size)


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
        spec.refuse_slips(adiabatic=formula is _instantly)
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
        notes = attributes(name, options.unit) | {"scheme": options.scheme}
        array = xr.Variable(grid.dims, flat.reshape(grid.shape), notes, UNCHANGED)
        unit = find_unit(subject[name].attrs.get("units", "")) if name in subject else None
        variables[name] = in_unit(array, subject, unit) if unit else array
    return xr.Dataset(variables, grid.coords, subject.attrs)
