"""The one writer of a store. It collects results by chunk, and writes each status last."""

import math
import time
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from .chunks import read_chunk
from .metadata import Contents
from .schema import SELF_CHECK_KEYS, Records, SelfCheck, Status, blank

_FLUSH_SECONDS = (1.0, 10.0)  # the shortest and the longest interval
_MOST_BUFFERED_BYTES = 200e6


class Writer:
    def __init__(
        self, contents: Contents, status: NDArray, check_lock: Callable[[], None] = lambda: None
    ) -> None:
        self.contents, self._check_lock = contents, check_lock
        self.fields, self.harmonics = contents.fields, contents.harmonics
        self.chunking = contents.chunking
        self._results = [name for name in self.fields if name != "status"]
        self.status: NDArray[np.int8] = status.flatten()
        self._buffers: dict[int, Records] = {}
        self._changed = set[int]()
        self._interval = _FLUSH_SECONDS[0]
        self._due = time.monotonic() + self._interval

    def _status_of(self, chunk: int) -> NDArray:
        return self.status.reshape(self.chunking.shape)[self.chunking.region(chunk)].copy()

    def _load(self, chunk: int) -> Records:
        status = self._status_of(chunk)
        with self.contents.in_place():
            stored = {
                name: read_chunk(self.contents, name, chunk, status) for name in self._results
            }
        return stored | {"status": status}

    def read(self, chunk: int) -> Records:
        """What is stored in a chunk, with one row for each of its points."""
        ndim = len(self.chunking.shape)
        return {name: v.reshape(-1, *v.shape[ndim:]) for name, v in self._load(chunk).items()}

    def set_self_check(self, check: SelfCheck | None) -> None:
        """Declare the interpolation final, or provisional."""
        attrs = {k: v for k, v in self.contents.attrs.items() if k not in SELF_CHECK_KEYS}
        if (attrs := attrs | (check.attributes() if check else {})) != self.contents.attrs:
            self._check_lock()
            self.contents.replace_attributes(attrs)

    def _write(self, chunk: int, records: Records, names: Iterable[str]) -> None:
        for name in names:
            self.contents.arrays[name][self.chunking.region(chunk)] = records[name]
        with self.contents.in_place():
            self._check_lock()
        self.contents.commit()

    def erase(self, chunk: int) -> None:
        """Make all points of a chunk pending, and its files whole."""
        empty = blank(self.fields, self._status_of(chunk).shape, self.harmonics)
        self._write(chunk, empty, ["status"])
        self._write(chunk, empty, self._results)

    def record(self, indices: NDArray, records: Records) -> None:
        self.set_self_check(None)  # a final interpolation vouches for the chunks as they were
        records = records | {"solved": records["status"] == Status.DONE}
        for chunk, chosen, within in self.chunking.split(indices):
            if chunk not in self._buffers:
                self._buffers[chunk] = self._load(chunk)
            for name, buffer in self._buffers[chunk].items():
                buffer[within] = records[name][chosen]
            self._changed.add(chunk)
        self.status[indices] = records["status"]

    def flush_if_due(self) -> None:
        chunk_bytes = math.prod(self.chunking.chunk) * 32 * (self.harmonics + 4)
        if time.monotonic() > self._due or len(self._changed) * chunk_bytes > _MOST_BUFFERED_BYTES:
            self.flush()

    def flush(self) -> None:
        started, changed, self._changed = time.monotonic(), self._changed, set()
        self._buffers = {chunk: self._buffers[chunk] for chunk in sorted(changed)}
        for chunk, buffers in self._buffers.items():
            self._write(chunk, buffers, self._results)
            self._write(chunk, buffers, ["status"])
        if changed:  # often at first, for early results; then for about 1% of the time
            wanted = min(100 * (time.monotonic() - started), 1.5 * self._interval)
            self._interval = float(np.clip(wanted, *_FLUSH_SECONDS))
            self._due = time.monotonic() + self._interval
