"""The one writer of a store. It collects results by chunk, and writes each status last.

It writes in a thread of its own, so that the workers are fed while the disk is slow.
"""

import math
import time
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...core.errors import StoreError
from ...system.process import Background
from .chunks import read_chunk
from .metadata import Contents
from .schema import SELF_CHECK_KEYS, Records, SelfCheck, Status, blank

_FLUSH_SECONDS = (1.0, 10.0)  # the shortest and the longest interval
_MOST_BUFFERED_BYTES = 400e6  # then the caller waits for the disk


class Writer:
    def __init__(
        self, contents: Contents, status: NDArray, check_lock: Callable[[], None] = lambda: None
    ) -> None:
        self.contents, self._check_lock = contents, check_lock
        self.variables, self.harmonics = contents.variables, contents.harmonics
        self.chunking = contents.chunking
        self._results = [name for name in self.variables if name != "status"]
        self.status: NDArray[np.int8] = status.flatten()
        self._buffers: dict[int, Records] = {}
        self._changed = set[int]()
        self._interval = _FLUSH_SECONDS[0]
        self._due = time.monotonic() + self._interval
        self._writing, self._being_written = Background(), set[int]()
        self._failure: StoreError | None = None
        self.seconds_to_write = 0.0  # of the last write

    def _status_of(self, chunk: int) -> NDArray:
        return self.status.reshape(self.chunking.shape)[self.chunking.region(chunk)].copy()

    def _load(self, chunk: int) -> Records:
        if chunk in self._being_written:
            self.finish_writing()
        if self._failure:  # the disk then lags behind `status`, which would look like damage
            raise self._failure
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
            self.finish_writing()
            self._check_lock()
            self.contents.replace_attributes(attrs)

    def _write(self, chunks: dict[int, Records], names: Iterable[str]) -> None:
        for name in names:
            for chunk, records in chunks.items():
                self.contents.arrays[name][self.chunking.region(chunk)] = records[name]
        with self.contents.in_place():
            self._check_lock()
        self.contents.commit()

    def erase(self, chunk: int) -> None:
        """Make all points of a chunk pending, and its files whole."""
        empty = blank(self.variables, self._status_of(chunk).shape, self.harmonics)
        self._write({chunk: empty}, ["status"])
        self._write({chunk: empty}, self._results)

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

    def is_writing(self) -> bool:
        return self._writing.is_busy()

    def finish_writing(self) -> None:
        self._writing.wait()

    def flush_if_due(self) -> None:
        """A complete chunk is written at once, since no later result can spare that write."""
        chunk_bytes = math.prod(self.chunking.chunk) * 32 * (self.harmonics + 4)
        is_full = len(self._changed) * chunk_bytes > _MOST_BUFFERED_BYTES
        if (self.is_writing() and not is_full) or not self._changed:
            return
        if is_full or time.monotonic() > self._due:
            self.start_flush()
        elif complete := {chunk for chunk in self._changed if self._is_complete(chunk)}:
            self._start_writing(complete)

    def start_flush(self) -> None:
        """Returns as soon as the write before this one has ended."""
        if not self._changed:
            return
        self._buffers = {chunk: self._buffers[chunk] for chunk in self._changed}
        self._start_writing({*self._changed})
        # Often at first, for early results; then for about 1% of the time.
        wanted = min(100 * self.seconds_to_write, 1.5 * self._interval)
        self._interval = float(np.clip(wanted, *_FLUSH_SECONDS))
        self._due = time.monotonic() + self._interval

    def flush(self) -> None:
        self.start_flush()
        self.finish_writing()

    def _is_complete(self, chunk: int) -> bool:
        return bool((self._buffers[chunk]["status"] == Status.DONE).all())

    def _start_writing(self, chunks: set[int]) -> None:
        self.finish_writing()
        taken = {
            chunk: self._buffers.pop(chunk)
            if self._is_complete(chunk)
            else {name: values.copy() for name, values in self._buffers[chunk].items()}
            for chunk in sorted(chunks)
        }
        self._changed, self._being_written = self._changed - chunks, chunks
        self._writing.start(partial(self._write_in_order, taken))

    def _write_in_order(self, chunks: dict[int, Records]) -> None:
        started = time.monotonic()
        try:
            self._write(chunks, self._results)
            self._write(chunks, ["status"])
        except StoreError as error:
            self._failure = error
            raise
        self.seconds_to_write = time.monotonic() - started
