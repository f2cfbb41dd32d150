"""What the data cannot say of a shaken gate."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..model.data import Point
from ..model.quantities import with_error
from ..model.residuals import powers_of_all, residuals
from ..model.terms.drive import gates
from ..search.columns import Columns, Normal, columns_of
from .linear import UNDETERMINED, Linear
from .noise import Noise

_FAR_BETTER = 3  # the ratio of two errors, from which only the better one is worth quoting
_CLEAR = 9  # in χ², or three standard errors


def gate_warnings(linear: Linear, noise: Noise) -> Iterator[str]:
    data, keys = linear.data, list(linear.data.free)
    for pair in (pair for pair in gates(data) if pair[0] in keys):
        if pair[1] in keys:
            places = [*map(keys.index, pair)]
            moved = linear.by_the_theory[places]
            covariance = linear.noise_covariance(noise)[np.ix_(places, places)]
            yield from _combination(pair, linear.point, covariance, moved)
        if _is_like_a_slope(linear, noise, pair):
            yield (
                f"The data cannot tell {pair[0]} from a sloping background. Measure over a wider "
                "range of the bias, or fit a series of amplitudes, which shares one slope."
            )


def _combination(
    pair: tuple[str, str], point: Point, covariance: NDArray, by_theory: NDArray
) -> Iterator[str]:
    """From the errors of depth·cos(phase) and depth·sin(phase), along their principal axes.

    The noise decides what the data determine. The error to quote counts the theory too.
    """
    depth, phase = (point[key] for key in pair)
    cos, sin = math.cos(phase), math.sin(phase)
    to_parts = np.array([[cos, -depth * sin], [sin, depth * cos]])
    variances, directions = np.linalg.eigh(np.nan_to_num(to_parts @ covariance @ to_parts.T))
    best, worst = np.sqrt(abs(variances))
    if worst > max(UNDETERMINED * depth, _FAR_BETTER * best):
        angle = math.atan(directions[1, 0] / (directions[0, 0] or 1e-300))
        error = math.hypot(best, *(directions[:, 0] @ to_parts @ by_theory))
        shift = f"{'-' if angle > 0 else '+'} {abs(angle):.2f}"
        yield (
            f"The data determine only the combination {pair[0]}·cos({pair[1]} {shift}) = "
            f"{with_error(depth * math.cos(phase - angle), error)}. Quote that, or fix {pair[1]}."
        )


def _is_like_a_slope(linear: Linear, noise: Noise, pair: tuple[str, str]) -> bool:
    """Whether the data need a gate or a slope, and a slope would do about as well."""
    data, point, guide = linear.data, linear.point, linear.theories.guide
    slopes = data.free_keys("slope")
    flat = {**point, pair[0]: 0.0} | dict.fromkeys(slopes, 0.0)
    bare = linear.residuals + residuals(data, flat, guide) - residuals(data, point, guide)

    def without(*keys: str) -> Columns:
        return columns_of(data, linear.by_sweep, (key for key in data.free if key not in keys))

    def squares(left: NDArray, fitted: Columns) -> float:
        return np.sum(Normal(noise.whitened_columns(fitted)).left_of(noise.whitened(left)) ** 2)

    slope = powers_of_all(data, point, [1])
    sloping = without(*pair) if slopes else without(*pair).beside(slope)
    best = squares(linear.residuals, linear.columns)
    return squares(bare, sloping) < best + _CLEAR < squares(bare, without(*pair, *slopes))
