"""A sweep's grid as the interpolation sees it: sorted, and folded where -V_avg mirrors V_avg.

Its points are called nodes, and are numbered in C order. The *first grid* has those that are solved
first, densely enough that no satellite can hide between two of them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...core.model import Model
from ...core.options import NRG
from ...kondo.scales import decay_rate, peak_width, splitting
from ...solver.point import unit_size
from ..axes import Dimension, rounded
from ..costs import rough_photons, rough_size
from ..recipe import PointTable
from ..spec import Spec
from .hierarchy import WINDOW, Hierarchy, Indices, nearest

_LONGEST_SHORT_AXIS = 12
_PER_SATELLITE = 3.0  # points along V_avg/Ω
_PER_PHOTON = 1.2  # points along V_osc/Ω
_PER_WIDTH = 0.5  # points across a peak that a field has split off
_PER_FOLD = 3.0  # points for each e-fold of T or h; 2 to 4 all met 1e-3 on a map against h
_CAUTION = 0.35  # on the bias, which halves what it adds to the width
_MOST_PROBED = 4000  # values of the axis
_OTHER_SETTINGS = 64  # of the other axes, at which it is probed


class LatticeAxis:
    def __init__(self, dimension: Dimension, folded: bool) -> None:
        self.name, order = dimension.name, np.arange(dimension.size, dtype=np.int32)
        self.mirrored = np.zeros(dimension.size, bool)
        self.node_of = self.solved_at = order  # the second leads back to the dimension
        if self.name == "point":
            self.values = order.astype(float)
        else:
            self._sort(dimension.columns[self.name], folded)
        self.is_short = self.name == "point" or len(self.values) <= _LONGEST_SHORT_AXIS

    def _sort(self, values: NDArray, folded: bool) -> None:
        if folded and values.min() < 0:
            self.mirrored, values = values < 0, abs(values)
        elif (values[1:] > values[:-1]).all():  # as most are, which spares three copies
            self.values = values
            return
        order = np.argsort(values, kind="stable").astype(np.int32)
        if self.mirrored.any():
            keys = rounded(values, values.max())
            order = np.lexsort((self.mirrored, keys)).astype(np.int32)
            is_new = np.diff(keys[order], prepend=-1) > 0
        else:
            is_new = np.ones(len(order), bool)
        self.solved_at, self.node_of = order[is_new], np.empty_like(order)
        self.node_of[order] = np.cumsum(is_new, dtype=np.int32) - 1
        self.values = values[self.solved_at]

    def coordinate(self) -> NDArray[np.float64]:
        """The values, or about their logarithms if those are much more evenly spaced."""
        if self.is_short:
            return self.values
        smallest = max(abs(self.values[self.values != 0]).min(), 1e-12 * abs(self.values).max())
        places = np.linspace(0, len(self.values) - 1, 9).round().astype(int)
        some = self.values[places]
        if 2 * _unevenness(np.arcsinh(some / smallest), places) >= _unevenness(some, places):
            return self.values
        logarithms = np.arcsinh(self.values / smallest)
        return logarithms if np.diff(logarithms).all() else self.values


def _unevenness(x: NDArray, places: Indices) -> float:
    """How far the values at some places are from an even spacing, relative to their range."""
    return float(abs((x - x[0]) / (x[-1] - x[0]) - places / places[-1]).max())


class Lattice:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.axes = [LatticeAxis(each, each.name == spec.mirrored) for each in spec.dimensions]
        self.shape = tuple(len(axis.values) for axis in self.axes)
        self.size = math.prod(self.shape)

    def points(self, nodes: Indices) -> Indices:
        """The point of the sweep that is solved for each node."""
        places = zip(self.axes, np.unravel_index(nodes, self.shape), strict=True)
        return np.ravel_multi_index([axis.solved_at[at] for axis, at in places], self.spec.shape)

    def nodes(self, points: Indices) -> tuple[Indices, NDArray[np.bool_]]:
        """The node of each point, and whether the point is its mirror image."""
        places = list(zip(self.axes, np.unravel_index(points, self.spec.shape), strict=True))
        nodes = np.ravel_multi_index([axis.node_of[at] for axis, at in places], self.shape)
        return nodes, np.any([axis.mirrored[at] for axis, at in places], axis=0)


def first_grid(lattice: Lattice) -> list[Hierarchy]:
    found = []
    for number, axis in enumerate(lattice.axes):
        x = axis.coordinate()
        first = np.arange(len(x)) if axis.is_short else _first_values(lattice, number, x)
        found.append(Hierarchy(x, first))
    return found


def sketch_grid(axes: list[LatticeAxis], first: list[Hierarchy]) -> list[Hierarchy] | None:
    """As few of the first grid's points as make a picture, unless that is half of them."""
    kept = [
        full.first if axis.is_short else full.first[_evenly(len(full.first), WINDOW)]
        for axis, full in zip(axes, first, strict=True)
    ]
    if 2 * math.prod(map(len, kept)) >= math.prod(len(full.first) for full in first):
        return None
    return [Hierarchy(full.x, few) for full, few in zip(first, kept, strict=True)]


def _evenly(size: int, count: int) -> Indices:
    return np.linspace(0, size - 1, min(size, count)).round().astype(int)


def _first_values(lattice: Lattice, number: int, x: NDArray) -> Indices:
    probed = _evenly(len(x), _MOST_PROBED)
    random = np.random.default_rng(0)
    # Often at an end, since the extremes decide.
    shares = np.clip(random.uniform(-0.5, 1.5, (len(lattice.shape), _OTHER_SETTINGS, 1)), 0, 1)
    places = [(at * (size - 1)).astype(int) for at, size in zip(shares, lattice.shape, strict=True)]
    places[number] = probed + 0 * places[number]
    nodes = np.ravel_multi_index(places, lattice.shape)
    table = lattice.spec.table(lattice.points(nodes.ravel()))
    needed = _points_needed(
        lattice, {n: v.reshape(nodes.shape + v.shape[1:]) for n, v in table.items()}
    )
    needed = np.maximum(needed.max(axis=0), WINDOW * np.diff(x[probed]) / np.ptp(x))
    running = np.append(0, np.cumsum(needed))
    marks = np.linspace(0, running[-1], min(int(running[-1] + 0.9), 4 * len(x)) + 1)
    first = np.unique(nearest(x, np.interp(marks, running, x[probed])))
    return first if len(first) >= WINDOW else np.union1d(first, _evenly(len(x), WINDOW))


def _points_needed(lattice: Lattice, table: PointTable) -> NDArray:
    """Between each two neighbours of the table's last dimension."""
    spec = lattice.spec
    size = unit_size(spec.options.scheme, spec.options.unit)
    name = "v_avg" if "v_avg" in table else "baseline"
    bias, omega = abs(table[name]), table["omega"]
    model = Model.in_table(table).for_the_flow(size)
    peak = splitting(model) / size
    # Satellites that are wider than their distance merge.
    width = peak_width(model, decay_rate(model, _CAUTION * size * bias)) / size
    contrast, reach = np.minimum(1, omega / width) ** 2, rough_size(spec, table | {name: 0 * bias})

    def steps(phase: NDArray, weight: NDArray) -> NDArray:
        return abs(np.diff(phase)) * np.maximum(weight[:, 1:], weight[:, :-1])

    needed = [_PER_PHOTON * steps(rough_photons(spec, table), contrast)]
    for distance in (bias - peak, bias + peak):  # a field splits each peak in two
        with np.errstate(divide="ignore", invalid="ignore"):
            turns = np.where(omega > 0, distance / omega, 0)
        needed.append(_PER_SATELLITE * steps(turns, contrast * (abs(turns) < reach)))
    needed.append(_PER_WIDTH * steps(np.arcsinh((bias - peak) / width), 2 * peak > width))
    if spec.options.scheme == NRG:
        # At any bias the correction follows the dot at rest, which changes on the scale of T_K.
        folds = np.arcsinh(np.hypot(model.temperature, model.field) / unit_size(NRG, "tk"))
        needed.append(_PER_FOLD * abs(np.diff(folds)))
    return np.max(needed, axis=0)
