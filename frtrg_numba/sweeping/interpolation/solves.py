"""The solved nodes, in the form that is interpolated. A temporary file keeps the memory bounded."""

import tempfile
from typing import IO

import numpy as np
from numpy.typing import NDArray

from ...drives.symmetries import mirrored
from ...store.folder import storing
from ...store.schema import MODES, Records, Status
from .hierarchy import Indices
from .lattice import Lattice

G_OSC_ALLOWANCE = 3  # times the tolerance; it is a derivative
_SMALLEST_G_OSC = 0.3  # times G_avg; smaller ones are held to an absolute error
_BYTES_AT_ONCE = 2**25
BOUNDS = ("error", "largest_unstored_mode", "g_osc_error")


def g_osc_scale(records: Records) -> NDArray[np.float64]:
    smallest = _SMALLEST_G_OSC * abs(records["g_avg"])
    return G_OSC_ALLOWANCE * np.maximum(abs(records["g_osc"]), smallest)


class Solves:
    """Each node has a row of components, a row of the scales of their errors, and its `BOUNDS`."""

    def __init__(self, lattice: Lattice, harmonics: int, file: IO[bytes]) -> None:
        self.lattice, self._file, self._modes = lattice, file, harmonics + 1
        # |I_1| has kinks, so it comes from I_1 wherever that is stored.
        self._scalars = ["gamma"] + ["g_osc"] * lattice.spec.options.g_osc
        self._scalars += ["i_osc"] * (not harmonics)
        self.components = 2 * self._modes + len(self._scalars)
        self.scale_of = np.repeat(np.arange(2 + len(self._scalars)), self._lengths())
        scales = self.scale_of[-1] + 1
        self._row = np.dtype(
            [
                ("values", complex, self.components),
                ("scales", float, scales),
                ("bounds", float, len(BOUNDS)),
            ]
        )
        self._rows = np.full(lattice.size, -1, np.int32)
        self._count = 0

    def _lengths(self) -> list[int]:
        return [self._modes] * 2 + [1] * len(self._scalars)

    def add(self, points: Indices, records: Records) -> None:
        """Keeps those that are done and converged."""
        nodes, is_image = self.lattice.nodes(points)
        kept = (records["status"] == Status.DONE) & records["converged"]
        kept &= self.lattice.points(nodes) == points
        records = {name: column[kept] for name, column in records.items()}
        rows = np.zeros(int(kept.sum()), self._row)
        values = np.column_stack([records[name] for name in (*MODES, *self._scalars)])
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

    def _named(self, values: NDArray) -> Records:
        parts = np.split(values, np.cumsum(self._lengths())[:-1], axis=1)
        scalars = zip(self._scalars, parts[2:], strict=True)
        named = dict(zip(MODES, parts, strict=False)) | {n: part[:, 0].real for n, part in scalars}
        conductance, current = parts[:2]
        named |= {"g_avg": conductance[:, 0].real, "i_avg": current[:, 0].real}
        named["i_osc"] = 2 * abs(current[:, 1]) if self._modes > 1 else abs(named["i_osc"])
        return named

    def _reflected(self, values: NDArray, which: NDArray[np.bool_]) -> NDArray:
        modes = np.split(values[which, : 2 * self._modes], 2, axis=1)
        values[which, : 2 * self._modes] = np.hstack(mirrored(*modes))
        return values

    def variables(self, values: NDArray, is_image: NDArray[np.bool_]) -> Records:
        """From rows of components back to the variables of a store."""
        return self._named(self._reflected(values, is_image))

    def scales(self, values: NDArray) -> NDArray[np.float64]:
        """What errors are relative to, as for `tol`. `scale_of` tells a component's column."""
        named = self._named(values)
        conductance = abs(named["g_avg"])
        current = np.maximum(abs(named["current_modes"]).max(axis=1), named["i_osc"] / 2)
        scales = {"gamma": abs(named["gamma"]), "i_osc": 2 * current}
        if "g_osc" in named:
            scales["g_osc"] = g_osc_scale(named)
        columns = [conductance, current, *(scales[name] for name in self._scalars)]
        return np.column_stack(columns) + 1e-200

    def distance(self, values: NDArray, truth: NDArray) -> NDArray[np.float64]:
        """The measure that `interpolate` bounds, for each row."""
        return (abs(values - truth) / self.scales(truth)[:, self.scale_of]).max(axis=1)
