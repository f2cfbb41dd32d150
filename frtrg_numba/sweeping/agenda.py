"""Which points are still to be solved, in which order, and in what batches."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..solver.point import reflect
from ..store.schema import MODES, Records, Status
from ..store.writer import Writer
from .costs import rough_seconds
from .spec import Spec

_BATCH_SECONDS = (0.4, 2.0)  # the shortest and the longest
_LARGEST_BATCH = 5000


class Agenda:
    """Goes through the store chunk by chunk, costly chunks and costly points first."""

    def __init__(self, spec: Spec, writer: Writer) -> None:
        self.spec, self.writer = spec, writer
        costs = [self._cost(self._open_points(chunk)) for chunk in range(len(writer.chunking))]
        self.cost_left = self._cost_unassigned = float(sum(cost.sum() for cost in costs))
        self._order = sorted(range(len(costs)), key=lambda chunk: -costs[chunk].max(initial=0))
        self._chunks = self._each_chunk()
        self._queue: deque[NDArray] = deque()
        self._pace = 1.0  # real seconds for a rough one
        self._seconds_spent = 0.0

    def _cost(self, points: NDArray) -> NDArray:
        return rough_seconds(self.spec, self.spec.table(points))

    def _partners(self, points: NDArray) -> tuple[NDArray, NDArray]:
        """The mirror image of each point or -1, and whether it is the one that gets solved."""
        if (name := self.spec.mirrored) is None:
            return np.full(len(points), -1), np.ones(len(points), bool)
        table = self.spec.table(points)
        partners = self.spec.locate(table | {name: -table[name]})
        partners[partners == points] = -1
        return partners, (partners < 0) | (table[name] > 0)

    def _is_open(self, points: NDArray) -> NDArray:
        return (points >= 0) & (self.writer.status[points] != Status.DONE)

    def _open_points(self, chunk: int) -> NDArray:
        points = self.writer.chunking.points(chunk)
        partners, solved = self._partners(points)
        return points[solved & (self._is_open(points) | self._is_open(partners))]

    def _each_chunk(self) -> Iterator[NDArray]:
        for chunk in self._order:
            if len(points := self._open_points(chunk)):
                yield points[np.argsort(-self._cost(points), kind="stable")]

    @property
    def has_work(self) -> bool:
        if not self._queue and (points := next(self._chunks, None)) is not None:
            self._queue.append(points)
        return bool(self._queue)

    def next_batch(self, workers: int) -> NDArray:
        """Short at first, for early results; then longer, to spare Dask; and short at the end."""
        points = self._queue.popleft()
        target = float(np.clip(self._seconds_spent / (8 * workers), *_BATCH_SECONDS)) / self._pace
        target = min(target, max(self._cost_unassigned / (4 * workers), 0.02))
        running = np.cumsum(self._cost(points[:_LARGEST_BATCH]))
        count = max(1, int(np.searchsorted(running, target)))
        if count < len(points):
            self._queue.appendleft(points[count:])
        self._cost_unassigned -= running[count - 1]
        return points[:count]

    def put_back(self, points: NDArray) -> None:
        if len(points):
            self._queue.appendleft(points)
            self._cost_unassigned += self._cost(points).sum()

    def finish(self, batch: NDArray, records: Records, seconds: float | None) -> int:
        """Record results and their mirror images. Returns how many points that settles."""
        count = len(records["status"])
        self.put_back(batch[count:])
        points, cost = batch[:count], float(self._cost(batch[:count]).sum())
        self.cost_left -= cost
        if seconds:
            self._seconds_spent += seconds
            self._pace *= float(np.clip(seconds / cost / self._pace, 0.5, 2)) ** 0.5
        settled = self._record(points, records)
        if self.spec.mirrored:
            mirrored = dict(zip(MODES, reflect(*(records[name] for name in MODES)), strict=True))
            mirrored["i_avg"] = mirrored["current_modes"][:, 0].real
            settled += self._record(self._partners(points)[0], records | mirrored)
        return settled

    def _record(self, points: NDArray, records: Records) -> int:
        if (wanted := self._is_open(points)).any():
            self.writer.record(points[wanted], {name: row[wanted] for name, row in records.items()})
        return int(wanted.sum())
