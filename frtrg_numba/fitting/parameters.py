"""The parameters of a fit: which are free, within what bounds, and by what steps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, choice
from ..units import ARBITRARY, CONDUCTANCE, checked_g_factor, parse_quantity
from .conditions import energy, not_negative
from .data import Data
from .least_squares import LOGARITHMIC, Space

_MOST_PHOTONS = 14
_ENERGIES = ("t_k", "v_osc", "v_shift", "temperature")
_SIGNED = ("v_shift", "offset", "slope", "fano_phase")
_ON_REQUEST = ("x_left", "temperature", "slope", "fano_phase", "g_factor")  # else not free


def space_of(
    data: Data,
    public: dict[str, str],
    fix: Mapping[str, Any],
    bounds: Mapping[str, tuple[Any, Any]],
    free: Sequence[str],
    g_unit: str,
    stm: bool,
) -> Space:
    """`public` has the names that the user sees, where they differ."""
    voltage = np.concatenate(data.voltages)
    span, per_photon, contrast = (
        np.ptp(voltage),
        data.omega / max(data.nominal),
        np.ptp(data.measured),
    )
    limits = {
        "t_k": (span / 2000, 10 * span),
        "amplitude": (0.0, _MOST_PHOTONS * per_photon),
        "v_shift": (voltage.min() - span / 2, voltage.max() + span / 2),
        "scale": (0.0, math.inf),
        "offset": (-math.inf, math.inf),
        "x_left": (0.002, 0.5),  # x_left and 1 - x_left are alike
        "temperature": (span / 5000, span),
        "slope": (-math.inf, math.inf),
        "fano_phase": (-math.inf, math.inf),
    }
    if data.has_tesla:  # from a splitting that is far too small to see to one far out of sight
        limits["g_factor"] = (span / 2000 / max(data.fields), 10 * span / max(data.fields))
    steps = {"t_k": 0.02, "amplitude": 0.02 * per_photon, "v_shift": span / 2000, "x_left": 0.03}
    steps |= {"scale": contrast / data.quantum / 20, "offset": contrast / 50}
    steps |= {"temperature": 0.04, "slope": contrast / span / 50, "fano_phase": 0.01}
    steps["g_factor"] = 0.005  # which moves a split peak by a small part of its width
    inner = {public.get(name, name): name for name in limits if data.omega or name != "amplitude"}

    def named(name: str) -> str:
        if name.replace("-", "_") == "g_factor" and not data.has_tesla:
            raise InputError("A g factor needs a field that is not zero. Give --field, as in 0.5T.")
        return inner[choice("A parameter of this fit", name.replace("-", "_"), inner)]

    def number(name: str, value: Any) -> float:
        shown = public.get(name, name)
        if shown in _ENERGIES:
            parsed = energy(shown, value)
        else:
            parsed, unit = parse_quantity(
                shown, value, CONDUCTANCE if name == "offset" and g_unit != ARBITRARY else None
            )
            parsed *= unit.size * data.quantum if unit else 1
        if (parsed < 0 and name not in _SIGNED) or (name == "x_left" and parsed >= 1):
            raise InputError(f"{shown} cannot be {value}: keep it positive, and x_left below 1.")
        return parsed

    fixed = {named(name): number(named(name), value) for name, value in fix.items()}
    if zero := [name for name in ("t_k", "x_left", "g_factor") if fixed.get(name) == 0]:
        hint = " For the tip of an STM, give --stm instead." * (zero[0] == "x_left")
        raise InputError(f"{zero[0]} cannot be fixed at 0; give a positive value.{hint}")
    loose = {named(name) for name in (*bounds, *free)}
    if both := loose & set(fixed):
        raise InputError(f"{public.get(min(both), min(both))} is both fixed and free. Choose one.")
    if stm and "x_left" in loose | set(fixed):
        raise InputError("--stm says that x_left is negligibly small. Give only one of the two.")
    for name, pair in bounds.items():
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"The bounds of {name} must be a pair (low, high).")
        given = zip(pair, limits[key := named(name)], strict=True)
        low, high = (default if value is None else number(key, value) for value, default in given)
        if not low < high:
            raise InputError(f"The lower bound of {name} must be below the upper one.")
        limits[key] = (low or limits[key][0] if key in (*LOGARITHMIC, "x_left") else low, high)
    fixed = (
        ({} if "x_left" in loose else {"x_left": 0.0 if stm else 0.5})
        | ({} if data.omega else {"amplitude": 0.0})
        | fixed
    )
    freed = (name for name in limits if name in loose or name not in _ON_REQUEST)
    return Space(fixed, {name: limits[name] for name in freed if name not in fixed}, steps)


def _with_value(space: Space, name: str, value: float) -> Space:
    """The parameter is fixed at it, unless it is free; then it is a place to start from."""
    if name in space.fixed:
        raise InputError(f"The {name.replace('_', ' ')} is given twice. Drop one.")
    if name in space.bounds:
        return replace(space, guesses=space.guesses | {name: value})
    return replace(space, fixed=space.fixed | {name: value})


def with_g_factor(space: Space, given: Any) -> Space:
    g_factor = checked_g_factor(given)
    return space if g_factor is None else _with_value(space, "g_factor", g_factor)


def with_temperature(space: Space, given: Any, by_trace: bool) -> Space:
    if by_trace and "temperature" in space.fixed | space.bounds:
        raise InputError("Each trace has its own temperature, so that cannot be fixed or free.")
    if by_trace or given is None:
        return space
    return _with_value(space, "temperature", not_negative("temperature", given))
