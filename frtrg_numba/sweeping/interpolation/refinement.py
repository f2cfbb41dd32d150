"""Which nodes to solve, round by round.

Each round follows from the results of those before it, and from nothing else that a store may
hold. So a resumed sweep goes through the same rounds, and finds the early ones already solved.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
from numpy.typing import NDArray

from ...core.options import NRG
from ..store.schema import SelfCheck
from .hierarchy import Hierarchy, Indices
from .interpolant import NOISE_GAIN, Interpolant
from .lattice import Lattice, first_grid, sketch_grid
from .solves import Solves

_CHECKED = (48, 300)  # the fewest and the most points of a self-check
_CAUTION_AFTER_FAILURE = 3
# The exact peak has finer features than the flow's. On 40 random maps of a tip, this lowered the
# worst error from 2.0 to 0.6 of the tolerance, for 5% more solves.
_CAUTION_IN_NRG = 1.5
# The values that an axis ends with at 1e-3: so many for each of its first grid, and so many more.
# These predict the sweeps of the benchmarks `interpolation-…` within a factor of two.
_PER_FIRST_POINT, _AROUND_PEAKS = 1.25, 7.5


class Refinement:
    """`latest` is the best interpolant so far, and `check` is set after the last round."""

    def __init__(self, solves: Solves) -> None:
        self.solves, self.spec = solves, solves.lattice.spec
        self.axes = first_grid(solves.lattice)
        self.chosen = np.zeros(solves.lattice.shape, bool)
        self.latest: Interpolant | None = None
        self.check: SelfCheck | None = None
        # A few nodes of the first round are solved first, and give an early picture.
        self._sketch_axes = sketch_grid(solves.lattice.axes, self.axes)
        self.sketch_nodes = np.zeros(0, int)
        if self._sketch_axes:
            self.sketch_nodes = _up_to_level(self._sketch_axes, 0)

    def rounds(self) -> Iterator[tuple[str, list[Indices]]]:
        """The name of each, and its nodes in the order of their urgency.

        They must all be solved before the next round is asked for.
        """
        tolerance, numbers = self.spec.interpolate or 0.0, count(1)
        first_caution = _CAUTION_IN_NRG if self.spec.options.scheme == NRG else 1
        new = _up_to_level(self.axes, 0)
        for failures in count():
            while True:
                early = np.isin(new := self._choose(new), self.sketch_nodes)
                yield f"round {next(numbers)}", [new[early], new[~early]]
                caution = first_caution * _CAUTION_AFTER_FAILURE**failures
                self.latest = Interpolant(self.axes, self.solves, self.chosen, caution)
                allowed = tolerance - NOISE_GAIN * self.spec.options.tol
                if not len(new := np.flatnonzero(self.latest.doubt > 0.999 * allowed)):
                    break
            yield "self-check", [drawn := self._draw(failures)]
            drawn = drawn[self.solves.has(drawn)]
            errors = self._errors(self.latest, drawn)
            if not (missed := errors > tolerance).any():
                self.check = SelfCheck(len(drawn), float(errors.max(initial=0)), failures)
                return
            # What one point in fifty shows by chance is likely to hide elsewhere too.
            new = np.union1d(drawn[missed], _up_to_level(self.axes, failures))

    def sketch(self) -> None:
        """Makes the early picture, once its nodes have been tried."""
        if self._sketch_axes:
            chosen = np.zeros_like(self.chosen)
            chosen.ravel()[self.sketch_nodes] = True
            self.latest = Interpolant(self._sketch_axes, self.solves, chosen, 1)
            # Whole satellites may be missing, and no estimate could tell.
            np.maximum(self.latest.doubt, 1, out=self.latest.doubt)

    def _choose(self, nodes: Indices) -> Indices:
        """Adds the nodes and all that they lie between, and returns those that are new."""
        chosen, added = self.chosen.ravel(), [nodes[:0]]
        while len(nodes := nodes[~chosen[nodes]]):
            chosen[nodes] = True
            added.append(nodes)
            places, ends = np.unravel_index(nodes, self.chosen.shape), []
            for axis, stride, at in zip(self.axes, self.chosen.strides, places, strict=True):
                ends.append(nodes + stride * (axis.ends[:, at] - at))
            nodes = np.unique(ends)
        return np.concatenate(added)

    def _draw(self, seed: int) -> Indices:
        solved = np.flatnonzero(self.chosen)
        unsolved = self.chosen.size - len(solved)
        wanted = min(int(np.clip(len(solved) // 40, *_CHECKED)), math.ceil(unsolved / 4))
        ranks = np.random.default_rng(seed).choice(unsolved, wanted, replace=False)
        return ranks + np.searchsorted(solved - np.arange(len(solved)), ranks, "right")

    def _errors(self, interpolant: Interpolant, nodes: Indices) -> NDArray[np.float64]:
        if not len(nodes):
            return np.zeros(0)
        return self.solves.distance(interpolant.at(nodes), self.solves.read(nodes, "values"))


def expected_solves(lattice: Lattice) -> int:
    """Roughly, and without mirror images. A tenth of the tolerance takes half as many again."""
    growth = max(0.6, 1.5 ** -math.log10((lattice.spec.interpolate or 0) / 1e-3))
    solves = math.prod(
        min(len(axis.x), growth * (_PER_FIRST_POINT * len(axis.first) + _AROUND_PEAKS))
        for axis in first_grid(lattice)
    )
    return min(lattice.size, round(solves + _CHECKED[0]))


def _up_to_level(axes: Sequence[Hierarchy], level: int) -> Indices:
    block = np.ix_(*(np.flatnonzero(axis.level <= level) for axis in axes))
    return np.ravel_multi_index(block, [len(axis.x) for axis in axes]).ravel()
