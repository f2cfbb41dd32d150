"""The noise of a measurement, judged from a fit's residuals in the order in which they were taken.

Drifts and 1/f noise make neighbouring points err together, so they average out far more slowly than
white noise. A cosine transform turns each trace into modes, which are nearly independent for any
steady noise, and whose variances are its spectrum. We try a family of spectra, and average them
by their likelihood. The fit itself has absorbed some of the slowest modes, so that the residuals
look whiter than the noise was. The restricted likelihood allows for that (Patterson and Thompson,
Biometrika 58, 545).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct

# Twice the gain in log-likelihood over white noise. By the benchmark `fit-errors`, white noise
# passes it in one fit of ten, which raises its errors by 2% on average.
_ENOUGH_EVIDENCE = 2.5
# On the variance. It is known only from a few slow modes, and as in Student's t, two errors must
# then be wider to hold the truth as often. By the same benchmark.
_MARGIN = 1.35
_CORNERS = 12  # frequencies at which a drift meets the white noise
_MEMORIES = (0.3, 0.5, 0.7, 0.85, 0.93)  # what a lock-in's filter keeps from point to point


class Noise(NamedTuple):
    traces: list[slice]
    variances: NDArray  # of the modes
    evidence: float  # that it is not white

    @property
    def is_white(self) -> bool:
        return self.evidence < _ENOUGH_EVIDENCE

    def whitened(self, columns: NDArray) -> NDArray:
        """Rows whose noise is independent, and of variance 1."""
        return (_modes(columns, self.traces).T / np.sqrt(self.variances)).T

    def covariance(self, influence: NDArray) -> NDArray:
        """The covariance of the numbers `influence @ noise`."""
        scaled = _modes(influence.T, self.traces).T * np.sqrt(self.variances)
        return scaled @ scaled.T


def basis_of(columns: NDArray) -> NDArray:
    """Orthonormal columns with the same span."""
    left, sizes, _ = np.linalg.svd(columns / (np.linalg.norm(columns, axis=0) + 1e-300), False)
    return left[:, sizes > 1e-7]


def noise_of(residuals: NDArray, fitted: NDArray, traces: list[slice]) -> Noise:
    """`fitted` has a column for each freedom of the model. Each trace has its own level."""
    basis = basis_of(fitted)
    left = residuals - basis @ (basis.T @ residuals)
    sizes = [len(left[rows]) for rows in traces]
    levels = np.repeat([np.mean(left[rows] ** 2) for rows in traces], sizes)
    levels += 1e-6 * levels.mean() + 1e-300
    modes = _modes(np.c_[basis, left], traces)
    spare = max(len(left) - basis.shape[1], 1)

    def judged(spectrum: NDArray) -> tuple[float, NDArray]:
        """Minus twice the restricted log-likelihood, and the variances at their best level."""
        variances = spectrum * levels
        scaled = modes / np.sqrt(variances / levels.mean())[:, None]
        products = scaled.T @ scaled
        normal, overlap = products[:-1, :-1], products[:-1, -1]
        squares = max(products[-1, -1] - overlap @ np.linalg.solve(normal, overlap), 1e-300)
        cost = np.log(spectrum).sum() + np.linalg.slogdet(normal)[1] + spare * np.log(squares)
        return cost, variances / levels.mean() * squares / spare

    # In cycles for each point. The constant mode holds all that is slower than the trace.
    frequencies = np.concatenate([np.maximum(np.arange(size), 0.5) / (2 * size) for size in sizes])
    white = judged(np.ones(len(left)))
    costs, variances = map(np.array, zip(*map(judged, _spectra(frequencies)), strict=True))
    if (evidence := max(white[0] - costs.min(), 0.0)) < _ENOUGH_EVIDENCE:
        return Noise(traces, white[1], evidence)
    likelihoods = np.exp((costs.min() - costs) / 2)
    return Noise(traces, _MARGIN * likelihoods @ variances / likelihoods.sum(), evidence)


def _spectra(frequencies: NDArray) -> Iterator[NDArray]:
    """White noise with 1/f noise or with a random walk, and noise behind a filter."""
    for corner in np.geomspace(4 * frequencies.min(), 2, _CORNERS):
        yield from (1 + (corner / frequencies) ** power for power in (1, 2))
    for memory in _MEMORIES:
        filtered = (1 - memory**2) / (1 - 2 * memory * np.cos(2 * np.pi * frequencies) + memory**2)
        yield from (white + filtered for white in (0, 0.3, 1, 3))


def _modes(columns: NDArray, traces: list[slice]) -> NDArray:
    return np.concatenate([dct(columns[rows], axis=0, norm="ortho") for rows in traces])
