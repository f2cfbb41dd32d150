"""Reads from an HDF5 file no more than the file itself holds."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Budget


def is_readable(dataset: Any) -> bool:
    """Not if it is empty, or if its values stand in other files."""
    return dataset.shape is not None and not dataset.external and not dataset.is_virtual


def largest_shape(dataset: Any) -> tuple[int, ...]:
    """A whole chunk is unpacked, however little of it is used."""
    return tuple(max(dataset.shape, dataset.chunks or (), key=math.prod))


def loaded(dataset: Any, budget: Budget | None = None) -> NDArray:
    """Without a budget, the caller must have checked its size."""
    if not is_readable(dataset):
        raise ValueError("its values are in another file")
    if budget:
        budget.spend(largest_shape(dataset), dataset.dtype.itemsize)
    return np.asarray(dataset[()])


def as_text(value: Any) -> str:
    first = next(iter(np.ravel(value).tolist()), "")
    return first.decode(errors="replace") if isinstance(first, bytes) else str(first)
