"""Where to solve first: densely enough that no satellite can hide between two points."""

import math

import numpy as np
from numpy.typing import NDArray

from ...core.model import Model
from ...kondo.scales import decay_rate, peak_width, splitting
from ...solver.point import unit_size
from ..costs import rough_photons, rough_size
from ..recipe import PointTable
from .hierarchy import WINDOW, Hierarchy, Indices, nearest
from .lattice import Lattice, LatticeAxis

_PER_SATELLITE = 3.0  # points along V_avg/Ω
_PER_PHOTON = 1.2  # points along V_osc/Ω
_PER_WIDTH = 0.5  # points across a peak that a field has split off
_CAUTION = 0.35  # on the bias, which halves what it adds to the width
_MOST_PROBED = 4000  # values of the axis
_OTHER_SETTINGS = 64  # of the other axes, at which it is probed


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
    needed = _points_needed(lattice, {name: table[name].reshape(nodes.shape) for name in table})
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
    return np.max(needed, axis=0)
