"""Where a layout keeps each variable, for those who write a state or read one."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..linalg.dense import aligned_zeros
from ..linalg.team import CANCELLED, EVALUATED, SIGNALS
from .dormand_prince import MOST_HALVINGS, Control, integrate
from .evaluate import ScalarSource, Scratch
from .program import PANEL, STATE_VECTORS, Layout
from .series_matrices import Destination, Letters, write_series
from .stacks import COLUMN, ODD, sector_slice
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


def block_of(layout: Layout, name: Variable | Constant) -> Destination:
    size, place = 2 * layout.extent + 1, layout.places[name]
    rows, columns = (range(size)[sector_slice(sector, layout.extent)] for sector in name.shape)
    if name.shape[1] == COLUMN:  # which is laid flat
        return place.start, 1, 0, rows.start, rows.step, columns.start, size
    stride = (place.stop - place.start) // len(rows)
    return place.start, stride, 1, rows.start, rows.step, columns.start, columns.step


@lru_cache(maxsize=1024)
def central_blocks(layout: Layout, family: str) -> list[tuple[Shape, slice]]:
    """The blocks of a family at shift 0, with their places in the work array."""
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


UNCHECKED = Control(np.zeros(0, np.int64), np.zeros(0))
_INTERRUPTIBLE_FLOPS = 5e8  # of an evaluation: longer flows leave the main thread free for Ctrl-C
_FLOPS_PER_THREAD = 4e7  # of an evaluation; with less, waiting for each other costs too much


def peak_bytes(layout: Layout, dtype: type, starting: int) -> int:
    """The memory of a workspace whose start takes `starting` bytes for a while."""
    itemsize = np.dtype(dtype).itemsize
    # Pages count once they are written, and the start is freed before the slopes are.
    untouched = (STATE_VECTORS - 1) * layout.program.length * itemsize
    return layout.size * itemsize + max(0, starting - untouched)


class Workspace:
    def __init__(self, layout: Layout, dtype: type, threads: int = 1) -> None:
        worthwhile = min(int(layout.flops / _FLOPS_PER_THREAD), layout.extent // 12)
        self.layout, self.threads = layout, max(1, min(threads, worthwhile))
        panels = 0 if layout.program.algebra else self.threads * PANEL
        self._work = aligned_zeros(layout.size + panels, dtype)
        self._signals = np.zeros(SIGNALS, np.int64)

    @property
    def flops(self) -> int:
        """The work of the latest `advance`, also while it runs."""
        return int(self._signals[EVALUATED]) * self.layout.flops

    @property
    def state(self) -> NDArray:
        """A row for each variable, if they are numbers or series."""
        first, *_, last = variables = inventory(self.layout).variables
        flat = self._work[self.layout.places[first].start : self.layout.places[last].stop]
        return flat.reshape(len(variables), -1)

    def write_plain_constants(self, values: Mapping[str, NDArray | complex]) -> None:
        """Sets the constants by name, if they are numbers or series and not matrices."""
        for constant in inventory(self.layout).constants:
            place = self.layout.places[constant]
            self._work[place if self.layout.extent else place.start] = values[constant.name]

    def write_series(self, blocks: NDArray, series: NDArray, letters: Letters) -> None:
        write_series(self._work, blocks, series, letters)

    def write_matrices(self, matrices: NDArray) -> None:
        """One for each variable and then each constant, if they have no blocks."""
        names, size = [name for some in inventory(self.layout) for name in some], len(matrices[0])
        for name, matrix in zip(names, matrices, strict=True):
            rows = matrix[None, :, size // 2] if name.shape[1] == COLUMN else matrix
            self._work[self.layout.places[name]].reshape(len(rows), -1)[:, :size] = rows

    def read_column(self, family: str) -> NDArray:
        """Column 0 at shift 0."""
        values = np.zeros(2 * self.layout.extent + 1, complex)
        for rows, indices in central_column(self.layout, family):
            values[rows] = self._work[indices]
        return values

    def read_matrix(self, family: str) -> NDArray:
        """The whole matrix at shift 0."""
        extent = self.layout.extent
        matrix = np.zeros((2 * extent + 1,) * 2, complex)
        for shape, place in central_blocks(self.layout, family):
            block = matrix[tuple(sector_slice(sector, extent) for sector in shape)]
            block[...] = self._work[place].reshape(len(block), -1)[:, : block.shape[1]]
        return matrix

    def control(self, classes: tuple[tuple[str, ...], ...], errors: Sequence[float]) -> Control:
        """Holds the embedded error of a step, in column 0 of each class of families."""
        elements, numbers = watched(self.layout, classes)
        return Control(elements, 1 / np.array(errors)[numbers])

    def advance(
        self, scalars: ScalarSource, schedule: NDArray, control: Control = UNCHECKED
    ) -> NDArray:
        """Integrate in place. Returns the schedule as refined."""
        program = self.layout.program
        signals = self._signals = np.zeros(SIGNALS, np.int64)

        def take_part(rank: int) -> NDArray:
            visited = np.empty(len(schedule) << MOST_HALVINGS)
            scratch = Scratch(
                np.empty(self.layout.scalars),
                np.empty(len(program.monomials)),
                np.empty_like(program.weights),
                np.empty(7, np.int64),
                np.empty(7, complex),
            )
            team = (rank, self.threads, signals)
            count = integrate(
                self._work, program, scalars, schedule, control, visited, scratch, team
            )
            return visited[:count]

        if self.threads == 1 and self.layout.flops < _INTERRUPTIBLE_FLOPS:
            return take_part(0)
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                return list(pool.map(take_part, range(self.threads)))[0]  # noqa: RUF015
            finally:
                signals[CANCELLED] = 1
