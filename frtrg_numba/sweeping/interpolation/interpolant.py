"""The interpolant of a set of solved nodes, and an estimate of its error.

It is made of interpolating wavelets. A point's *surplus* is what is left of its value after
subtracting, along each axis in turn, the prediction from lower levels. The interpolant has the
values of the solved points, and no surplus at the others. Arrays have one dimension for each axis,
and a last one for the components.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ..store.chunking import Chunking, halved
from ..store.schema import Records
from .hierarchy import WINDOW, Hierarchy, Indices
from .solves import BOUNDS, Solves

_TILE = 2**17  # nodes that are worked on together, not counting their support
_NUMBERS_AT_ONCE = 2**21
_SAFETY = 3  # the next term alone is too hopeful where a peak is barely resolved
NOISE_GAIN = 2  # how the errors of the solves add up in an interpolated point


class Side:
    """Some values of one axis, with all that their prediction rests on."""

    def __init__(self, hierarchy: Hierarchy, indices: Indices) -> None:
        self.hierarchy, self.indices = hierarchy, indices
        self.levels = [rows for _, rows in hierarchy.by_level(indices)]
        self.prediction = hierarchy.prediction(indices, indices)

    @cached_property
    def steps(self) -> list[tuple[Indices, csr_array]]:
        return [(rows, self.prediction[rows]) for rows in self.levels]


def along(axis: int, matrix: csr_array, values: NDArray[np.complex128]) -> NDArray[np.complex128]:
    front = np.ascontiguousarray(np.moveaxis(values, axis, 0))
    product = matrix @ front.reshape(len(front), -1).view(float)
    return np.moveaxis(product.view(complex).reshape(-1, *front.shape[1:]), 0, axis)


def interpolate(sides: Sequence[Side], values: NDArray, solved: NDArray[np.bool_]) -> NDArray:
    """The interpolant of the `values` that are `solved`.

    Level by level along the first axis, the other axes interpolate what the prediction missed.
    """
    if solved.all():
        return values
    if not any(side.prediction.nnz for side in sides):
        return values * solved[..., None]
    result = np.zeros(values.shape, complex)
    for rows, prediction in sides[0].steps:
        predicted = along(0, prediction, result)
        if solved[rows].any():
            missed = np.moveaxis(values[rows] - predicted, 0, -2)
            missed = interpolate(sides[1:], missed, np.moveaxis(solved[rows], 0, -1))
            predicted += np.moveaxis(missed, -2, 0)
        result[rows] = predicted
    return result


def surplus_across(axis: int, sides: Sequence[Side], values: NDArray) -> NDArray:
    """What is left after subtracting the predictions along all axes but one."""
    for other, side in enumerate(sides):
        if other != axis and side.prediction.nnz:
            values = values - along(other, side.prediction, values)
    return values


def spread(sides: Sequence[Side], bounds: NDArray, solved: NDArray[np.bool_]) -> None:
    """Raise the `bounds` of each unsolved point to those of the points that it lies between."""
    for axis, side in enumerate(sides):
        front, fixed = np.moveaxis(bounds, axis, 0), np.moveaxis(solved, axis, 0)[..., None]
        for rows in side.levels[1:]:
            ends = side.indices.searchsorted(side.hierarchy.ends[:, side.indices[rows]])
            raised = np.maximum(front[rows], front[ends].max(axis=0))
            front[rows] = np.where(fixed[rows], front[rows], raised)


class Interpolant:
    """Of the `chosen` nodes. Those that failed or missed `tol` give it nothing.

    `doubt` estimates the error that each node of the next level has for being unsolved. It is
    infinite beside a failure.
    """

    def __init__(
        self, axes: Sequence[Hierarchy], solves: Solves, chosen: NDArray[np.bool_], caution: float
    ) -> None:
        self.axes, self.solves, self.chosen = axes, solves, chosen.copy()
        self.doubt = np.zeros(chosen.shape, np.float32)
        numbers = range(chosen.ndim)
        used = [np.flatnonzero(chosen.any(tuple(set(numbers) - {axis}))) for axis in numbers]
        for axis in numbers:
            targets = [*used[:axis], axes[axis].children(used[axis]), *used[axis + 1 :]]
            for tile in _tiles(targets):
                self._estimate(axis, tile, _SAFETY * caution)

    def _nodes(self, block: Sequence[Indices]) -> Indices:
        return np.ravel_multi_index(np.ix_(*block), self.chosen.shape)

    def _solved(self, nodes: Indices) -> NDArray[np.bool_]:
        return self.chosen.ravel()[nodes] & self.solves.has(nodes)

    def _in_groups(self, sides: Sequence[Side]) -> Iterator[tuple[slice, NDArray]]:
        """The interpolant on a block, for a few components at a time."""
        nodes = self._nodes([side.indices for side in sides])
        solved, step = self._solved(nodes), max(1, _NUMBERS_AT_ONCE // nodes.size)
        for start in range(0, self.solves.components, step):
            given = self.solves.read(nodes[solved], "values", group := slice(start, start + step))
            if given.any():  # high modes often vanish
                values = np.zeros((*nodes.shape, given.shape[1]), complex)
                values[solved] = given
                yield group, interpolate(sides, values, solved)

    def _estimate(self, axis: int, tile: list[Indices], factor: float) -> None:
        hierarchy, nodes = self.axes[axis], self._nodes(tile)

        def moved(to: Indices) -> Indices:
            return np.stack([self._nodes([*tile[:axis], each, *tile[axis + 1 :]]) for each in to])

        chosen = self.chosen.ravel()
        due = ~chosen[nodes] & chosen[moved(hierarchy.parents(tile[axis]))].any(axis=0)
        if not due.any():
            return
        ends = moved(hierarchy.ends[:, tile[axis]])[:, due]
        sides = [
            Side(each, each.support(at, WINDOW) if number == axis else each.with_support(at))
            for number, (each, at) in enumerate(zip(self.axes, tile, strict=True))
        ]
        terms = [hierarchy.next_term(tile[axis], sides[axis].indices, side) for side in (0, 1)]
        places = tuple(
            where if number == axis else sides[number].indices.searchsorted(tile[number])[where]
            for number, where in enumerate(np.nonzero(due))
        )
        at = tile[axis][np.nonzero(due)[axis]]
        distances = abs(hierarchy.x[hierarchy.ends[:, at]] - hierarchy.x[at])
        scales, doubt = self._scales_between(ends, distances), np.zeros(len(at))
        for group, values in self._in_groups(sides):
            values = surplus_across(axis, sides, values)
            term = np.maximum(*(abs(along(axis, matrix, values)[places]) for matrix in terms))
            doubt = np.maximum(doubt, (term / scales[:, self.solves.scale_of[group]]).max(axis=1))
        doubt = np.minimum(factor * doubt, 1e3)
        doubt[(chosen[ends] & ~self.solves.has(ends)).any(axis=0)] = np.inf
        flat = self.doubt.ravel()
        flat[nodes[due]] = np.maximum(flat[nodes[due]], doubt)

    def _scales_between(self, ends: Indices, distances: NDArray) -> NDArray[np.float64]:
        """The smaller of two nodes' scales; but towards a zero, errors vanish as the scale does."""
        known = self.solves.read(ends[solved := self._solved(ends)], "scales")
        scales = np.full((*ends.shape, known.shape[1]), np.nan)
        scales[solved] = known
        linear = (scales * (distances[::-1] / distances.sum(axis=0))[..., None]).sum(axis=0)
        return np.fmax(np.fmax(np.fmin(*scales), 0.3 * linear), 1e-200)

    def on_block(self, block: Sequence[Indices]) -> tuple[NDArray, Records]:
        """The components in rows, and the `BOUNDS`. That of G_osc is only what the solves add."""
        sides = [Side(a, a.with_support(at)) for a, at in zip(self.axes, block, strict=True)]
        places = np.ix_(*(s.indices.searchsorted(at) for s, at in zip(sides, block, strict=True)))
        values = np.zeros((np.prod([*map(len, block)]), self.solves.components), complex)
        for group, part in self._in_groups(sides):
            values[:, group] = part[places].reshape(len(values), -1)
        nodes = self._nodes([side.indices for side in sides])
        solved, bounds = self._solved(nodes), np.zeros((*nodes.shape, 1 + len(BOUNDS)))
        bounds[..., 0] = np.where(self.chosen.ravel()[nodes] & ~solved, np.inf, 0)
        bounds[..., 0] += self.doubt.ravel()[nodes]
        bounds[solved, 1:] = self.solves.read(nodes[solved], "bounds")
        spread(sides, bounds, self.chosen.ravel()[nodes])
        doubt, *columns = bounds[places].reshape(len(values), -1).T
        found = dict(zip(BOUNDS, columns, strict=True))
        found["error"] = doubt + NOISE_GAIN * found["error"]
        return values, found | {"g_osc_error": NOISE_GAIN * found["g_osc_error"]}

    def at(self, nodes: Indices) -> NDArray[np.complex128]:
        """The components at a few scattered nodes."""
        places = np.transpose(np.unravel_index(nodes, self.chosen.shape))
        return np.concatenate([self.on_block(list(place[:, None]))[0] for place in places])


def _tiles(block: list[Indices]) -> Iterator[list[Indices]]:
    shape = tuple(map(len, block))
    if all(shape):
        tiling = Chunking(shape, halved(shape, _TILE))
        for number in range(len(tiling)):
            yield [each[part] for each, part in zip(block, tiling.region(number), strict=True)]
