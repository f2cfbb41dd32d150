"""The initial conditions: the high-energy series, evaluated on the drive's Floquet matrices."""

import math
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..linalg.dense import exponential, matmul
from .blocks import COLUMN, sector_slice
from .deviation import FAMILIES, Constant, Variable
from .expansion import LENGTHS, ORDER, WORDS, Expansion, expand, substitutions
from .problem import Problem, Settings
from .program import Layout
from .symbols import Shape
from .words import Words, folded_rows
from .workspace import Workspace

_POWERS_OF_MU = 2 ** np.arange(1, ORDER + 2) - 1  # the words without N


class _Group(NamedTuple):
    """Variables of one kind, which lie side by side in the state."""

    shape: Shape
    connects_leads: bool
    place: slice
    members: slice


class _Inventory(NamedTuple):
    variables: list[Variable]
    groups: list[_Group]
    constants: list[tuple[Constant, slice]]
    scaled: NDArray[np.bool_]
    shift_powers: NDArray[np.float64]  # [order, variable, 1]


@lru_cache(maxsize=256)
def _inventory(layout: Layout) -> _Inventory:
    variables = [name for name in layout.places if isinstance(name, Variable)]
    groups, end = [], 0
    for (shape, connects_leads), run in groupby(variables, lambda variable: variable.kind):
        places = [layout.places[variable] for variable in run]
        start, end = end, end + len(places)
        place = slice(places[0].start, places[-1].stop)
        groups.append(_Group(shape, connects_leads, place, slice(start, end)))
    return _Inventory(
        variables,
        groups,
        [(name, place) for name, place in layout.places.items() if isinstance(name, Constant)],
        np.array([[FAMILIES[variable.family].scaled] for variable in variables]),
        np.array([[[float(v.shift) ** k] for v in variables] for k in range(ORDER + 1)]),
    )


@lru_cache(maxsize=256)
def _series_by_order(expansion: Expansion, index: int, layout: Layout, potential: bool) -> NDArray:
    """[k, variable, word]: the part of order k in dX/dv of each variable's series in X[v]."""
    inventory = _inventory(layout)
    rows = [expansion.rows[variable[:2]] for variable in inventory.variables]
    series, powers = expansion.coefficients[index, rows], substitutions(by_letter=potential)
    terms = (series.real @ powers + 1j * (series.imag @ powers)) * inventory.shift_powers
    return terms.sum(axis=0, keepdims=True) if potential else terms


def _toeplitz(diagonal: float, modes: NDArray, size: int) -> NDArray:
    """The Hermitian matrix with modes[k-1] on the k-th diagonal below the main one."""
    line, count = np.zeros(2 * size - 1, complex), min(len(modes), size - 1)
    line[size - 1] = diagonal
    if count:
        line[size : size + count] = modes[:count]
        line[size - 1 - count : size - 1] = modes[count - 1 :: -1].conj()
    return np.ndarray((size, size), complex, line, 16 * (size - 1), (16, -16))


def _coupling_phase(problem: Problem, size: int, turns: int) -> NDArray:
    """U of the coupling gauge, which absorbs V_avg = turns·Ω as well."""
    energies = problem.omega * np.arange(1, len(problem.modes) + 1)
    # The exponential of the truncated matrix is exactly unitary; truncated Bessel functions aren't.
    generator = 1j * _toeplitz(0, 1j * problem.modes / energies, size)
    if turns == 0:
        return exponential(generator)
    half = exponential(generator / 2)  # on both sides, so that the bar of U is its adjoint
    return matmul(np.roll(half, turns, axis=1), half)


def _put(target: NDArray, blocks: NDArray, shape: Shape) -> None:
    """Store a stack of blocks side by side, with padded rows and columns laid flat."""
    if shape[1] == COLUMN:
        blocks = blocks.transpose(0, 2, 1)
    target.reshape(*blocks.shape[:2], -1)[..., : blocks.shape[2]] = blocks


def start_bytes(layout: Layout, n_max: int, harmonics: int) -> int:
    """A bound on the temporary memory of `write_start`."""
    widest = max(group.members.stop - group.members.start for group in _inventory(layout).groups)
    size = 2 * n_max + 1
    return 16 * size * (2 * WORDS * folded_rows(size, harmonics) + (3 * widest + 8) * size)


def write_start(space: Workspace, problem: Problem, settings: Settings) -> float:
    """Fill in the constants and the state. Returns the s at which that state holds."""
    expansion = expand(problem.scheme, problem.x_left, problem.cutoff)
    index = 0 if settings.start == math.inf else expansion.index_above(settings.start)
    lam = math.exp(expansion.s[index])
    by_order = _series_by_order(expansion, index, space.layout, settings.gauge == "potential")
    series = by_order[-1]
    for terms in by_order[-2::-1]:
        series = terms + problem.v_avg / lam * series
    series = series * np.where(_inventory(space.layout).scaled, lam + settings.scale, 1.0)
    if settings.n_max:
        _write_matrices(space, problem, settings, series, lam)
    else:
        _write_numbers(space, problem.v_avg, series, lam)
    return float(expansion.s[index])


def _write_numbers(space: Workspace, voltage: float, series: NDArray, lam: float) -> None:
    """With n_max = 0, N̂ vanishes and both gauges are the same."""
    for (name, _), place in _inventory(space.layout).constants:
        space.work[place.start] = {"N": 0, "M": voltage}.get(name, 1)
    stage = space.layout.program.stage
    terms = series[:, _POWERS_OF_MU] * (voltage / lam) ** LENGTHS[_POWERS_OF_MU]
    space.work[stage : stage + len(series)] = terms.sum(axis=1)


def _write_matrices(
    space: Workspace, problem: Problem, settings: Settings, series: NDArray, lam: float
) -> None:
    n_max, size = settings.n_max, 2 * settings.n_max + 1
    inventory, potential = _inventory(space.layout), settings.gauge == "potential"
    energies = problem.omega * np.arange(-n_max, n_max + 1)
    mu, one = _toeplitz(problem.v_avg, problem.modes, size), np.eye(size)
    turns = (problem.resonance or 0) if settings.shifts == 0 else 0
    U = one if potential else _coupling_phase(problem, size, turns)
    constants = {"1": one, "N": one * energies, "U": U}
    constants["M"] = mu if potential else problem.v_avg * one
    for (name, shape), place in inventory.constants:
        rows, columns = sector_slice(shape[0], n_max), sector_slice(shape[1], n_max)
        _put(space.work[place], constants[name][None, rows, columns], shape)

    words = Words(energies / lam, mu / lam, len(problem.modes))
    for shape, connects_leads, place, members in inventory.groups:
        rows, columns = sector_slice(shape[0], n_max), sector_slice(shape[1], n_max)
        times_U = connects_leads and not potential
        blocks = words.summed(series[members], rows, slice(None) if times_U else columns)
        _put(space.work[place], matmul(blocks, U[:, columns]) if times_U else blocks, shape)
