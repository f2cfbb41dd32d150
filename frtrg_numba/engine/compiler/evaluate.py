"""Runs a program once: the slope of the stage vector, in each of the three algebras.

This is an interpreter. It first asks for the scalars at this s, and multiplies them into one factor
for each term. It then goes through the table of operations, and calls a routine of `linalg` for
each. Since the tables are data, new equations need no new kernel.
"""

import math
from typing import NamedTuple

from numba import uint64
from numpy.typing import NDArray

from ..linalg import series
from ..linalg.callback import call
from ..linalg.elementwise import combine, mirror, transpose
from ..linalg.inverse import invert
from ..linalg.jit import inlined, kernel, kernel_in_float64
from ..linalg.product import Upcoming, multiply, multiply_column, padded
from ..linalg.team import Team, barrier, share
from .program import PANEL, STATE_VECTORS, Algebra, Program
from .symbols import NodeKind

_INVERSE, _SHIFT = int(NodeKind.INVERSE), int(NodeKind.SHIFT)
_BAR, _TRANSPOSE = int(NodeKind.BAR), int(NodeKind.TRANSPOSE)
_NUMBERS, _SERIES = int(Algebra.NUMBERS), int(Algebra.SERIES)


class ScalarSource(NamedTuple):
    """A `Callback` that writes the tape's real factors at each s, and what else it is given."""

    address: int
    parameters: NDArray


class Scratch(NamedTuple):
    """Small arrays that each thread has for itself."""

    scalars: NDArray
    monomials: NDArray  # the distinct products of scalars
    factors: NDArray  # by term
    sources: NDArray  # of a stage sum
    weights: NDArray


@inlined
def _upcoming(program: Program, term: int, slope: int) -> Upcoming:
    table = program.upcoming
    return (
        table[term, 0, 0] + table[term, 0, 1] * slope,
        table[term, 1, 0] + table[term, 1, 1] * slope,
        table[term, 2, 0] + table[term, 2, 1] * slope,
        table[term, 3, 0] + table[term, 3, 1] * slope,
    )


@kernel
def _on_matrices(work: NDArray, program: Program, factors: NDArray, slope: int, team: Team) -> None:
    table, lefts = program.operations, program.lefts
    panel = program.stage + STATE_VECTORS * program.length + team[0] * PANEL
    for index in range(len(table)):
        kind, rows, columns = table[index, 0], table[index, 3], table[index, 4]
        first, products, end = table[index, 5], table[index, 6], table[index, 7]
        target, stride = table[index, 1] + table[index, 2] * slope, padded(work, columns)
        shape = (rows, columns, stride)
        if kind in (_BAR, _TRANSPOSE):
            if kind == _BAR:
                mirror(work, target, lefts[first], shape, share(team, 0, rows), factors[first].real)
            else:
                span = share(team, 0, rows)
                transpose(work, target, lefts[first], shape, span, factors[first].real)
            barrier(team)
            continue

        own_bar = table[index, 8] if products < end else 0  # then half the rows give the rest
        computed = (rows + 1) // 2 if own_bar else rows
        low, high = share(team, 0, computed)
        if low < high and (first < products or rows == 1):
            sources = lefts[first:products]
            combine(work, target, low * stride, high * stride, sources, factors[first:products])
        for term in range(products, end if low < high else products):
            depth, factor = program.depths[term], factors[term].real
            left = (lefts[term], padded(work, abs(depth)))
            if depth < 0:
                multiply_column(work, columns, left, program.rights[term], target, factor)
            else:
                right, place = (program.rights[term], stride), (target, stride)
                add, upcoming = term > first, _upcoming(program, term, slope)
                size, mine = (computed, depth, program.band), (low, high)
                multiply(work, size, mine, left, right, place, factor, add, panel, upcoming)
        barrier(team)
        if computed < rows:
            mirror(work, target, target, shape, share(team, computed, rows), float(own_bar))
            barrier(team)
        if kind == _INVERSE:
            invert(work, target, rows, (0, panel), team)


@kernel
def _on_numbers(work: NDArray, program: Program, factors: NDArray, slope: int) -> None:
    table, lefts, rights = program.operations, program.lefts, program.rights
    for index in range(len(table)):
        kind, total = table[index, 0], 0j
        for term in range(uint64(table[index, 5]), uint64(table[index, 6])):
            total += factors[term] * work[uint64(lefts[term])]
        for term in range(uint64(table[index, 6]), uint64(table[index, 7])):
            total += factors[term] * work[uint64(lefts[term])] * work[uint64(rights[term])]
        if kind == _BAR:
            total = total.conjugate()
        elif kind == _INVERSE:
            total = total.conjugate() * (1 / (total.real**2 + total.imag**2))
        work[uint64(table[index, 1] + table[index, 2] * slope)] = total


@kernel_in_float64
def _on_series(work: NDArray, program: Program, factors: NDArray, slope: int, lam: float) -> None:
    """The state holds each term of order k times λ^(k-1), with λ = e^s, which changes slowly."""
    table, lefts, stage, length = program.operations, program.lefts, program.stage, program.length
    size = table[0, 4]
    series.scale_by_order(work, stage, stage + length, size, 1 / lam)
    for index in range(len(table)):
        kind, first, products = table[index, 0], table[index, 5], table[index, 6]
        target = table[index, 1] + table[index, 2] * slope
        if kind == _BAR:
            series.bar_series(work, target, lefts[first], size, factors[first].real)
            continue
        combine(work, target, 0, size, lefts[first:products], factors[first:products])
        for term in range(products, table[index, 7]):
            right = program.rights[term]
            series.add_product(work, target, lefts[term], right, size, factors[term].real)
        if kind == _INVERSE:
            series.invert_series(work, target, size, 0)
        elif kind == _SHIFT:
            series.shift_series(work, target, size, table[index, 8])
    series.scale_by_order(work, stage, stage + length, size, lam)
    series.scale_by_order(work, slope, slope + length, size, lam)
    series.add_by_order(work, slope, stage, length, size)


@kernel
def evaluate(
    work: NDArray,
    program: Program,
    source: ScalarSource,
    s: float,
    slope: int,
    scratch: Scratch,
    team: Team,
) -> None:
    """Write du/ds, at the stage vector, to the vector that starts at `slope`."""
    scalars, monomials, factors = scratch.scalars, scratch.monomials, scratch.factors
    call(source.address, s, source.parameters, scalars)
    for index in range(len(monomials)):
        monomials[index] = 1.0
        for position in range(program.monomials.shape[1]):
            monomials[index] *= scalars[program.monomials[index, position]]
    for term in range(len(factors)):
        weight, value = program.weights[term], monomials[uint64(program.monomial_of[term])]
        factors[term] = complex(weight.real * value, weight.imag * value)
    if program.algebra == _NUMBERS:
        _on_numbers(work, program, factors, slope)
    elif program.algebra == _SERIES:
        _on_series(work, program, factors, slope, math.exp(s))
    else:
        _on_matrices(work, program, factors, slope, team)
