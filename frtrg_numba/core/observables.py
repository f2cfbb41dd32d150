"""What a solve gives, each declared once.

A result's table, a store's variables, mirror images, interpolation, reuse, units, exports and the
explorer all follow from `OBSERVABLES`.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .units import CONDUCTANCE, CURRENT, ENERGY, TIME

# By name, the values at one point or at many. Fourier modes run along the last axis.
Observed = Mapping[str, Any]

G_OSC_ALLOWANCE = 3  # times the tolerance, since it is a derivative
_SMALLEST_G_OSC = 0.3  # times G_avg; smaller ones are held to an absolute error


class FromMode(NamedTuple):
    """How a number follows from one Fourier mode of another observable."""

    modes: str
    order: int = 0
    function: Callable[[Any], Any] = np.real


class Observable(NamedTuple):
    dimension: str | None
    symbol: str  # for plots, in Matplotlib's math notation
    long_name: str
    kind: str | None = None  # which kind of lab unit suits an energy
    parity: int = +1  # its sign in the mirror image of a drive, which has the opposite V_avg
    by_harmonic: bool = False  # it has the modes n = 0, 1, … of a function of time
    from_mode: FromMode | None = None
    error_scale: Callable[[Observed], Any] | None = None  # by default its own modulus
    on_request: bool = False  # it is computed only if the option of the same name is set
    since: tuple[int, int] = (0, 1)  # the release that brought it
    store_format: int = 1  # the first version of the store's format that has it


def _largest_current(values: Observed) -> Any:
    return np.maximum(abs(values["current_modes"]).max(axis=-1), values["i_osc"] / 2)


def _scale_of_g_osc(values: Observed) -> Any:
    smallest = _SMALLEST_G_OSC * abs(values["g_avg"])
    return G_OSC_ALLOWANCE * np.maximum(abs(values["g_osc"]), smallest)


OBSERVABLES = {
    "g_avg": Observable(
        CONDUCTANCE,
        r"G_\mathrm{avg}",
        "average differential conductance",
        from_mode=FromMode("conductance_modes"),
    ),
    "g_osc": Observable(
        CONDUCTANCE,
        r"G_\mathrm{osc}",
        "differential conductance of harmonic 1",
        error_scale=_scale_of_g_osc,
        on_request=True,
    ),
    "i_avg": Observable(
        CURRENT,
        r"I_\mathrm{avg}",
        "average current",
        parity=-1,
        from_mode=FromMode("current_modes"),
    ),
    "i_osc": Observable(
        CURRENT,
        r"I_\mathrm{osc}",
        "amplitude of the current at harmonic 1",
        from_mode=FromMode("current_modes", 1, lambda mode: 2 * abs(mode)),
        error_scale=lambda values: 2 * _largest_current(values),
    ),
    "gamma": Observable(ENERGY, r"\Gamma(0)", "spin relaxation rate at zero energy", "energy"),
    "conductance_modes": Observable(
        CONDUCTANCE,
        "G_n",
        "Fourier modes of the conductance",
        by_harmonic=True,
        error_scale=lambda values: abs(values["g_avg"]),
    ),
    "current_modes": Observable(
        CURRENT,
        "I_n",
        "Fourier modes of the current",
        parity=-1,
        by_harmonic=True,
        error_scale=_largest_current,
    ),
}
MODES = tuple(name for name, facts in OBSERVABLES.items() if facts.by_harmonic)
NUMBERS = tuple(name for name in OBSERVABLES if name not in MODES)
FROM_MODES = {name: facts.from_mode for name, facts in OBSERVABLES.items() if facts.from_mode}


def with_derived(values: Observed) -> dict[str, Any]:
    """Adds the numbers that follow from the modes, as far as those reach."""
    return {**values} | {
        name: function(values[modes][..., order])
        for name, (modes, order, function) in FROM_MODES.items()
        if order < values[modes].shape[-1]
    }


def error_scale(name: str, values: Observed) -> Any:
    """What the error of an interpolated value is relative to."""
    scale = OBSERVABLES[name].error_scale
    return (scale(values) if scale else abs(values[name])) + 1e-200


def mirrored(values: Observed) -> dict[str, Any]:
    """The values at -V_avg. That drive is the negative of this one, half a period later."""
    images = {**values}
    for name in values.keys() & OBSERVABLES.keys():
        if OBSERVABLES[name].by_harmonic:
            images[name] = (1 - 2 * (np.arange(values[name].shape[-1]) % 2)) * values[name]
        if OBSERVABLES[name].parity < 0:
            images[name] = 0.0 - images[name]
    return images


def in_energy_unit(values: Observed, size: Any) -> dict[str, Any]:
    """Restates them in an energy unit that is `size` times as large as their own."""
    restated = {**values}
    for name in values.keys() & OBSERVABLES.keys():
        if (dimension := OBSERVABLES[name].dimension) in (ENERGY, CURRENT, TIME):
            restated[name] = values[name] * size if dimension == TIME else values[name] / size
    return restated
