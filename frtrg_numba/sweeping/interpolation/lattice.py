"""A sweep's grid as the interpolation sees it: sorted, and folded where -V_avg mirrors V_avg.

Its points are called nodes, and are numbered in C order.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..axes import Dimension, rounded
from ..spec import Spec
from .hierarchy import Indices

_LONGEST_SHORT_AXIS = 12


class LatticeAxis:
    def __init__(self, dimension: Dimension, folded: bool) -> None:
        self.name, order = dimension.name, np.arange(dimension.size, dtype=np.int32)
        self.mirrored = np.zeros(dimension.size, bool)
        self.node_of = self.solved_at = order  # the second leads back to the dimension
        if self.name == "point":
            self.values = order.astype(float)
        else:
            self._sort(dimension.columns[self.name], folded)
        self.is_short = self.name == "point" or len(self.values) <= _LONGEST_SHORT_AXIS

    def _sort(self, values: NDArray, folded: bool) -> None:
        if folded and values.min() < 0:
            self.mirrored, values = values < 0, abs(values)
        elif (values[1:] > values[:-1]).all():  # as most are, which spares three copies
            self.values = values
            return
        order = np.argsort(values, kind="stable").astype(np.int32)
        if self.mirrored.any():
            keys = rounded(values, values.max())
            order = np.lexsort((self.mirrored, keys)).astype(np.int32)
            is_new = np.diff(keys[order], prepend=-1) > 0
        else:
            is_new = np.ones(len(order), bool)
        self.solved_at, self.node_of = order[is_new], np.empty_like(order)
        self.node_of[order] = np.cumsum(is_new, dtype=np.int32) - 1
        self.values = values[self.solved_at]

    def coordinate(self) -> NDArray[np.float64]:
        """The values, or about their logarithms if those are much more evenly spaced."""
        if self.is_short:
            return self.values
        smallest = max(abs(self.values[self.values != 0]).min(), 1e-12 * abs(self.values).max())
        places = np.linspace(0, len(self.values) - 1, 9).round().astype(int)
        some = self.values[places]
        if 2 * _unevenness(np.arcsinh(some / smallest), places) >= _unevenness(some, places):
            return self.values
        logarithms = np.arcsinh(self.values / smallest)
        return logarithms if np.diff(logarithms).all() else self.values


def _unevenness(x: NDArray, places: Indices) -> float:
    """How far the values at some places are from an even spacing, relative to their range."""
    return float(abs((x - x[0]) / (x[-1] - x[0]) - places / places[-1]).max())


class Lattice:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.axes = [LatticeAxis(each, each.name == spec.mirrored) for each in spec.dimensions]
        self.shape = tuple(len(axis.values) for axis in self.axes)
        self.size = math.prod(self.shape)

    def points(self, nodes: Indices) -> Indices:
        """The point of the sweep that is solved for each node."""
        places = zip(self.axes, np.unravel_index(nodes, self.shape), strict=True)
        return np.ravel_multi_index([axis.solved_at[at] for axis, at in places], self.spec.shape)

    def nodes(self, points: Indices) -> tuple[Indices, NDArray[np.bool_]]:
        """The node of each point, and whether the point is its mirror image."""
        places = list(zip(self.axes, np.unravel_index(points, self.spec.shape), strict=True))
        nodes = np.ravel_multi_index([axis.node_of[at] for axis, at in places], self.shape)
        return nodes, np.any([axis.mirrored[at] for axis, at in places], axis=0)
