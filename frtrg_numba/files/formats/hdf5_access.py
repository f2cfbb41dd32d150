"""Reads from an HDF5 file no more than the file itself holds."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import SizeLimit


def is_readable(dataset: Any) -> bool:
    """Not if it is empty, or if its values stand in other files."""
    return dataset.shape is not None and not dataset.external and not dataset.is_virtual


def members_of(group: Any, budget: SizeLimit) -> dict[str, Any]:
    """Those not seen before, by name. No link is followed, since it may lead to another file."""
    from h5py import HardLink

    own = {n: group[n] for n in sorted(group) if isinstance(group.get(n, getlink=True), HardLink)}
    return {name: member for name, member in own.items() if budget.is_new(member.id)}


def spend_on(dataset: Any, budget: SizeLimit) -> None:
    """A whole chunk is unpacked, however little of it is used."""
    budget.spend(max(dataset.shape, dataset.chunks or (), key=math.prod), dataset.dtype.itemsize)


def loaded(dataset: Any, budget: SizeLimit | None = None) -> NDArray:
    """Without a budget, the caller must have checked its size."""
    if not is_readable(dataset):
        raise ValueError("its values are in another file")
    if budget:
        spend_on(dataset, budget)
    values = np.asarray(dataset[()])
    return (
        values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values
    )


def as_text(value: Any) -> str:
    first = next(iter(np.ravel(value).tolist()), "")
    return first.decode(errors="replace") if isinstance(first, bytes) else str(first)
