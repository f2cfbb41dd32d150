"""The solved nodes, in the form that is interpolated. A temporary file keeps the memory bounded."""

import tempfile
from collections.abc import Iterable
from typing import IO

import numpy as np
from numpy.typing import NDArray

from ...core.observables import (
    FROM_MODES,
    MODES,
    NUMBERS,
    Observed,
    error_scale,
    mirrored,
    with_derived,
)
from ..store.folder import storing
from ..store.schema import Records, Status
from .hierarchy import Indices
from .lattice import Lattice

_BYTES_AT_ONCE = 2**25
BOUNDS = ("error", "largest_unstored_mode", "g_osc_error")


class Solves:
    """Each node has a row of components, a row of the scales of their errors, and its `BOUNDS`."""

    def __init__(
        self, lattice: Lattice, stored: Iterable[str], harmonics: int, file: IO[bytes]
    ) -> None:
        self.lattice, self._file = lattice, file
        # An amplitude has kinks, so whatever follows from a stored mode is taken from that.
        derived = {name for name, each in FROM_MODES.items() if each.order <= harmonics}
        self._names = [
            *MODES,
            *(name for name in stored if name in NUMBERS and name not in derived),
        ]
        self._lengths = [harmonics + 1 if name in MODES else 1 for name in self._names]
        self.components, scales = sum(self._lengths), len(self._names)
        self.scale_of = np.repeat(np.arange(scales), self._lengths)
        self._row = np.dtype(
            [
                ("values", complex, self.components),
                ("scales", float, scales),
                ("bounds", float, len(BOUNDS)),
            ]
        )
        self._rows = np.full(lattice.size, -1, np.int32)
        self._count = 0

    def add(self, points: Indices, records: Records) -> None:
        """Keeps those that are done and converged."""
        nodes, is_image = self.lattice.nodes(points)
        kept = (records["status"] == Status.DONE) & records["converged"]
        kept &= self.lattice.points(nodes) == points
        records = {name: column[kept] for name, column in records.items()}
        rows = np.zeros(int(kept.sum()), self._row)
        values = self._joined(records)
        rows["values"] = self._reflected(values, is_image[kept])
        rows["scales"] = self.scales(values)
        rows["bounds"] = np.column_stack(
            [records.get(name, np.zeros(len(rows))) for name in BOUNDS]
        )
        with storing(f"a temporary file in {tempfile.gettempdir()} (set by TMPDIR)"):
            self._file.seek(0, 2)
            self._file.write(rows.tobytes())
            self._file.flush()
        self._rows[nodes[kept]] = self._count + np.arange(len(rows))
        self._count += len(rows)

    def has(self, nodes: Indices) -> NDArray[np.bool_]:
        return self._rows[nodes] >= 0

    def read(self, nodes: Indices, part: str, columns: slice = slice(None)) -> NDArray:
        """The "values", "scales" or "bounds" of nodes that it has."""
        rows, step = self._rows[nodes], max(1, _BYTES_AT_ONCE // self._row.itemsize)
        empty = np.zeros(0, self._row)[part][:, columns]
        found, pieces = np.empty((len(rows), empty.shape[1]), empty.dtype), rows // step
        for piece in np.unique(pieces):  # pages stay in memory for as long as they are mapped
            mapped = np.memmap(self._file, self._row, "r", shape=(self._count,))
            found[pieces == piece] = mapped[part][rows[pieces == piece], columns]
        return found

    def _joined(self, named: Observed) -> NDArray:
        return np.column_stack([named[name] for name in self._names])

    def _named(self, values: NDArray) -> Records:
        named = dict(zip(self._names, np.split(values, np.cumsum(self._lengths), 1), strict=False))
        for name in named.keys() - MODES:
            number = named[name][:, 0].real
            named[name] = abs(number) if name in FROM_MODES else number  # which is an amplitude
        return with_derived(named)

    def _reflected(self, values: NDArray, which: NDArray[np.bool_]) -> NDArray:
        values[which] = self._joined(mirrored(self._named(values[which])))
        return values

    def variables(self, values: NDArray, is_image: NDArray[np.bool_]) -> Records:
        """From rows of components back to the variables of a store."""
        return self._named(self._reflected(values, is_image))

    def scales(self, values: NDArray) -> NDArray[np.float64]:
        """What errors are relative to, as for `tol`. `scale_of` tells a component's column."""
        named = self._named(values)
        return np.column_stack([error_scale(name, named) for name in self._names])

    def distance(self, values: NDArray, truth: NDArray) -> NDArray[np.float64]:
        """The measure that `interpolate` bounds, for each row."""
        return (abs(values - truth) / self.scales(truth)[:, self.scale_of]).max(axis=1)
