"""The linear algebra of a fit. A trace uses few parameters, so time grows as the traces do."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from ..model.data import Data

# Beside a diagonal of ones. With the first, a direction that has no effect gets a huge response,
# and no error. The second holds a parameter on its bound.
_RIDGE, _RIGID = 1e-13, 1e20
_BOLD_SWAPS, _MOST_SWAPS = 4, 60


class TraceBlock(NamedTuple):
    rows: slice
    places: NDArray  # of its columns among all
    values: NDArray


class Columns(NamedTuple):
    """A matrix with a row for each point, which is zero outside its blocks."""

    width: int
    blocks: list[TraceBlock]

    def times(self, step: NDArray) -> NDArray:
        return np.concatenate([block.values @ step[block.places] for block in self.blocks])

    def overlaps(self, others: NDArray) -> NDArray:
        """The transposed matrix, times a vector or a matrix."""
        total = np.zeros((self.width, *others.shape[1:]))
        for rows, places, values in self.blocks:
            total[places] += values.T @ others[rows]
        return total

    def against(self, other: "Columns") -> NDArray:
        """The transposed matrix, times another of the same stretches."""
        total = np.zeros((self.width, other.width))
        for own, theirs in zip(self.blocks, other.blocks, strict=True):
            total[np.ix_(own.places, theirs.places)] += own.values.T @ theirs.values
        return total

    def products(self, weights: NDArray) -> csc_array:
        """Of each pair of columns."""
        blocks, diagonal = self.blocks, np.arange(self.width)
        parts = [((values.T * weights[rows]) @ values).ravel() for rows, _, values in blocks]
        left = [block.places.repeat(len(block.places)) for block in blocks]
        right = [np.tile(block.places, len(block.places)) for block in blocks]
        where = np.concatenate([diagonal, *left]), np.concatenate([diagonal, *right])
        entries = np.concatenate([np.zeros(self.width), *parts])
        return csc_array((entries, where), (self.width, self.width))

    def mapped(self, function: Callable[[NDArray, slice], NDArray]) -> "Columns":
        """The function gets each block's values and rows."""
        blocks = [each._replace(values=function(each.values, each.rows)) for each in self.blocks]
        return Columns(self.width, blocks)

    def beside(self, further: NDArray) -> "Columns":
        """With these full columns after its own."""
        new = self.width + np.arange(further.shape[1])
        blocks = [
            TraceBlock(rows, np.append(places, new), np.hstack([values, further[rows]]))
            for rows, places, values in self.blocks
        ]
        return Columns(self.width + len(new), blocks)


def columns_of(
    data: Data, by_sweep: Sequence[Mapping[str, NDArray]], keys: Iterable[str] | None = None
) -> Columns:
    """From each sweep's `derivatives`: one for each of these keys, or else for each free one."""
    places = {key: place for place, key in enumerate(data.free if keys is None else keys)}
    blocks = []
    for numbers, rows in zip(data.stretches, data.rows_of_stretches, strict=True):
        parts = [
            (places[key], data.rows[number], by_sweep[number][name])
            for number in numbers
            for name, key in data.sweeps[number].keys.items()
            if key in places and name in by_sweep[number]
        ]
        used = sorted({place for place, _, _ in parts})
        values = np.zeros((rows.stop - rows.start, len(used)))
        for place, own, column in parts:
            values[own.start - rows.start : own.stop - rows.start, used.index(place)] = column
        blocks.append(TraceBlock(rows, np.array(used, int), values))
    return Columns(len(places), blocks)


class Normal:
    """Minimises Σ weights·(residuals + columns·step)² + Σ stiffness·step²."""

    def __init__(
        self, columns: Columns, weights: NDArray | float = 1.0, stiffness: NDArray | float = 0.0
    ) -> None:
        self.columns = columns
        self._weights = np.broadcast_to(weights, columns.blocks[-1].rows.stop)
        matrix = self._matrix = columns.products(self._weights)
        left, right = matrix.indices, np.arange(columns.width).repeat(np.diff(matrix.indptr))
        self._diagonal = np.flatnonzero(left == right)
        matrix.data[self._diagonal] += stiffness
        self._norms = np.sqrt(matrix.data[self._diagonal]) + 1e-100
        matrix.data /= self._norms[left] * self._norms[right]
        matrix.data[self._diagonal] += _RIDGE

    def _factors_with(self, more: NDArray | float) -> SuperLU:
        matrix = self._matrix.copy()
        matrix.data[self._diagonal] += more
        return splu(matrix, diag_pivot_thresh=0)

    @cached_property
    def _factors(self) -> SuperLU:
        return self._factors_with(0.0)

    def _solve(self, overlaps: NDArray) -> NDArray:
        return (self._factors.solve((overlaps.T / self._norms).T).T / self._norms).T

    def step(self, residuals: NDArray) -> NDArray:
        """For a matrix of residuals, a column for each of its columns."""
        return -self._solve(self.columns.overlaps((residuals.T * self._weights).T))

    def left_of(self, residuals: NDArray) -> NDArray:
        return residuals + self.columns.times(self.step(residuals))

    def step_within(self, residuals: NDArray, low: NDArray, high: NDArray) -> NDArray:
        """By swapping parameters between held and free, as Júdice and Pires do (1994).

        Swapping all wrong ones at once is quick. Swapping only the last is sure to end.
        """
        pull = -self.columns.overlaps(residuals * self._weights) / self._norms
        low, high, side = low * self._norms, high * self._norms, np.zeros(len(pull))
        step = self._factors.solve(pull)
        for swaps in range(_MOST_SWAPS):
            outside = np.where(side, 0, (step > high) * 1 - (step < low))
            wrong = np.flatnonzero(outside | (side * (pull - self._matrix @ step) < 0))
            if not len(wrong):
                break
            wrong = wrong if swaps < _BOLD_SWAPS else wrong[-1:]
            side[wrong] = outside[wrong]
            held = np.where(side > 0, high, np.where(side < 0, low, 0))
            step = self._factors_with(_RIGID * abs(side)).solve(pull + _RIGID * held)
        return np.clip(step, low, high) / self._norms

    @cached_property
    def inverse(self) -> NDArray:
        """The covariance of the step, if the weighted residuals are white noise of variance 1."""
        inverse = self._solve(np.eye(self.columns.width))
        return (inverse + inverse.T) / 2

    def leverages(self) -> NDArray:
        """The variance of the fitted curve at each point, for that noise."""
        parts = (
            np.sum(values @ self.inverse[np.ix_(places, places)] * values, axis=1)
            for _, places, values in self.columns.blocks
        )
        return np.concatenate([*parts])

    def log_determinant(self) -> float:
        return np.log(abs(self._factors.U.diagonal())).sum() + 2 * np.log(self._norms).sum()
