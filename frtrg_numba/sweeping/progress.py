"""The progress bar of a sweep."""

import sys
import time

from tqdm import tqdm

from .work_queue import Stage, WorkQueue

_SHARES_SHOWN = 4


class Progress:
    """Points done, and the time left as judged by their cost, in the queue's present stage."""

    def __init__(self, work: WorkQueue, shown: bool) -> None:
        self.work, self.stage, self.started = work, work.stage, time.monotonic()
        self.bar = tqdm(
            desc=_heading(self.stage),
            total=self.stage.points,
            initial=self.stage.done,
            bar_format="{desc}{percentage:3.0f}%|{bar}| {n}/{total} points, {elapsed}{postfix}",
            mininterval=0.2 if sys.stderr.isatty() or "ipykernel" in sys.modules else 5,
            miniters=0,
            disable=not shown,
        )

    def advance(self, points: int, workers: int, under_way: list[tuple[float, float]]) -> None:
        """`under_way` has the cost of each long point, and the share of it that is done."""
        if self.stage is not self.work.stage:
            self.stage, self.started = self.work.stage, time.monotonic()
            self.bar.set_description_str(_heading(self.stage), refresh=False)
            self.bar.total, self.bar.n, self.bar.last_print_n = self.stage.points, 0, 0
        left = max(0.0, self.work.cost_left - sum(cost * share for cost, share in under_way))
        spent = self.stage.cost - left
        text = "solving the first points" if workers else "waiting for workers"
        if spent <= 0 and not workers:
            self.started = time.monotonic()
        if spent > 0 and workers:
            text = f"{tqdm.format_interval((time.monotonic() - self.started) * left / spent)} left"
        if under_way:
            shares = sorted((share for _, share in under_way), reverse=True)[:_SHARES_SHOWN]
            text += f", solving: {' '.join(f'{share:.0%}' for share in shares)}"
        self.bar.set_postfix_str(text, refresh=False)
        self.bar.update(points)


def _heading(stage: Stage) -> str:
    return stage.name and f"{stage.name}: "
