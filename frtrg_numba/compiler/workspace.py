"""The memory of one integration: writing its start, running it, and reading its end."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from ..linalg.dense import aligned_zeros
from ..linalg.team import CANCELLED, SIGNALS
from .blocks import COLUMN, sector_slice
from .dormand_prince import MOST_HALVINGS, Control, integrate
from .evaluate import Scalars, Scratch
from .places import Group, central_column, inventory, watched
from .program import PANEL, STATE_VECTORS, Layout
from .symbols import Shape

UNCHECKED = Control(np.zeros(0, np.int64), np.zeros(0))
_INTERRUPTIBLE_FLOPS = 1e9  # of an evaluation: longer flows leave the main thread free for Ctrl-C
_FLOPS_PER_THREAD = 1e8  # of an evaluation; with less, waiting for each other costs too much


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

    @property
    def state(self) -> NDArray:
        """A row for each variable, if they are numbers or series."""
        groups = inventory(self.layout).groups
        flat = self._work[groups[0].place.start : groups[-1].place.stop]
        return flat.reshape(groups[-1].members.stop, -1)

    def write_plain_constants(self, values: Mapping[str, NDArray | float]) -> None:
        """For numbers or series."""
        for (name, _), place in inventory(self.layout).constants:
            self._work[place if self.layout.extent else place.start] = values[name]

    def write_constants(self, matrices: Mapping[str, NDArray]) -> None:
        for (name, shape), place in inventory(self.layout).constants:
            self._put(place, matrices[name][None, *self.sectors(shape)], shape)

    def write_group(self, group: Group, blocks: NDArray) -> None:
        self._put(group.place, blocks, group.shape)

    def sectors(self, shape: Shape) -> tuple[slice, slice]:
        """The rows and columns of a full matrix that a block holds."""
        return sector_slice(shape[0], self.layout.extent), sector_slice(
            shape[1], self.layout.extent
        )

    def _put(self, place: slice, blocks: NDArray, shape: Shape) -> None:
        """Store a stack of blocks side by side, with padded rows and columns laid flat."""
        if shape[1] == COLUMN:
            blocks = blocks.transpose(0, 2, 1)
        self._work[place].reshape(*blocks.shape[:2], -1)[..., : blocks.shape[2]] = blocks

    def read_column(self, family: str) -> NDArray:
        """Column 0 at shift 0."""
        values = np.zeros(2 * self.layout.extent + 1, complex)
        for rows, indices in central_column(self.layout, family):
            values[rows] = self._work[indices]
        return values

    def control(self, classes: tuple[tuple[str, ...], ...], errors: Sequence[float]) -> Control:
        """Holds the embedded error of a step, in column 0 of each class of families."""
        elements, numbers = watched(self.layout, classes)
        return Control(elements, 1 / np.array(errors)[numbers])

    def advance(
        self, scalars: Scalars, schedule: NDArray, control: Control = UNCHECKED
    ) -> tuple[NDArray, int]:
        """Integrate in place. Returns the schedule as refined and the number of evaluations."""
        program, signals = self.layout.program, np.zeros(SIGNALS, np.int64)

        def take_part(rank: int) -> tuple[NDArray, int]:
            visited = np.empty(len(schedule) << MOST_HALVINGS)
            scratch = Scratch(
                np.empty(self.layout.scalars),
                np.empty(len(program.monomials)),
                np.empty_like(program.weights),
                np.empty(7, np.int64),
                np.empty(7, complex),
            )
            team = (rank, self.threads, signals)
            count, evaluations = integrate(
                self._work, program, scalars, schedule, control, visited, scratch, team
            )
            return visited[:count], evaluations

        if self.threads == 1 and self.layout.flops < _INTERRUPTIBLE_FLOPS:
            return take_part(0)
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                return list(pool.map(take_part, range(self.threads)))[0]  # noqa: RUF015
            finally:
                signals[CANCELLED] = 1
