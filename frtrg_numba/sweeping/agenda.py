"""Which points are still to be solved, in which order, and in what batches."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..drives.symmetries import mirrored
from ..store.chunking import Chunking
from ..store.schema import MODES, Field, Records, Status
from .costs import rough_seconds
from .spec import Spec

_BATCH_SECONDS = (0.4, 2.0)  # the shortest and the longest
_LAST_SECONDS = 0.05  # of the last batches
_FILLS_THE_LANES = 96  # points; then about a twentieth of the SIMD lanes stay empty
_LONGEST_TO_FILL = 4.0  # seconds, of a batch that is made longer for that
_FEWEST_TO_FILL = 16  # points that must fit in that time; dearer ones hardly share their sizes
_LARGEST_BATCH = 5000
_SORTED_AT_ONCE = 2**17  # points
_LATER_ROUNDS = 10  # times the cost of the first, to be on the safe side


class Recorder(Protocol):
    """Where results go."""

    status: NDArray[np.int8]
    fields: dict[str, Field]
    harmonics: int
    chunking: Chunking

    def record(self, points: NDArray, records: Records, /) -> None: ...
    def flush_if_due(self) -> None: ...
    def flush(self) -> None: ...


class Stage(NamedTuple):
    """Work whose amount is known from its start."""

    name: str
    points: int
    done: int
    cost: float


class Agenda(ABC):
    """Hands out the points of one group after the other, costly ones first."""

    stage: Stage

    def __init__(self, spec: Spec, writer: Recorder) -> None:
        self.spec, self.writer = spec, writer
        self.cost_left = self._cost_unassigned = 0.0
        self._queue: deque[NDArray] = deque()
        self._handed_out = self._batches = 0
        self._pace = 1.0  # real seconds for a rough one
        self._seconds_spent = 0.0

    @abstractmethod
    def _next_group(self) -> NDArray | None:
        """None, if there is none or it must wait for the points that are handed out."""

    @property
    def expected_seconds(self) -> float:
        return self.cost_left

    def _begin(self, stage: Stage) -> None:
        self.stage, self.cost_left, self._cost_unassigned = stage, stage.cost, stage.cost

    def cost(self, points: NDArray) -> NDArray:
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

    @property
    def has_work(self) -> bool:
        while not self._queue and (points := self._next_group()) is not None:
            if len(points):
                self._queue.append(points[np.argsort(-self.cost(points), kind="stable")])
        return bool(self._queue)

    def next_batch(self, workers: int) -> NDArray:
        """Short at first, for early results; then long enough to spare Dask and to fill the lanes;
        and short at the end."""
        points = self._queue.popleft()
        target = float(np.clip(self._seconds_spent / (8 * workers), *_BATCH_SECONDS)) / self._pace
        running = np.cumsum(self.cost(points[:_LARGEST_BATCH]))
        longest, self._batches = _LONGEST_TO_FILL / self._pace, self._batches + 1
        if (
            self.spec.is_large
            and self._batches > workers
            and _FEWEST_TO_FILL * running[0] < longest
        ):
            target = max(target, min(running[:_FILLS_THE_LANES][-1], longest))
        if workers > 1:  # so that all end together
            target = min(target, max(self._cost_unassigned / (3 * workers), _LAST_SECONDS))
        count = max(1, int(np.searchsorted(running, target, side="right")))
        if count < len(points):
            self._queue.appendleft(points[count:])
        self._cost_unassigned -= running[count - 1]
        self._handed_out += count
        return points[:count]

    def put_back(self, points: NDArray) -> None:
        if len(points):
            self._queue.appendleft(points)
            self._cost_unassigned += self.cost(points).sum()
            self._handed_out -= len(points)

    def finish(self, batch: NDArray, records: Records, seconds: float | None) -> int:
        """Record results and their mirror images. Returns how many points that settles."""
        count = len(records["status"])
        self.put_back(batch[count:])
        self._handed_out -= count
        points, cost = batch[:count], float(self.cost(batch[:count]).sum())
        self.cost_left -= cost
        if seconds:
            self._seconds_spent += seconds
            self._pace *= float(np.clip(seconds / cost / self._pace, 0.5, 2)) ** 0.5
        settled = self._record(points, records)
        if self.spec.mirrored:
            images = dict(zip(MODES, mirrored(*(records[name] for name in MODES)), strict=True))
            images["i_avg"] = images["current_modes"][:, 0].real
            settled += self._record(self._partners(points)[0], records | images)
        return settled

    def _record(self, points: NDArray, records: Records) -> int:
        if (wanted := self._is_open(points)).any():
            self.writer.record(points[wanted], {name: row[wanted] for name, row in records.items()})
        return int(wanted.sum())


class EveryPoint(Agenda):
    """Goes through the store chunk by chunk, costly chunks first."""

    def __init__(self, spec: Spec, writer: Recorder) -> None:
        super().__init__(spec, writer)
        costs = [self.cost(self._open_points(chunk)) for chunk in range(len(writer.chunking))]
        self._chunks = iter(sorted(range(len(costs)), key=lambda c: -costs[c].max(initial=0)))
        done = int((writer.status == Status.DONE).sum())
        self._begin(Stage("", spec.size, done, float(sum(cost.sum() for cost in costs))))

    def _open_points(self, chunk: int) -> NDArray:
        points = self.writer.chunking.points(chunk)
        partners, solved = self._partners(points)
        return points[solved & (self._is_open(points) | self._is_open(partners))]

    def _next_group(self) -> NDArray | None:
        return None if (chunk := next(self._chunks, None)) is None else self._open_points(chunk)


class InRounds(Agenda):
    """Retries the `failed` points, and then asks for each round when the one before is done."""

    def __init__(
        self, spec: Spec, writer: Recorder, failed: NDArray, rounds: Iterator[tuple[str, NDArray]]
    ) -> None:
        super().__init__(spec, writer)
        self._rounds = rounds
        self._start_round("retrying", failed, Status.DONE)

    @property
    def expected_seconds(self) -> float:
        return _LATER_ROUNDS * self.cost_left

    def _start_round(self, name: str, points: NDArray, *settled: Status) -> None:
        self._groups: list[NDArray] = []
        count = 0
        for group in np.split(points, range(_SORTED_AT_ONCE, len(points), _SORTED_AT_ONCE)):
            partners, solved = self._partners(group)
            solving, at = np.unique(np.where(solved, group, partners), return_index=True)
            pairs = np.stack([group[at], partners[at]])
            unsettled = (pairs >= 0) & ~np.isin(self.writer.status[pairs], settled)
            self._groups.append(solving[unsettled.any(axis=0)])
            count += int(unsettled.sum())
        self._begin(Stage(name, count, 0, sum(self.cost(group).sum() for group in self._groups)))

    def _next_group(self) -> NDArray | None:
        if not self._groups and not self._handed_out and (found := next(self._rounds, None)):
            self._start_round(*found, Status.DONE, Status.FAILED)
        return self._groups.pop() if self._groups else None
