"""The public functions that take and return arrays, for SciPy and its like.

An optimiser takes derivatives from steps of about 1e-8, so the values must be smooth far below
`tol`. They come from float64 solves, which do not change their method at special inputs.
"""

import math
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from tqdm import tqdm

from ..drives import Harmonic
from ..errors import warn
from ..model import Model
from ..options import Options
from .array_input import checked_arrays
from .bias_curve import BiasCurve
from .many import on_all_cores
from .point import restate
from .ruler import ruler_for

Point = tuple[Harmonic, Model]

_REMEMBERED = 2**14  # points
_SOLVES_SHARE = 0.6  # of `tol`, at the nodes of a curve; the interpolation has the rest
_CURVE_OVERHEAD = 1.3  # a curve's cost over that of its first nodes: halved cells, a tighter tol
_CURVE_HEADROOM = 100  # its last node lies well within this factor of the largest bias
_FEWEST_FOR_A_CURVE = 8  # voltages; a single cell has as many nodes
_NEARLY_ZERO = 1e-5  # of the peak's width; I/V is taken there in place of V = 0
# Times √tol, in T_K. The results are even in V_osc, Ω, T and h, so a smaller one changes them by
# far less than `tol`. The number is not round, since an optimiser's starting values are.
_NEGLIGIBLE = 0.0093
_QUIET_SECONDS = 2  # before a progress bar appears


def conductance(
    v_avg: ArrayLike,
    v_osc: ArrayLike = 0,
    omega: ArrayLike = 0,
    temperature: ArrayLike = 0,
    field: ArrayLike = 0,
    x_left: ArrayLike = 0.5,
    t_k: ArrayLike = 1,
    tol: float = 1e-4,
    scheme: str = "nlo",
) -> Any:
    """Compute the average conductance G_avg under the bias V(t) = v_avg + v_osc·cos Ωt.

    The arguments are numbers or arrays, which broadcast as in NumPy, or by name if they are
    xarray's. All energies share one unit of your choice; `energy` converts to it. The values are
    smooth enough for the finite differences of `curve_fit` and other optimisers.

    Args:
        v_avg: The average bias voltage.
        v_osc: The peak amplitude of the drive.
        omega: ħΩ, the energy of one photon of the drive. Zero gives the adiabatic limit.
        temperature: The temperature of the leads.
        field: The Zeeman splitting g·μ_B·B. The theory in a field is our own, and its linear
            conductance is up to 22% too high.
        x_left: The left lead's share of the coupling, from 0 to 1.
        t_k: The Kondo temperature, defined by G(V = T_K) = e²/h. With 1, energies are in T_K.
        tol: The relative numerical error to stay within. A warning counts any values that miss it.
        scheme: As for `solve`.

    Returns:
        G_avg in 2e²/h, as an array of the broadcast shape, or as a float if all arguments are
        single numbers. It is NaN where an argument is NaN.

    Raises:
        InputError: If a value is out of its range, or the shapes do not broadcast.

    Example:
        >>> fr.conductance([0, 26, 260], t_k=26).round(3)
        array([1.   , 0.5  , 0.144])
    """
    given = _named(v_avg, v_osc, omega, temperature, field, x_left, t_k)
    return _over_arrays("g_avg", given, Options(scheme, tol))


def current(
    v_avg: ArrayLike,
    v_osc: ArrayLike = 0,
    omega: ArrayLike = 0,
    temperature: ArrayLike = 0,
    field: ArrayLike = 0,
    x_left: ArrayLike = 0.5,
    t_k: ArrayLike = 1,
    tol: float = 1e-4,
    scheme: str = "nlo",
) -> Any:
    """Compute the average current I_avg under the bias V(t) = v_avg + v_osc·cos Ωt.

    Args:
        v_avg, v_osc, omega, temperature, field, t_k: As for `conductance`. They are numbers or
            arrays, all in one energy unit of your choice.
        x_left, tol, scheme: As for `conductance`.

    Returns:
        I_avg, in e/ħ times the unit of the energies. For energies in µeV, that is 0.24341 nA. It
        has the broadcast shape of the arguments, and is NaN where one of them is NaN.

    Raises:
        InputError: If a value is out of its range, or the shapes do not broadcast.

    Example:
        >>> round(fr.current(26, t_k=26), 2)
        6.1
    """
    given = _named(v_avg, v_osc, omega, temperature, field, x_left, t_k)
    return _over_arrays("i_avg", given, Options(scheme, tol))


def _named(*values: ArrayLike) -> dict[str, ArrayLike]:
    names = ("v_avg", "v_osc", "omega", "temperature", "field", "x_left", "t_k")
    return dict(zip(names, values, strict=True))


def _over_arrays(observable: str, given: dict[str, Any], options: Options) -> Any:
    errors: list[NDArray] = []

    def evaluate(*values: Any) -> NDArray:
        arrays = checked_arrays(dict(zip(given, values, strict=True)))
        result, error = _evaluate(observable, arrays, options)
        errors.append(error)
        return result

    xarray = sys.modules.get("xarray")  # if it is not loaded, no argument is its
    if xarray and any(isinstance(value, xarray.DataArray) for value in given.values()):
        result = xarray.apply_ufunc(evaluate, *given.values(), dask="allowed", keep_attrs=False)
        result = result.rename(observable)
    else:
        result = evaluate(*given.values())
        result = result if result.ndim else float(result)
    if missed := np.count_nonzero(errors[0] > options.tol):
        warn(
            f"{missed} of {errors[0].size} values missed tol = {options.tol:g}; their estimated "
            f"relative error is up to {errors[0].max():.1e}. Ask for a larger tol."
        )
    return result


class _Setting(NamedTuple):
    """All but the bias, in T_K."""

    v_osc: float
    omega: float
    temperature: float
    field: float
    x_left: float

    def at(self, voltage: float) -> Point:
        model = Model(x_left=self.x_left, temperature=self.temperature, field=self.field)
        return Harmonic(voltage, self.v_osc, self.omega), model


def _evaluate(
    observable: str, arrays: dict[str, NDArray], options: Options
) -> tuple[NDArray, NDArray]:
    """The values, and their relative errors."""
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    voltage = np.broadcast_to(arrays["v_avg"] / arrays["t_k"], shape).ravel()
    values, errors = np.full(voltage.size, math.nan), np.zeros(voltage.size)
    singly: list[tuple[NDArray, NDArray]] = []  # places in the result, and in `points`
    points: list[Point] = []
    with tqdm(total=0, unit=" solves", delay=_QUIET_SECONDS, leave=False) as bar:
        solver = _Solver(observable, bar)
        for setting, places in _groups(arrays, shape, options.tol):
            if not len(places := places[~np.isnan(voltage[places])]):
                continue
            if curve := _curve_if_cheaper(solver, setting, voltage[places], options):
                values[places], errors[places] = curve(voltage[places])
                values[places] *= voltage[places] if observable == "i_avg" else 1
            else:
                sizes, which = np.unique(abs(voltage[places]), return_inverse=True)
                singly.append((places, len(points) + which))
                points += map(setting.at, sizes.tolist())
        solved, solved_errors = solver(points, options)
    for places, rows in singly:
        values[places], errors[places] = solved[rows], solved_errors[rows]
        values[places] *= np.sign(voltage[places]) if observable == "i_avg" else 1
    unit = arrays["t_k"] if observable == "i_avg" else 1
    return np.asarray(unit * values.reshape(shape)), errors


def _groups(
    arrays: dict[str, NDArray], shape: tuple[int, ...], tol: float
) -> Iterator[tuple[_Setting, NDArray]]:
    """Each setting without a NaN, and the flat places in the result that have it."""
    v_osc, omega, temperature, field = (
        abs(arrays[n]) / arrays["t_k"] for n in _Setting._fields[:4]
    )
    # The method changes where one of these becomes zero, and the result jumps within its error.
    # That must not happen between zero and an optimiser's first step away from it.
    least = _NEGLIGIBLE * math.sqrt(tol)
    columns = np.broadcast_arrays(
        v_osc * (v_osc >= least),
        omega * (v_osc >= least) * (omega * np.maximum(v_osc, 1) >= least),
        temperature * (temperature >= least),
        field * (field >= least),
        arrays["x_left"],
    )
    # Numbered column by column, since NumPy is slow to sort whole rows.
    number = np.zeros(columns[0].shape, int)
    for column in columns:
        distinct, which = np.unique(column, return_inverse=True)
        _, first, number = np.unique(
            number * len(distinct) + which, return_index=True, return_inverse=True
        )
    numbers = np.broadcast_to(number, shape).ravel()
    ends = np.cumsum(np.bincount(numbers))
    for row, places in zip(first, np.split(np.argsort(numbers, stable=True), ends), strict=False):
        setting = _Setting(*(float(column.flat[row]) for column in columns))
        if not math.isnan(sum(setting)):
            yield setting, places


# An optimiser that varies a scale or an offset asks for the same points again.
_solved: dict[tuple[Point, Options], dict[str, float]] = {}


class _Solver(NamedTuple):
    observable: str
    bar: Any

    def __call__(self, points: list[Point], options: Options) -> tuple[NDArray, NDArray]:
        found = {point: known for point in points if (known := _solved.get((point, options)))}
        new = [point for point in dict.fromkeys(points) if point not in found]
        self.bar.total += len(new)
        for point, result in zip(new, on_all_cores(new, options, smooth=True), strict=True):
            if len(_solved) >= _REMEMBERED:
                _solved.clear()
            numbers = {name: getattr(result, name) for name in ("g_avg", "i_avg", "error")}
            found[point] = _solved[point, options] = numbers
            self.bar.update()
        names = (self.observable, "error")
        values, errors = np.array([[found[point][name] for point in points] for name in names])
        return values, errors


def _curve_if_cheaper(
    solver: _Solver, setting: _Setting, voltage: NDArray, options: Options
) -> BiasCurve | None:
    """The curve of G_avg, or of I_avg/V, if it takes fewer solves than there are voltages."""
    # Voltages of opposite sign count twice. Else the choice could change between a symmetric
    # trace and the same trace after an optimiser's tiny shift.
    distinct, largest = np.unique(voltage), float(abs(voltage).max())
    if len(distinct) <= _FEWEST_FOR_A_CURVE:
        return None
    near_cutoff = 100 * _CURVE_HEADROOM * restate(*setting.at(largest), options).problem.v_avg
    ruler = ruler_for(*setting.at(0), options)
    tighter = Options(options.scheme, max(_SOLVES_SHARE * options.tol, 1e-12))

    def solve(nodes: NDArray) -> tuple[NDArray, NDArray]:
        nodes = np.maximum(nodes, _NEARLY_ZERO * ruler.width)
        values, errors = solver([setting.at(node) for node in nodes.tolist()], tighter)
        return values / nodes if solver.observable == "i_avg" else values, errors

    curve = BiasCurve(solve, ruler, (1 - _SOLVES_SHARE) * options.tol)
    is_cheaper = _CURVE_OVERHEAD * len(curve.nodes_for(distinct)) < len(distinct)
    return curve if is_cheaper and near_cutoff < options.lambda0 else None
