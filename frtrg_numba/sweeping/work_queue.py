"""Which points are still to be solved, in which order, and in what batches."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..core.observables import mirrored
from .costs import DRIVER_SECONDS_PER_TASK, has_low_bias, rough_seconds, useful_workers
from .spec import Spec
from .store.chunking import Chunking
from .store.schema import Records, Status, StoredVariable

_BATCH_SECONDS = (0.4, 2.0)  # the shortest and the longest, on a small cluster
_DRIVERS_SHARE_FOR_TASKS = 0.4  # of its time; on a large cluster, batches grow to keep to that
_CUT_SECONDS = 3.0  # a batch that turns out slower than planned is cut short, but not before this
_LAST_SECONDS = 0.05  # of the last batches
_FILLS_THE_LANES = 192  # points; then few SIMD lanes stay empty
_WORTH_A_BATCH, _LONGEST_LAST = 96, 1.2  # points and seconds, at the end of a stage; by `waiting`
_LONGEST_TO_FILL = 4.0  # seconds, of a batch that is made longer for that
_FEWEST_TO_FILL = 16  # points that must fit in that time; dearer ones hardly share their sizes
_MEMORY_OF_PACE = 0.7  # the weight that earlier results keep when new ones arrive
_LARGEST_BATCH = 5000
_SORTED_AT_ONCE = 2**17  # points
_LATER_ROUNDS = 4  # times the cost of the first, to be on the safe side


class Recorder(Protocol):
    """Where results go."""

    status: NDArray[np.int8]
    variables: dict[str, StoredVariable]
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


class Batch(NamedTuple):
    points: NDArray
    costs: NDArray  # in rough seconds

    def part(self, which: slice | NDArray) -> "Batch":
        return Batch(self.points[which], self.costs[which])


class WorkQueue(ABC):
    """Hands out the points of one group after the other, costly ones first."""

    stage: Stage

    def __init__(self, spec: Spec, writer: Recorder) -> None:
        self.spec, self.writer = spec, writer
        self.cost_left = self._cost_unassigned = 0.0
        self._queue: deque[Batch] = deque()
        self._handed_out = self._batches = 0
        self._pace = 1.0  # real seconds for a rough one
        self._seconds_spent = self._recent_seconds = self._recent_cost = 0.0

    @abstractmethod
    def _next_group(self) -> NDArray | None:
        """None, if there is none or it must wait for the points that are handed out."""

    @property
    def expected_seconds(self) -> float:
        return self.cost_left

    @property
    def dearest_left(self) -> float:
        return max(float(group.costs[0]) for group in self._queue)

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
            whole, is_low = Batch(points, self.cost(points)), has_low_bias(self.spec.table(points))
            for group in map(whole.part, (is_low, ~is_low)):  # which share no lanes
                if len(group.points):
                    self._queue.append(group.part(np.argsort(-group.costs, kind="stable")))
        return bool(self._queue)

    def _usual_seconds(self, workers: int) -> float:
        """Short at first, for early results; then long enough to spare Dask."""
        if not self._seconds_spent:  # the pace is still a guess
            return _BATCH_SECONDS[0]
        small = min(max(self._seconds_spent / (8 * workers), _BATCH_SECONDS[0]), _BATCH_SECONDS[1])
        return max(small, workers * DRIVER_SECONDS_PER_TASK / _DRIVERS_SHARE_FOR_TASKS)

    def _useful(self, workers: int) -> int:
        return min(workers, useful_workers(self.stage.cost * self._pace))

    def _seconds_near_the_end(self, workers: int) -> float:
        """Ever shorter, so that all workers end together; but not too many for the driver."""
        shortest = max(_LAST_SECONDS, self._useful(workers) * DRIVER_SECONDS_PER_TASK)
        return max(self._cost_unassigned * self._pace / (2 * workers), shortest)

    def longest_seconds(self, workers: int) -> float:
        return max(_CUT_SECONDS, 1.5 * self._usual_seconds(workers))

    def next_batch(self, workers: int, is_hurried: bool = True) -> Batch:
        """If it `is_hurried`, each worker's first batch is short, and soon tells its pace."""
        group, target = self._queue.popleft(), self._usual_seconds(workers)
        # Points that are dearer than they seem must not leave one worker to end the stage alone.
        most = min(_LARGEST_BATCH, math.ceil(self.stage.points / self._useful(workers)))
        running = np.cumsum(group.costs[:most]) * self._pace
        self._batches += 1
        shortest = 0.0
        if self.spec.is_large and _FEWEST_TO_FILL * running[0] < _LONGEST_TO_FILL:
            if self._batches > workers or not is_hurried:
                target = max(target, min(running[:_FILLS_THE_LANES][-1], _LONGEST_TO_FILL))
            # A few points take as long as several times as many, which would fill their lanes.
            shortest = min(running[:_WORTH_A_BATCH][-1], self.stage.cost * self._pace / workers / 2)
            shortest = min(shortest, _LONGEST_LAST)
        if workers > 1:
            target = min(target, max(self._seconds_near_the_end(workers), shortest))
        count = max(1, int(np.searchsorted(running, target, side="right")))
        if count < len(group.points):
            self._queue.appendleft(group.part(slice(count, None)))
        self._cost_unassigned -= running[count - 1] / self._pace
        self._handed_out += count
        return group.part(slice(count))

    def put_back(self, batch: Batch) -> None:
        if len(batch.points):
            self._queue.appendleft(batch)
            self._cost_unassigned += batch.costs.sum()
            self._handed_out -= len(batch.points)

    def finish(self, points: NDArray, records: Records, seconds: float | None) -> int:
        """Record results and their mirror images. Returns how many points that settles."""
        self._handed_out -= len(points)
        self.cost_left -= (cost := float(self.cost(points).sum()))
        if seconds:
            self._seconds_spent += seconds
            self._recent_seconds = _MEMORY_OF_PACE * self._recent_seconds + seconds
            self._recent_cost = _MEMORY_OF_PACE * self._recent_cost + cost
            self._pace = self._recent_seconds / self._recent_cost
        settled = self._record(points, records)
        if self.spec.mirrored:
            settled += self._record(self._partners(points)[0], mirrored(records))
        return settled

    def _record(self, points: NDArray, records: Records) -> int:
        if (wanted := self._is_open(points)).all():
            self.writer.record(points, records)
        elif wanted.any():
            self.writer.record(points[wanted], {name: row[wanted] for name, row in records.items()})
        return int(wanted.sum())


class EveryPoint(WorkQueue):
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


class InRounds(WorkQueue):
    """Retries the `failed` points, and then asks for each round when the one before is done."""

    def __init__(
        self,
        spec: Spec,
        writer: Recorder,
        failed: NDArray,
        rounds: Iterator[tuple[str, list[NDArray]]],
    ) -> None:
        super().__init__(spec, writer)
        self._rounds = rounds
        self._start_round("retrying", [failed], Status.DONE)

    @property
    def expected_seconds(self) -> float:
        return _LATER_ROUNDS * self.cost_left

    def _start_round(self, name: str, parts: list[NDArray], *settled: Status) -> None:
        self._groups: list[NDArray] = []
        count = 0
        for group in (
            part[start : start + _SORTED_AT_ONCE]
            for part in parts
            for start in range(0, len(part), _SORTED_AT_ONCE)
        ):
            partners, solved = self._partners(group)
            solving, at = np.unique(np.where(solved, group, partners), return_index=True)
            pairs = np.stack([group[at], partners[at]])
            unsettled = (pairs >= 0) & ~np.isin(self.writer.status[pairs], settled)
            self._groups.append(solving[unsettled.any(axis=0)])
            count += int(unsettled.sum())
        self._begin(Stage(name, count, 0, sum(self.cost(group).sum() for group in self._groups)))

    def _next_group(self) -> NDArray | None:
        while not self._groups and not self._handed_out and (found := next(self._rounds, None)):
            self._start_round(*found, Status.DONE, Status.FAILED)
        return self._groups.pop(0) if self._groups else None
