"""Where a resonance may lie in a trace, be it a peak or a dip, and whatever its background."""

import numpy as np
from numpy.typing import NDArray

_WIDTHS = np.geomspace(1 / 100, 1 / 4, 5)  # of a bump, over the trace's span


def likely_centres(voltage: NDArray, conductance: NDArray) -> list[float]:
    """The voltage ascends."""
    nearest_zero = float(np.clip(0, voltage[0], voltage[-1]))
    return [_most_even(voltage, conductance), _best_bump(voltage, conductance), nearest_zero]


def left_by_polynomial(x: NDArray, values: NDArray, degree: int) -> NDArray:
    """`values` is a vector, or has several as columns."""
    powers = np.vander((x - x.mean()) / (np.ptp(x) or 1), degree + 1)
    return values - powers @ np.linalg.lstsq(powers, values)[0]


def _most_even(voltage: NDArray, conductance: NDArray) -> float:
    """But for a slope. This finds the middle of a split or a driven peak."""
    centres = np.quantile(voltage, np.linspace(0.2, 0.8, 121))[:, None]
    distances = voltage - centres
    near = abs(distances) <= np.minimum(centres - voltage[0], voltage[-1] - centres)
    mirrored = np.interp(centres - distances, voltage, conductance)

    def left_by(parts: NDArray, line: NDArray) -> NDArray:
        size = np.sum(near * parts * line, axis=1) / (np.sum(near * line**2, axis=1) + 1e-300)
        return np.sum(near * (parts - size[:, None] * line) ** 2, axis=1)

    odd = left_by(conductance - mirrored, distances)
    even = left_by(conductance + mirrored, np.ones_like(distances))
    return float(centres[np.argmin((odd + 1e-300) / (even + 1e-300)), 0])


def _best_bump(voltage: NDArray, conductance: NDArray) -> float:
    """Of the Lorentzian that explains most of what a parabola leaves."""
    centres, widths = (each.ravel() for each in np.meshgrid(voltage, np.ptp(voltage) * _WIDTHS))
    bumps = left_by_polynomial(voltage, 1 / (1 + ((voltage[:, None] - centres) / widths) ** 2), 2)
    explained = (conductance @ bumps) ** 2 / (np.sum(bumps**2, axis=0) + 1e-300)
    return float(centres[explained.argmax()])
