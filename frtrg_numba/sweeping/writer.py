"""The one writer of a store. It collects results by chunk, and writes each status last."""

import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from .custody import storing
from .schema import HARMONIC, Records, blank, fields_for

_FLUSH_SECONDS = (1.0, 10.0)  # the shortest and the longest interval
_MOST_BUFFERED_BYTES = 200e6


class Chunking:
    def __init__(self, shape: tuple[int, ...], chunk: tuple[int, ...]) -> None:
        self.shape, self.chunk = shape, chunk
        self.counts = tuple(math.ceil(n / c) for n, c in zip(shape, chunk, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def region(self, number: int) -> tuple[slice, ...]:
        position = np.unravel_index(number, self.counts)
        edges = zip(map(int, position), self.chunk, self.shape, strict=True)
        return tuple(slice(p * c, min((p + 1) * c, n)) for p, c, n in edges)

    def points(self, number: int) -> NDArray[np.int64]:
        return np.ravel_multi_index(np.mgrid[self.region(number)], self.shape).ravel()

    def split(self, indices: NDArray) -> Iterator[tuple[int, NDArray, tuple[NDArray, ...]]]:
        """For each chunk: its number, which of the points lie in it, and where."""
        position, within = np.divmod(np.unravel_index(indices, self.shape), np.c_[list(self.chunk)])
        numbers = np.ravel_multi_index(tuple(position), self.counts)
        for number in np.unique(numbers).tolist():
            yield number, numbers == number, tuple(within[:, numbers == number])


class Writer:
    def __init__(self, group: zarr.Group, name: object) -> None:
        self.name, self.fields = name, fields_for("g_osc" in group)
        self.arrays: dict[str, Any] = {name: group[name] for name in (*self.fields, HARMONIC)}
        self.harmonics = self.arrays[HARMONIC].shape[0] - 1
        self.chunking = Chunking(self.arrays["status"].shape, self.arrays["status"].chunks)
        self.status: NDArray[np.int8] = self.arrays["status"][...].ravel()
        self._buffers: dict[int, Records] = {}
        self._changed = set[int]()
        self._due = time.monotonic() + _FLUSH_SECONDS[0]

    def _load(self, number: int) -> Records:
        region = self.chunking.region(number)
        status = self.status.reshape(self.chunking.shape)[region]
        if status.any():
            return {name: self.arrays[name][region] for name in self.fields}
        return blank(self.fields, status.shape, self.harmonics)

    def record(self, indices: NDArray, records: Records) -> None:
        for number, chosen, within in self.chunking.split(indices):
            if number not in self._buffers:
                self._buffers[number] = self._load(number)
            for name, buffer in self._buffers[number].items():
                buffer[within] = records[name][chosen]
            self._changed.add(number)
        self.status[indices] = records["status"]

    def flush_if_due(self) -> None:
        chunk_bytes = math.prod(self.chunking.chunk) * 32 * (self.harmonics + 4)
        if time.monotonic() > self._due or len(self._changed) * chunk_bytes > _MOST_BUFFERED_BYTES:
            self.flush()

    def flush(self) -> None:
        started, changed, self._changed = time.monotonic(), self._changed, set()
        self._buffers = {number: self._buffers[number] for number in sorted(changed)}
        with storing(self.name):
            for number, buffers in self._buffers.items():
                for name in self.fields:
                    self.arrays[name][self.chunking.region(number)] = buffers[name]
        now = time.monotonic()
        self._due = now + float(np.clip(50 * (now - started), *_FLUSH_SECONDS))
