"""The scheme "nrg": the flow "nlo", corrected by its known error in the tunnelling limit.

That error is d(V) = exact - flow, for one very weak lead and no drive. The drive enters it as it
enters any tunnel junction (`photons.py`). A current through the dot dephases the spin, and so
smears d by the rate δ that it adds to the flow's gamma:

    result = flow + 4 x_L x_R · [Tucker's formula for D(V + iδ)],       with Re D = d.

In the tunnelling limit δ vanishes, and the flow obeys Tucker's formula too. So it cancels, and the
exact curves remain. The construction is our own. docs/theory.md says how far it holds.

Energies are in T_K'.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.model import Model
from ..photons import Oscillation, Resolution, Undriven
from ..scales import narrowest_feature
from .line_shape import is_tabulated, line_shape, t_half_in_rg_units
from .table import flow_table

# `driven_modes` or `driven_average`.
PhotonSum = Callable[[Undriven, NDArray, Oscillation, Resolution], NDArray]

TIP = 1e-9  # an x_L that stands for zero; what the limit leaves out is of this relative size
# For `doubt`. In the benchmark `correction`, where one flow plays the truth, no error exceeds two
# such standard errors.
_DOUBT_PER_ADDED, _DOUBT_PER_PEAK = 0.35, 0.05
# By the benchmark `tunnelling-limit`: a weak lead with the share x changes the results by at most
# x·(_BY_ANY_CURRENT + _BY_THE_DRIVE·(swing/T*)^_SWING_EXPONENT), in the measure of `tol`.
_BY_ANY_CURRENT, _BY_THE_DRIVE, _SWING_EXPONENT = 2.0, 1.0, 0.75


def transmission(x_left: float) -> float:
    """4 x_L x_R, the height of the Kondo peak at T = 0."""
    return 4 * x_left * (1 - x_left)


def correction(
    photon_sum: PhotonSum,
    model: Model,
    bias: NDArray,
    gamma: NDArray,
    drive: Oscillation,
    tol: float,
) -> NDArray:
    """[G or I, bias, …]: what is added to the flow, which has this `gamma` at each bias."""
    shape = line_shape(model)
    smeared = bias + 1j * np.maximum(gamma - shape.gamma, 0)
    resolution = Resolution(narrowest_feature(model), tol)
    return transmission(model.x_left) * photon_sum(
        shape.exact_minus_flow, smeared, drive, resolution
    )


def tunnelling_limit(
    photon_sum: PhotonSum, model: Model, bias: NDArray, drive: Oscillation, tol: float
) -> NDArray:
    """[G or I, bias, …]: the result, if one lead is too weak to disturb the dot."""
    shape = line_shape(model)
    resolution = Resolution(narrowest_feature(model), tol)
    return transmission(model.x_left) * photon_sum(shape.exact, bias, drive, resolution)


def error_of_tunnelling_limit(
    model: Model, bias: Any, swing: Any, omega: Any, cutoff: float
) -> Any:
    """A bound, relative as `tol` is. It is infinite where the flow does not cancel.

    The model may hold arrays, and so may the bias, the `swing` about it, and its frequency.
    """
    unit, weak_lead = t_half_in_rg_units(), np.minimum(model.x_left, 1 - model.x_left)
    error = weak_lead * (_BY_ANY_CURRENT + _BY_THE_DRIVE * (swing / unit) ** _SWING_EXPONENT)
    cancels = (
        (model.gate_depth == 0)
        & (cutoff == flow_table().record["cutoff"])
        & is_tabulated(model, abs(bias) + swing + omega)
    )
    return np.where(cancels, error, math.inf)


def doubt(conductance: NDArray, of_tunnelling_limit: NDArray) -> NDArray:
    """One standard error of the scheme along a curve, which is not exact for two strong leads.

    It is a share of all that the flow adds to the tunnelling limit, up to a share of the peak.
    """
    added = conductance - of_tunnelling_limit
    most = _DOUBT_PER_PEAK * abs(conductance).max() / (abs(added).max() + 1e-300)
    return min(_DOUBT_PER_ADDED, most) * added
