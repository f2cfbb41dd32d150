"""Brings an interpolating sweep into its store: the solved points, and the picture so far."""

import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from ...core.observables import error_scale
from ...system.machine import available_threads
from ..store.schema import Records, Status, blank
from ..store.writer import Writer
from .interpolant import Interpolant
from .refinement import Refinement

_PAUSE = 12  # after writing a chunk, in units of the time that it took
_QUIET_SECONDS = 0.15  # without a result; only then is the first picture hurried
_SHORTEST_PASS_SECONDS = 2.0
_MOST_WAITING_BYTES = 100e6
_MOST_PAINTERS = 2  # threads; more would wait for the one that stores

Picture = tuple[NDArray, Records] | None  # the interpolated points of a chunk


class PreviewWriter:
    """Stands in for the `Writer`.

    Each round touches most chunks, and they are full from the first on. So results wait here, and
    the chunks take turns, slowly enough to cost little.
    """

    def __init__(self, writer: Writer, refinement: Refinement) -> None:
        self._writer, self._refinement, self._solves = writer, refinement, refinement.solves
        self.variables, self.harmonics = writer.variables, writer.harmonics
        self.chunking, self.status = writer.chunking, writer.status.copy()
        self._turns = deque(range(len(self.chunking)))
        self._waiting: dict[int, list[tuple[NDArray, Records]]] = {}
        self._waiting_bytes, self._due, self._last_result = 0, 0.0, 0.0
        self._latest: Interpolant | None = None
        self._outdated = set[int]()
        self._empty = set[int]()
        for chunk in self._turns:
            points = self.chunking.points(chunk)
            if (self.status[points] == Status.DONE).any():
                self._solves.add(points, writer.read(chunk))
            if (self.status[points] == Status.PENDING).any():
                self._empty.add(chunk)

    def record(self, points: NDArray, records: Records) -> None:
        self._solves.add(points, records)
        self._last_result = time.monotonic()
        self.status[points] = records["status"]
        for chunk, chosen, _ in self.chunking.split(points):
            part = {name: column[chosen] for name, column in records.items()}
            self._waiting.setdefault(chunk, []).append((points[chosen], part))
            self._waiting_bytes += _bytes(part)

    def _look_at_refinement(self) -> None:
        if self._latest is not self._refinement.latest:
            self._latest, self._outdated = self._refinement.latest, set(self._turns)

    def flush_if_due(self) -> None:
        """Writes one chunk at most, so that the workers stay fed."""
        if self._refinement.latest is None:
            status = self.status[self._solves.lattice.points(self._refinement.sketch_nodes)]
            if np.isin(status, (Status.DONE, Status.FAILED)).all():
                self._refinement.sketch()
        self._look_at_refinement()
        started, is_full = time.monotonic(), self._waiting_bytes > _MOST_WAITING_BYTES
        if self._writer.is_writing() and not is_full:
            return
        has_time = started > self._last_result + _QUIET_SECONDS
        if has_time and (first_picture := self._empty & self._outdated):
            self._write(min(first_picture))
        elif is_full:
            self._write(max(self._waiting, key=lambda chunk: len(self._waiting[chunk])))
        elif started > self._due and (self._waiting or self._outdated):
            while self._turns[0] not in self._waiting and self._turns[0] not in self._outdated:
                self._turns.rotate(-1)
            self._write(self._turns[0])
            self._turns.rotate(-1)
            pause = _PAUSE * (time.monotonic() - started + self._writer.seconds_to_write)
            self._due = time.monotonic() + max(pause, _SHORTEST_PASS_SECONDS / len(self._turns))

    def flush(self) -> None:
        """Saves all solved points."""
        self._look_at_refinement()
        if self._refinement.check is None:  # stopped early, so do not keep the user waiting
            self._outdated.clear()
        for chunk, picture in self.pictures(sorted(self._waiting)):
            self.store(chunk, picture)
        self._writer.flush()

    def outdated(self) -> list[int]:
        self._look_at_refinement()
        return sorted(self._outdated)

    def _write(self, chunk: int) -> None:
        self.store(chunk, self._picture(chunk))

    def pictures(self, chunks: list[int]) -> Iterator[tuple[int, Picture]]:
        """Threads interpolate the next few, while the caller stores one."""
        threads, ahead = min(available_threads(), _MOST_PAINTERS), deque[tuple[int, Future]]()
        with ThreadPoolExecutor(threads) as pool:
            for chunk in chunks:
                ahead.append((chunk, pool.submit(self._picture, chunk)))
                while len(ahead) > threads * (chunk != chunks[-1]):
                    yield ahead[0][0], ahead.popleft()[1].result()

    def store(self, chunk: int, picture: Picture) -> None:
        for points, records in self._waiting.pop(chunk, []):
            self._writer.record(points, records)
            self._waiting_bytes -= _bytes(records)
        if chunk in self._outdated:
            self._outdated.discard(chunk)
            self._empty.discard(chunk)
        if picture:
            self._writer.record(*picture)
        self._writer.start_flush()

    def _picture(self, chunk: int) -> Picture:
        """Interpolates the points of an outdated chunk that were not tried."""
        points, lattice = self.chunking.points(chunk), self._solves.lattice
        untried = np.isin(self.status[points], (Status.PENDING, Status.INTERPOLATED))
        if self._latest is None or chunk not in self._outdated or not untried.any():
            return None
        region = zip(lattice.axes, self.chunking.region(chunk), strict=True)
        values, bounds = self._latest.on_block([a.node_of[part] for a, part in region])
        if (kept := untried & np.isfinite(bounds["error"])).any():  # not beside a failure
            records = blank(self.variables, (int(kept.sum()),), 0)
            records |= self._solves.variables(values[kept], lattice.nodes(points[kept])[1])
            records |= {name: bounds[name][kept] for name in bounds if name in self.variables}
            if "g_osc_error" in records:
                records["g_osc_error"] += records["error"] * error_scale("g_osc", records)
            records["converged"] = records["error"] <= lattice.spec.interpolate
            records["status"][:] = Status.INTERPOLATED
            return points[kept], records
        return None


def _bytes(records: Records) -> int:
    return sum(200 + column.nbytes for column in records.values())
