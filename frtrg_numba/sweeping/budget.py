"""The time, memory and disk space that a sweep will take, as `--dry-run` tells them."""

import math
import time
from typing import NamedTuple

import numpy as np

from ..core.model import Model
from ..core.options import Options
from ..drives import Harmonic
from ..solver.api import estimate_point
from ..solver.many import solve_many
from . import costs
from .interpolation.lattice import Lattice
from .interpolation.refinement import expected_solves
from .quick_points import may_use_a_curve, needs_no_flow
from .spec import Spec
from .workers.local import WORKER_BYTES

_SAMPLE = 200  # points
_PROBES = 16  # points, which fill the lanes
# By the benchmarks `cluster` and `scale`.
_START_SECONDS = 2.0
_DRIVER_SECONDS_PER_POINT, _DRIVER_SECONDS_PER_MODE = 3e-6, 2e-7
_USUAL_ROUNDS = 8  # of an interpolating sweep


class Work(NamedTuple):
    seconds: float  # of one core
    longest_point: float
    driver_seconds: float  # for storing the points
    rounds: int = 1  # each waits for the one before

    @property
    def useful_cores(self) -> int:
        """More would mostly wait: for the longest point, for their tasks, or for the store."""
        of_round = self.seconds / self.rounds
        limits: list[float] = [costs.useful_workers(of_round)]
        limits += [of_round / self.longest_point] if self.longest_point else []
        limits += [self.seconds / self.driver_seconds] if self.rounds == 1 else []
        return max(1, math.ceil(min(limits)))

    def seconds_on(self, cores: int) -> float:
        cores = min(cores, self.useful_cores)
        solving = self.seconds / cores + self.rounds * cores * costs.DRIVER_SECONDS_PER_TASK
        # Solved points are stored meanwhile, but interpolated ones only after the last round.
        both = max if self.rounds == 1 else sum
        return _START_SECONDS + both([solving, self.driver_seconds])


class Budget(NamedTuple):
    every_point: Work
    expected: Work  # less, if the sweep interpolates
    solves: int
    refused_share: float
    worker_bytes: float
    store_bytes: float


def _flops_per_second(options: Options) -> float:
    probe = Options(
        tol=min(1e-4, options.tol) if options.tol > 1e-6 else 1e-6, unit="rg", g_osc=options.g_osc
    )
    point = Harmonic(40, 75, 25), Model()
    for _ in range(2):  # the second is warm
        started = time.perf_counter()
        list(solve_many([point] * _PROBES, probe))
        seconds = time.perf_counter() - started
    return _PROBES * estimate_point(*point, probe).flops / seconds


def budget(spec: Spec) -> Budget:
    """From the predicted flops of a sample of the points, and this core's speed."""
    table, rate = costs.spread(spec, _SAMPLE), _flops_per_second(spec.options)
    sample = costs.estimates(spec, table, np.arange(len(table["omega"])))
    seconds = np.array([costs.SECONDS_IN_PYTHON + e.flops / rate if e else 0 for e in sample])
    seconds[may_use_a_curve(table, spec.options) & spec.uses_curves] = costs.SECONDS_ON_A_CURVE
    seconds[needs_no_flow(table, spec.options)] = costs.SECONDS_WITHOUT_FLOW
    if name := spec.mirrored:
        seconds[(table[name] < 0) & (spec.locate(table | {name: -table[name]}) >= 0)] = 0
    accepted = [found for found in sample if found]
    memory = max((found.memory_bytes for found in [*accepted, *costs.largest(spec)]), default=0)
    stored = costs.harmonics_to_store(spec)
    storing = spec.size * (_DRIVER_SECONDS_PER_POINT + stored * _DRIVER_SECONDS_PER_MODE)
    expected = every_point = Work(float(seconds.mean()) * spec.size, float(seconds.max()), storing)
    solves = spec.size
    if spec.interpolate:
        nodes = expected_solves(lattice := Lattice(spec))
        solves = round(nodes * spec.size / lattice.size)  # a mirror image counts as solved too
        fewer = nodes * float(seconds.sum()) / max(1, int((seconds > 0).sum()))
        expected = every_point._replace(
            seconds=min(every_point.seconds, fewer), rounds=_USUAL_ROUNDS
        )
    # The zeros beyond a point's n_max compress to nothing.
    modes = np.mean([min(found.n_max, stored) + 1 for found in accepted] or [0])
    return Budget(
        every_point,
        expected,
        solves,
        1 - len(accepted) / len(sample),
        WORKER_BYTES + memory,
        20e3 + spec.size * (45 + 28 * float(modes)),
    )
