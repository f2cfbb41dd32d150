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
from scipy.sparse import csc_array

from ..search.columns import Columns, Normal

# Twice the gain in log-likelihood over white noise. By the benchmark `fit-errors`, white noise
# passes it in one fit of ten, which raises its errors by 2% on average.
_ENOUGH_EVIDENCE = 2.5
# On the variance. It is known only from a few slow modes, and as in Student's t, two errors must
# then be wider to hold the truth as often. By the same benchmark.
_MARGIN = 1.35
_CORNERS = 12  # frequencies at which a drift meets the white noise
_MEMORIES = (0.3, 0.5, 0.7, 0.85, 0.93)  # what a lock-in's filter keeps from point to point


class Noise(NamedTuple):
    stretches: list[slice]
    variances: NDArray  # of the modes
    evidence: float  # that it is not white

    @property
    def is_white(self) -> bool:
        return self.evidence < _ENOUGH_EVIDENCE

    def whitened(self, residuals: NDArray) -> NDArray:
        """Numbers whose noise is independent, and of variance 1."""
        return _modes(residuals, self.stretches) / np.sqrt(self.variances)

    def whitened_columns(self, columns: Columns) -> Columns:
        sizes = np.sqrt(self.variances)[:, None]
        return _modes_of(columns).mapped(lambda values, rows: values / sizes[rows])

    def products(self, columns: Columns) -> csc_array:
        """The covariance of the columns' overlaps with the noise."""
        return _modes_of(columns).products(self.variances)


def noise_of(residuals: NDArray, fitted: Columns) -> Noise:
    """`fitted` has a column for each freedom of the model. Each stretch has its own level."""
    stretches, left = [block.rows for block in fitted.blocks], Normal(fitted).left_of(residuals)
    sizes = [len(left[rows]) for rows in stretches]
    levels = np.repeat([np.mean(left[rows] ** 2) for rows in stretches], sizes)
    levels = (levels + 1e-6 * levels.mean() + 1e-300) / (levels.mean() + 1e-300)
    columns, modes = _modes_of(fitted), _modes(left, stretches)
    spare = max(len(left) - fitted.width, 1)

    def judged(spectrum: NDArray) -> tuple[float, NDArray]:
        """Minus twice the restricted log-likelihood, and the variances at their best level."""
        normal = Normal(columns, 1 / (variances := spectrum * levels))
        squares = max(np.sum(normal.left_of(modes) ** 2 / variances), 1e-200)
        cost = np.log(spectrum).sum() + normal.log_determinant() + spare * np.log(squares)
        return cost, variances * squares / spare

    # In cycles for each point. The constant mode holds all that is slower than the trace.
    frequencies = np.concatenate([np.maximum(np.arange(size), 0.5) / (2 * size) for size in sizes])
    white = judged(np.ones(len(left)))
    costs, variances = map(np.array, zip(*map(judged, _spectra(frequencies)), strict=True))
    if (evidence := max(white[0] - costs.min(), 0.0)) < _ENOUGH_EVIDENCE:
        return Noise(stretches, white[1], evidence)
    likelihoods = np.exp((costs.min() - costs) / 2)
    return Noise(stretches, _MARGIN * likelihoods @ variances / likelihoods.sum(), evidence)


def _spectra(frequencies: NDArray) -> Iterator[NDArray]:
    """White noise with 1/f noise or with a random walk, and noise behind a filter."""
    for corner in np.geomspace(4 * frequencies.min(), 2, _CORNERS):
        yield from (1 + (corner / frequencies) ** power for power in (1, 2))
    for memory in _MEMORIES:
        filtered = (1 - memory**2) / (1 - 2 * memory * np.cos(2 * np.pi * frequencies) + memory**2)
        yield from (white + filtered for white in (0, 0.3, 1, 3))


def _modes(values: NDArray, stretches: list[slice]) -> NDArray:
    return np.concatenate([dct(values[rows], norm="ortho") for rows in stretches])


def _modes_of(columns: Columns) -> Columns:
    return columns.mapped(lambda values, _: dct(values, axis=0, norm="ortho"))
