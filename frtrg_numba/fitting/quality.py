"""How far a fit can be trusted: standard errors, and warnings."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .data import Data
from .least_squares import Minimum, Space

_RIVAL = 9  # a minimum within this much χ² of the best is not ruled out


def uncertainties(jacobian: NDArray, residuals: NDArray) -> tuple[NDArray, NDArray]:
    """Standard errors and correlations, with the noise judged from the residuals."""
    norms = np.linalg.norm(jacobian, axis=0) + 1e-300
    left, singular, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    influence = right.T / np.maximum(singular, 1e-9)
    covariance = influence @ influence.T
    uniform = np.diag(covariance) * (residuals @ residuals) / max(1, len(residuals) - len(norms))
    # The sandwich estimate holds also if the noise varies along the trace.
    varying = (influence @ left.T) ** 2 @ (
        residuals**2 / np.maximum(1 - (left**2).sum(axis=1), 0.05)
    )
    spread = np.sqrt(np.diag(covariance))
    with np.errstate(over="ignore"):
        return np.sqrt(np.maximum(uniform, varying)) / norms, covariance / np.outer(spread, spread)


def parameter_warnings(
    data: Data,
    space: Space,
    minima: list[Minimum],
    errors: dict[str, float],
    public: dict[str, str],
) -> Iterator[str]:
    best = minima[0]
    sizes = {**best.point, "v_shift": best.point["t_k"], "offset": 3 * np.ptp(data.measured)}
    sizes |= {"slope": sizes["offset"] / np.ptp(np.concatenate(data.voltages)), "fano_phase": 2.0}
    for name, error in errors.items():
        shown, value = public.get(name, name), best.point[name]
        to_bound = min(abs(value - limit) for limit in space.bounds[name])
        if to_bound <= min(0.05 * error, 0.01 * abs(value)) + 1e-6 * abs(value):
            yield f"{shown} ended on a bound: the data do not determine it, nor its error."
        elif not error < 0.3 * abs(sizes[name]):
            yield f"The data do not determine {shown}. Fix it, or measure a wider range."
    for rival in minima[1:] if "amplitude" in errors else ():
        excess = (rival.squares - best.squares) / (best.squares + 1e-300) * len(data.measured)
        value = rival.point["amplitude"]
        if excess < _RIVAL and abs(value - best.point["amplitude"]) > 3 * errors["amplitude"]:
            yield f"Another minimum, at {public['amplitude']} = {value:.3g}, fits about as well."
    if not best.settled:
        yield "The search did not settle. Fix or bound a parameter."


def pair_warnings(names: list[str], correlations: NDArray) -> Iterator[str]:
    for a, b in zip(*np.nonzero(np.triu(abs(correlations), 1) > 0.997), strict=True):
        yield (
            f"The data hardly determine {names[a]} and {names[b]} apart (correlation "
            f"{correlations[a, b]:+.4f}). Fix one of them."
        )


def misfit_warnings(residuals: NDArray, data: Data) -> Iterator[str]:
    squares, count = residuals @ residuals, len(residuals)
    visible = squares > count * (1e-3 * np.ptp(data.measured)) ** 2
    if visible and residuals[1:] @ residuals[:-1] > max(0.5, 4 / math.sqrt(count)) * squares:
        yield "The residuals are not noise: the model misses something, so errors are too small."
