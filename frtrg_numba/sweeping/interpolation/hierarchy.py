"""One axis in levels: a first grid, and then the middle of each interval, again and again."""

from functools import cache
from itertools import permutations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

ORDER = 6  # points of a stencil
WINDOW = ORDER + 2  # with one more on either side, which tell its error
_LARGEST_NOISE_GAIN = 6  # of a stencil; even spacing gives at most 3.1
_INTERVALS_AT_ONCE = 2**17

Indices = NDArray[np.integer]


class Hierarchy:
    """Each value is predicted from the nearest values of lower levels. Level 0 is `first`."""

    def __init__(self, x: NDArray[np.float64], first: Indices) -> None:
        self.x, self.first = x, first
        self.level = np.zeros(len(x), np.int16)
        self.ends = np.tile(np.arange(len(x), dtype=np.int32), (2, 1))  # of the halved interval
        self._below = cache(lambda level: np.arange(len(x), dtype=np.int32)[self.level < level])
        self._halve(first[:-1].astype(np.int32), first[1:].astype(np.int32), 1)

    def _halve(self, left: Indices, right: Indices, level: int) -> None:
        """These intervals, down to the last level."""
        left, right = (end[right - left > 1] for end in (left, right))
        for start in range(0, len(left), _INTERVALS_AT_ONCE):
            low, high = (end[start : start + _INTERVALS_AT_ONCE] for end in (left, right))
            middle = np.clip(nearest(self.x, (self.x[low] + self.x[high]) / 2), low + 1, high - 1)
            self.level[middle], self.ends[:, middle] = level, (low, high)
            self._halve(np.append(low, middle), np.append(middle, high), level + 1)

    def by_level(self, indices: Indices) -> list[tuple[int, Indices]]:
        """Each level that occurs, upwards, with its places in `indices`."""
        levels = self.level[indices]
        return [(level, np.flatnonzero(levels == level)) for level in np.unique(levels).tolist()]

    def parents(self, indices: Indices) -> Indices:
        """Twice the end that is one level lower; on level 1, both ends are."""
        ends = self.ends[:, indices]
        return np.where(self.level[ends] == self.level[indices] - 1, ends, ends[::-1])

    def children(self, indices: Indices) -> Indices:
        among = np.zeros(len(self.x), bool)
        among[indices] = True
        beside = np.flatnonzero(among[self.ends[0]] | among[self.ends[1]])
        beside = beside[self.level[beside] > 0]
        return beside[among[self.parents(beside)].any(axis=0)]

    def _window(self, indices: Indices, level: int, width: int) -> Indices:
        """[place, point]: the nearest of lower levels, as many on each side as the axis allows."""
        lower = self._below(level)
        start = np.searchsorted(lower, indices.astype(np.int32)) - width // 2
        return lower[np.clip(start, 0, len(lower) - width) + np.arange(width)[:, None]]

    def support(self, indices: Indices, width: int = ORDER) -> Indices:
        """All values that the prediction of these rests on."""
        found = np.zeros(0, np.int32)
        for level in range(self.level[indices].max(initial=0), 0, -1):
            given, implied = (each[self.level[each] == level] for each in (indices, found))
            windows = self._window(given, level, width), self._window(implied, level, ORDER)
            found = np.union1d(found, np.concatenate(windows, axis=None))
        return found

    def with_support(self, indices: Indices) -> Indices:
        return np.union1d(indices, self.support(indices))

    def _stencils(self, indices: Indices, level: int) -> list[tuple[int, Indices, NDArray]]:
        """For each order: the places in `indices` that use it, and their weights.

        Where the spacing is very uneven, a long stencil would amplify the noise of the solves.
        """
        found, places = [], np.arange(len(indices))
        for order in range(ORDER, 0, -2):
            at = indices[places]
            weights = _lagrange(self.x[self._window(at, level, order)] - self.x[at])
            calm = abs(weights).sum(axis=0) <= _LARGEST_NOISE_GAIN
            found.append((order, places[calm], weights[:, calm]))
            if not len(places := places[~calm]):
                break
        return found

    def prediction(self, indices: Indices, known: Indices) -> csr_array:
        """From the values at `known`, which is sorted, to those predicted at `indices`."""
        entries = []
        for level, rows in self.by_level(indices):
            for order, places, weights in self._stencils(indices[rows], level) if level else []:
                window = self._window(indices[rows[places]], level, order)
                entries.append((weights, rows[places], window))
        return _matrix(entries, len(indices), known)

    def next_term(self, indices: Indices, known: Indices, side: int) -> csr_array:
        """Likewise, to what one more point on the left (0) or right (1) would add to those."""
        entries = []
        for level, rows in self.by_level(indices):
            for order, places, _ in self._stencils(indices[rows], level):
                at = indices[rows[places]]
                offsets = self.x[self._window(at, level, order)] - self.x[at]
                wider = self._window(at, level, order + 2)[side : side + order + 1]
                size = abs(offsets).max(axis=0)
                weights = _divided_difference((self.x[wider] - self.x[at]) / size)
                entries.append((weights * (offsets / size).prod(axis=0), rows[places], wider))
        return _matrix(entries, len(indices), known)


def nearest(x: NDArray, wanted: NDArray) -> NDArray[np.int32]:
    """The place of the nearest value in the sorted `x`."""
    above = np.clip(np.searchsorted(x, wanted), 1, len(x) - 1).astype(np.int32)
    return above - (wanted - x[above - 1] <= x[above] - wanted)


def _lagrange(offsets: NDArray) -> NDArray:
    weights = np.ones_like(offsets)
    for own, other in permutations(range(len(offsets)), 2):
        weights[own] *= offsets[other] / (offsets[other] - offsets[own])
    return weights


def _divided_difference(offsets: NDArray) -> NDArray:
    weights = np.ones_like(offsets)
    for own, other in permutations(range(len(offsets)), 2):
        weights[own] /= offsets[own] - offsets[other]
    return weights


def _matrix(
    entries: list[tuple[NDArray, Indices, Indices]], rows: int, known: Indices
) -> csr_array:
    if not entries:
        return csr_array((rows, len(known)))
    flat = [np.reshape(np.broadcast_arrays(*entry), (3, -1)) for entry in entries]
    weights, row, column = np.concatenate(flat, axis=1)
    return csr_array((weights, (row.astype(int), known.searchsorted(column))), (rows, len(known)))
