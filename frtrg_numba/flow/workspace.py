"""The memory of one flow, and the call into the integrator."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from ..linalg.dense import aligned_zeros
from ..linalg.team import CANCELLED, SIGNALS
from .dormand_prince import MOST_HALVINGS, Control, integrate
from .equilibrium import SCALARS, Parameters
from .evaluate import Scratch
from .program import PANEL, Layout

UNCHECKED = Control(np.zeros(0, np.int64), np.zeros(0))
_INTERRUPTIBLE_FLOPS = 1e9  # of an evaluation: longer flows leave the main thread free for Ctrl-C


class Workspace:
    def __init__(self, layout: Layout, dtype: type, threads: int = 1) -> None:
        self.layout, self.threads = layout, threads
        panels = 0 if layout.program.algebra else threads * PANEL
        self.work = aligned_zeros(layout.size + panels, dtype)

    def advance(
        self, parameters: Parameters, schedule: NDArray, control: Control = UNCHECKED
    ) -> tuple[NDArray, int]:
        """Integrate in place. Returns the schedule as refined and the number of evaluations."""
        program, signals = self.layout.program, np.zeros(SIGNALS, np.int64)

        def take_part(rank: int) -> tuple[NDArray, int]:
            visited = np.empty(len(schedule) << MOST_HALVINGS)
            scratch = Scratch(
                np.empty(len(SCALARS)),
                np.empty(len(program.monomials)),
                np.empty_like(program.weights),
                np.empty(7, np.int64),
                np.empty(7, complex),
            )
            team = (rank, self.threads, signals)
            count, evaluations = integrate(
                self.work, program, parameters, schedule, control, visited, scratch, team
            )
            return visited[:count], evaluations

        if self.threads == 1 and self.layout.flops < _INTERRUPTIBLE_FLOPS:
            return take_part(0)
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                return list(pool.map(take_part, range(self.threads)))[0]  # noqa: RUF015
            finally:
                signals[CANCELLED] = 1
