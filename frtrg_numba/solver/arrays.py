"""The public functions that take and return arrays, for SciPy and its like."""

import math
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.array_arguments import MOST_VALUES, label_of, needs_a_unit, numbers_and_unit
from ..core.errors import InputError, TooLargeError, warn
from ..core.model import DEEPEST_GATE, ENERGIES
from ..core.options import TWO_KONDO_TEMPERATURES, Options, default_scheme
from ..core.quantities import UNCHANGED
from ..core.units import ENERGY, Unit, lab_units
from ..drives.base import NEEDS_FREQUENCY, NO_FREQUENCY, LeftOut
from .array_values import evaluate, in_blocks
from .static import half_temperature

_PURE = ("x_left", "gate_depth", "gate_phase")  # all other arguments are energies
# The lowest and the highest value, and how to say that.
_RANGES = {
    "omega": (0, math.inf, "zero or positive"),
    "temperature": (0, math.inf, "zero or positive"),
    "x_left": (0, 1, "between 0 and 1"),
    "gate_depth": (-DEEPEST_GATE, DEEPEST_GATE, f"between -{DEEPEST_GATE} and {DEEPEST_GATE}"),
    "t_k": (math.ulp(0), math.inf, "positive"),
    "t_half": (math.ulp(0), math.inf, "positive"),
}


def conductance(
    v_avg: ArrayLike,
    v_osc: ArrayLike = 0,
    omega: ArrayLike = NO_FREQUENCY,
    temperature: ArrayLike = 0,
    field: ArrayLike = 0,
    x_left: ArrayLike = 0.5,
    t_k: ArrayLike = 1,
    tol: float = 1e-4,
    scheme: str | None = None,
    *,
    gate_depth: ArrayLike = 0,
    gate_phase: ArrayLike = 0,
    t_half: ArrayLike | None = None,
) -> Any:
    """Compute the average conductance G_avg under the bias V(t) = v_avg + v_osc·cos Ωt.

    The arguments are numbers or arrays, which broadcast as in NumPy, or by name if they are
    xarray's. All energies share one unit of your choice; `energy` converts to it. If they all
    have units, as text or as quantities, those may differ. The values are
    smooth enough for the finite differences of `curve_fit` and other optimisers.

    Args:
        v_avg: The average bias voltage.
        v_osc: The peak amplitude of the drive.
        omega: ħΩ, the energy of one photon of the drive. An amplitude or a gate needs it. Zero
            gives the adiabatic limit.
        temperature: The temperature of the leads.
        field: The Zeeman splitting g·μ_B·B.
        x_left: The left lead's share of the coupling, from 0 to 1.
        t_k: The Kondo temperature, defined by G(V = T_K) = e²/h. With 1, energies are in T_K.
        tol: The relative numerical error to stay within. A warning counts any values that miss it.
        scheme: The theory, as for `solve`. By default all values are in "nrg" if any has a
            temperature or a field, and otherwise in "nlo".
        gate_depth, gate_phase: Pure numbers, with which the microwaves also shake the Kondo
            temperature: ln T_K(t) = ln T_K + gate_depth·cos(Ωt + gate_phase). See `solve`.
        t_half: T*, the temperature at which G is halved. Give either this or `t_k`.

    Returns:
        G_avg in 2e²/h, as an array of the broadcast shape, or as a float if all arguments are
        single numbers. It is NaN where an argument is NaN.

    Raises:
        InputError: If a value is out of its range, or the shapes do not broadcast.

    Example:
        >>> fr.conductance([0, 26, 260], t_k=26).round(3)
        array([1.   , 0.5  , 0.144])
        >>> fr.conductance([0, 3], temperature=0.4, field=3).round(2)
        array([0.23, 0.33])
    """
    given = _named(v_avg, v_osc, omega, temperature, field, x_left, t_k, gate_depth, gate_phase)
    return _over_arrays("g_avg", _with_t_half(given, t_half), scheme, tol)


def current(
    v_avg: ArrayLike,
    v_osc: ArrayLike = 0,
    omega: ArrayLike = NO_FREQUENCY,
    temperature: ArrayLike = 0,
    field: ArrayLike = 0,
    x_left: ArrayLike = 0.5,
    t_k: ArrayLike = 1,
    tol: float = 1e-4,
    scheme: str | None = None,
    *,
    gate_depth: ArrayLike = 0,
    gate_phase: ArrayLike = 0,
    t_half: ArrayLike | None = None,
) -> Any:
    """Compute the average current I_avg under the bias V(t) = v_avg + v_osc·cos Ωt.

    Args:
        v_avg, v_osc, omega, temperature, field, t_k, t_half: As for `conductance`. They are numbers
            or arrays, all in one energy unit of your choice.
        x_left, tol, scheme, gate_depth, gate_phase: As for `conductance`.

    Returns:
        I_avg, in nA if the energies have units. For plain numbers it is in e/ħ times their unit,
        which for µeV is 0.24341 nA. It has the broadcast shape of the arguments, and is NaN
        where one of them is NaN.

    Raises:
        InputError: If a value is out of its range, or the shapes do not broadcast.

    Example:
        >>> round(fr.current(26, t_k=26), 2)
        6.1
        >>> round(fr.current("26uV", t_k="26ueV"), 2)
        1.48
    """
    given = _named(v_avg, v_osc, omega, temperature, field, x_left, t_k, gate_depth, gate_phase)
    return _over_arrays("i_avg", _with_t_half(given, t_half), scheme, tol)


def _named(*values: ArrayLike) -> dict[str, ArrayLike]:
    names = ("v_avg", "v_osc", "omega", "temperature", "field", "x_left", "t_k", *_PURE[1:])
    return dict(zip(names, values, strict=True))


def _with_t_half(given: dict[str, Any], t_half: ArrayLike | None) -> dict[str, Any]:
    """It takes the place of `t_k`, which must have been left at its default."""
    if t_half is None:
        return given
    if not (isinstance(given["t_k"], int) and given["t_k"] == 1):
        raise InputError(TWO_KONDO_TEMPERATURES)
    return {name: value for name, value in given.items() if name != "t_k"} | {"t_half": t_half}


def _over_arrays(observable: str, given: dict[str, Any], scheme: str | None, tol: float) -> Any:
    notes: dict[str, str] = {}

    def on_arrays(*values: Any) -> NDArray:
        arrays, unit = _in_one_unit(dict(zip(given, values, strict=True)))
        _check(arrays)
        lacks_frequency = isinstance(given["omega"], LeftOut)
        if lacks_frequency and _any_is_set(arrays, "v_osc", "gate_depth"):
            raise InputError(NEEDS_FREQUENCY)
        has_energy = _any_is_set(arrays, *ENERGIES)
        options = Options.from_keywords({"scheme": scheme, "tol": tol}, default_scheme(has_energy))
        notes["scheme"] = options.scheme
        if "t_half" in arrays:
            arrays["t_k"] = arrays.pop("t_half") / half_temperature(options.scheme)
        result = np.empty(np.broadcast_shapes(*(array.shape for array in arrays.values())))
        missed, worst = 0, 0.0
        for block, part in in_blocks(arrays, result):
            part[...], errors = evaluate(observable, block, options)
            missed += int(np.count_nonzero(errors > options.tol))
            worst = max(worst, errors.max(initial=0))
        if missed:
            warn(
                f"{missed} of {result.size} values missed tol = {options.tol:g}; their estimated "
                f"relative error is up to {worst:.1e}. Ask for a larger tol."
            )
        if unit and observable == "i_avg":
            notes["units"] = "nA"
            result *= unit.size / lab_units()["nA"].size
        return result

    _check_labels(given)
    xarray = sys.modules.get("xarray")  # if it is not loaded, no argument is its
    if xarray and any(isinstance(value, xarray.DataArray) for value in given.values()):
        result = xarray.apply_ufunc(on_arrays, *given.values(), dask="allowed", keep_attrs=False)
        result = result.rename(observable).assign_attrs(notes)
        result.encoding = dict(UNCHANGED)
        return result
    result = on_arrays(*given.values())
    return result if result.ndim else float(result)


def _any_is_set(arrays: dict[str, NDArray], *names: str) -> bool:
    """Neither zero nor NaN counts."""
    return any((abs(arrays[name]) > 0).any() for name in names)


def _check_labels(given: dict[str, Any]) -> None:
    """Plain numbers share one unit, so xarray's arrays must not name several."""
    labels = {name: unit for name, value in given.items() if (unit := label_of(value))}
    if len({f"{unit.size:.12g}" for unit in labels.values()}) > 1:
        listed = " and ".join(f"{name} {unit.symbol!r}" for name, unit in labels.items())
        raise InputError(
            f"The attribute units says {listed}, but all would be read in one unit. Convert them "
            "to one; or, if an attribute is out of date, drop it."
        )


def _check(arrays: dict[str, NDArray]) -> None:
    """NaN passes."""
    for name in (name for name, array in arrays.items() if np.isinf(array).any()):
        raise InputError(f"{name} must be finite. Use NaN for a value that is missing.")
    for name, (low, high, wording) in _RANGES.items():
        if name in arrays and len(
            wrong := arrays[name][(arrays[name] < low) | (arrays[name] > high)]
        ):
            raise InputError(
                f"{name} must be {wording}, not {wrong[0]:g}. "
                "If an optimiser chose that value, give it bounds."
            )
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {each.shape}" for name, each in arrays.items() if each.ndim)
        raise InputError(
            f"These shapes do not broadcast: {shapes}. For every combination of two lists, "
            "make one of them a column, as in np.array(values)[:, None]."
        ) from None
    if math.prod(shape) > MOST_VALUES:
        raise TooLargeError(
            f"The arguments broadcast to the shape {shape}, and the limit is {MOST_VALUES:,} "
            "values. Ask for them in parts."
        )


def _in_one_unit(given: dict[str, Any]) -> tuple[dict[str, NDArray], Unit | None]:
    """As floats. Energies that have units are converted to that of the Kondo temperature."""
    kondo = "t_half" if "t_half" in given else "t_k"
    parsed = {
        name: numbers_and_unit(name, value, None if name in _PURE else ENERGY)
        for name, value in given.items()
    }
    if not (with_unit := [name for name, (_, unit) in parsed.items() if unit]):
        return {name: numbers for name, (numbers, _) in parsed.items()}, None
    plain = [name for name in given if name not in (*with_unit, *_PURE)]
    lacking = [name for name in plain if needs_a_unit(parsed[name][0])]
    if (common := parsed[kondo][1]) is None or lacking:
        raise InputError(
            f"{with_unit[0]} has a unit, but {(lacking or [kondo])[-1]} has none. Give a unit to "
            f"{kondo} and all other energies; or give plain numbers in one unit, which you get as "
            "in fr.energy('13.47GHz', 'uV')."
        )
    return {
        name: numbers * (unit.size / common.size) if unit else numbers
        for name, (numbers, unit) in parsed.items()
    }, common
