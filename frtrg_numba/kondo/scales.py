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
_NARROWEST_FEATURE = 1.4  # of the exact peak and the flow's; by the benchmark `tunnelling-limit`
_SMEARING_PER_RATE, _SMEARING_PER_T = 1.5, 2
_HEAT_PER_V_OSC = 0.3  # a guess, which the trials of the fit bear out
_FASTEST_FOLLOWED = 4  # Ω; a guess, which `calibration-gate` bears out
# G(ln T_K) is smooth within this distance, which grows with ln² Ω. Fitted to the modes under a gate
# alone, for depths from 0.1 to 3 and Ω from 0.03 to 1000.
_GATE_REACH, _GATE_REACH_PER_LOG = 2.4, 0.2
_SPLITTING_OFFSET = 1.5  # the split peak's inner edge lies near V = h·(1 - 1/(2·ln(1 + h) + this))


def lowest_t_k(model: Model, omega: Any) -> Any:
    """How far a gate lowers T_K', as far as the dot can follow it."""
    return np.minimum(1, np.exp(-abs(model.gate_depth)) + omega / _FASTEST_FOLLOWED)


def gate_harmonics(model: Model, omega: Any) -> Any:
    """The factor by which each harmonic that a gate causes is smaller than the one before."""
    share = abs(model.gate_depth) / (_GATE_REACH + _GATE_REACH_PER_LOG * np.log1p(omega) ** 2)
    return share / (1 + np.hypot(1, share))


def decay_rate(model: Model, rms_bias: Any, most_by_bias: float = math.inf, t_k: Any = 1.0) -> Any:
    """The rate Γ at which the dot's spin relaxes, at T = 0 and at this T_K'."""
    by_bias = 2 * model.x_left * (1 - model.x_left) * rms_bias**_RATE_EXPONENT
    by_bias *= t_k ** (1 - _RATE_EXPONENT)
    by_field = _RATE_PER_FIELD * model.field**_RATE_EXPONENT
    if isinstance(by_bias, np.ndarray):
        return t_k * EQUILIBRIUM_RATE + np.hypot(np.minimum(by_bias, most_by_bias), by_field)
    return t_k * EQUILIBRIUM_RATE + math.hypot(min(by_bias, most_by_bias), by_field)


def peak_width(model: Model, rate: Any) -> Any:
    """The width of the peak's rounded top, at this `decay_rate`."""
    return rate + _WIDTH_PER_T * model.temperature


def finest_width(model: Model, rate: Any) -> Any:
    """A little less than `peak_width`, for steps and nodes that must resolve the peak."""
    return rate + model.temperature


def narrowest_feature(model: Model) -> float:
    """No undriven curve has a singularity that is nearer to the real axis of the bias."""
    return _NARROWEST_FEATURE + math.pi * model.temperature


def smearing(model: Model, rate: Any) -> Any:
    """The energy by which the peak of equilibrium must be smeared to look like this one."""
    sharpest = EQUILIBRIUM_RATE * math.exp(-abs(model.gate_depth))
    return _SMEARING_PER_RATE * (rate - sharpest) + _SMEARING_PER_T * model.temperature


def equivalent_temperature(model: Model, v_osc: float) -> float:
    """The one that lowers the peak about as much as the true one and an oscillation do.

    It holds in any unit. If it depended on T_K, a fit's scan could run towards T_K = 0.
    """
    return math.hypot(
        _HEAT_PER_V_OSC * model.x_left * (1 - model.x_left) * v_osc, model.temperature
    )


def splitting(model: Model) -> Any:
    """The bias at which G(V) bends most sharply in a field. Screening keeps it below h."""
    return model.field * (1 - 1 / (2 * np.log1p(model.field) + _SPLITTING_OFFSET))
