"""The part of a sweep that fits on a page, and a way through it in little memory."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...sweeping.store.schema import HARMONIC

MOST_POINTS = 260_000
MOST_ON_AN_AXIS = 5_001
_MODES_AT_ONCE = 1_000_000


def strides(sizes: dict[str, int], most_points: int) -> dict[str, int]:
    """The longest axes give way first."""
    steps = {name: math.ceil(size / MOST_ON_AN_AXIS) for name, size in sizes.items()}
    while True:
        left = {name: math.ceil(size / steps[name]) for name, size in sizes.items()}
        if math.prod(left.values()) <= max(most_points, 1):
            return steps
        steps[max(left, key=left.__getitem__)] += 1


def thinned(dataset: xr.Dataset, steps: dict[str, int]) -> xr.Dataset:
    """With sorted axes. The longest comes last, since neighbours along it are the most alike."""
    for name, step in steps.items():
        values = dataset[name].values
        if (values[1:] >= values[:-1]).all():
            dataset = dataset.isel({name: slice(None, None, step)})
        else:
            dataset = dataset.isel({name: np.argsort(values, kind="stable")[::step]})
    return dataset.transpose(*sorted(steps, key=dataset.sizes.__getitem__), HARMONIC)


def slabs(dataset: xr.Dataset) -> Iterator[xr.Dataset]:
    """Loaded, one after the other, in C order."""
    first, *others = dataset["status"].dims
    step = _MODES_AT_ONCE // math.prod(dataset.sizes[name] for name in (*others, HARMONIC))
    for start in range(0, dataset.sizes[first], max(1, step)):
        if step or not others:
            # Here, since the workers of a default client may not see this file system.
            yield dataset.isel({first: slice(start, start + max(1, step))}).compute(
                scheduler="synchronous"
            )
        else:
            yield from slabs(dataset.isel({first: start}))
