"""Where a layout keeps each variable, for those who write a state or read one."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .blocks import COLUMN, ODD, sector_slice
from .program import Layout
from .series_matrices import Block
from .symbols import Shape
from .system import NO_PAIR, Constant, Variable


class Inventory(NamedTuple):
    variables: list[Variable]
    constants: list[Constant]


@lru_cache(maxsize=256)
def inventory(layout: Layout) -> Inventory:
    return Inventory(
        [name for name in layout.places if isinstance(name, Variable)],
        [name for name in layout.places if isinstance(name, Constant)],
    )


def block_of(layout: Layout, name: Variable | Constant) -> Block:
    size, place = 2 * layout.extent + 1, layout.places[name]
    rows, columns = (range(size)[sector_slice(sector, layout.extent)] for sector in name.shape)
    if name.shape[1] == COLUMN:  # which is laid flat
        return place.start, 1, 0, rows.start, rows.step, columns.start, size
    stride = (place.stop - place.start) // len(rows)
    return place.start, stride, 1, rows.start, rows.step, columns.start, columns.step


@lru_cache(maxsize=1024)
def central_blocks(layout: Layout, family: str) -> list[tuple[Shape, slice]]:
    """Those at shift 0, with their places in the work array."""
    return [
        (name.shape, at) for name, at in layout.places.items() if name[:3] == (family, NO_PAIR, 0)
    ]


@lru_cache(maxsize=1024)
def central_column(layout: Layout, family: str) -> list[tuple[slice, NDArray]]:
    """Which rows of column 0 are stored, at shift 0, and where in the work array."""
    found = []
    for shape, place in central_blocks(layout, family):
        if shape[1] != ODD:
            rows = sector_slice(shape[0], layout.extent)
            count = len(range(2 * layout.extent + 1)[rows])
            if shape[1] == COLUMN:
                found.append((rows, place.start + np.arange(count)))
            else:
                stride = (place.stop - place.start) // count
                found.append((rows, np.arange(place.start + count // 2, place.stop, stride)))
    return found


@lru_cache(maxsize=256)
def watched(layout: Layout, classes: tuple[tuple[str, ...], ...]) -> tuple[NDArray, NDArray]:
    """The central columns of some classes of families within the state, and the class of each."""
    pairs = [
        (index - layout.program.stage, number)
        for number, families in enumerate(classes)
        for family in families
        for _, indices in central_column(layout, family)
        for index in indices
    ]
    elements, numbers = np.array(pairs).T.copy()
    return elements, numbers
