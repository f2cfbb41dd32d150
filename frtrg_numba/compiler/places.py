"""Where a layout keeps each variable, for those who write a state or read one."""

from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .blocks import COLUMN, ODD, sector_slice
from .program import Layout
from .symbols import Shape
from .system import NO_PAIR, Constant, Variable


class Group(NamedTuple):
    """Variables of one kind, which lie side by side in the state."""

    shape: Shape
    off_diagonal: bool
    place: slice
    members: slice  # of the inventory's variables


class Inventory(NamedTuple):
    variables: list[Variable]
    groups: list[Group]
    constants: list[tuple[Constant, slice]]


@lru_cache(maxsize=256)
def inventory(layout: Layout) -> Inventory:
    variables = [name for name in layout.places if isinstance(name, Variable)]
    groups, end = [], 0
    for (shape, off_diagonal), run in groupby(variables, lambda variable: variable.kind):
        places = [layout.places[variable] for variable in run]
        start, end = end, end + len(places)
        place = slice(places[0].start, places[-1].stop)
        groups.append(Group(shape, off_diagonal, place, slice(start, end)))
    constants = [item for item in layout.places.items() if isinstance(item[0], Constant)]
    return Inventory(variables, groups, constants)  # type: ignore[arg-type]


@lru_cache(maxsize=1024)
def central_column(layout: Layout, family: str) -> list[tuple[slice, NDArray]]:
    """Which rows of column 0 are stored, at shift 0, and where in the work array."""
    found = []
    for name, place in layout.places.items():
        if name[:3] == (family, NO_PAIR, 0) and name.shape[1] != ODD:
            rows = sector_slice(name.shape[0], layout.extent)
            count = len(range(2 * layout.extent + 1)[rows])
            if name.shape[1] == COLUMN:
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
