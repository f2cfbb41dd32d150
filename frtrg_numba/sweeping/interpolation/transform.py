"""Interpolating wavelets on a block of the grid: the product of the axes' hierarchies.

A point's surplus is what is left of its value after subtracting, along each axis in turn, the
prediction from lower levels. The interpolant has the values of the solved points, and no surplus
at the others. Arrays have one dimension for each axis, and a last one for the components.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from .hierarchy import Hierarchy, Indices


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
