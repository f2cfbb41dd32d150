"""The one rough model of the Kondo peak: how wide it is, and how far a field splits it.

It picks settings, nodes and starting values, and never enters a result. The model and the bias may
hold arrays. The numbers were set by the benchmarks `calibration-harmonic`, `-thermal` and `-field`.
"""

import math
from typing import Any

import numpy as np

from ..core.model import Model

EQUILIBRIUM_RATE = 1.6  # the decay rate Γ without a drive
_RATE_EXPONENT = 0.65  # a bias adds 2·x_L·x_R·V_rms^this to that rate
_RATE_PER_FIELD = 0.35  # a field h adds this·h^_RATE_EXPONENT, in quadrature with the bias
_WIDTH_PER_T = 1.5
_SMEARING_PER_RATE, _SMEARING_PER_T = 1.5, 2
_BIAS_PER_V_OSC, _BIAS_PER_T = 0.9, 1.6  # guesses, which the trials of the fit bear out
_SPLITTING_OFFSET = 1.5  # the split peak's inner edge lies near V = h·(1 - 1/(2·ln(1 + h) + this))


def decay_rate(model: Model, rms_bias: Any, most_by_bias: float = math.inf) -> Any:
    """The rate Γ at which the dot's spin relaxes, at T = 0."""
    by_bias = 2 * model.x_left * (1 - model.x_left) * rms_bias**_RATE_EXPONENT
    by_field = _RATE_PER_FIELD * model.field**_RATE_EXPONENT
    if isinstance(by_bias, np.ndarray):
        return EQUILIBRIUM_RATE + np.hypot(np.minimum(by_bias, most_by_bias), by_field)
    return EQUILIBRIUM_RATE + math.hypot(min(by_bias, most_by_bias), by_field)


def peak_width(model: Model, rate: Any) -> Any:
    """The width of the peak's rounded top, at this `decay_rate`."""
    return rate + _WIDTH_PER_T * model.temperature


def finest_width(model: Model, rate: Any) -> Any:
    """A little less than `peak_width`, for steps and nodes that must resolve the peak."""
    return rate + model.temperature


def smearing(model: Model, rate: Any) -> Any:
    """The energy by which the peak of equilibrium must be smeared to look like this one."""
    return _SMEARING_PER_RATE * (rate - EQUILIBRIUM_RATE) + _SMEARING_PER_T * model.temperature


def equivalent_bias(model: Model, v_osc: float) -> float:
    """The static bias that lowers the cold peak about as much as heat and an oscillation do.

    It holds in any unit. If it depended on T_K, a fit's scan could run towards T_K = 0.
    """
    return math.hypot(
        _BIAS_PER_V_OSC * model.x_left * (1 - model.x_left) * v_osc, _BIAS_PER_T * model.temperature
    )


def splitting(model: Model) -> Any:
    """The bias at which G(V) bends most sharply in a field. Screening keeps it below h."""
    return model.field * (1 - 1 / (2 * np.log1p(model.field) + _SPLITTING_OFFSET))
