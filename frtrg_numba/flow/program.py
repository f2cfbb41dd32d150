"""A tape laid out in one work array, as the tables that the kernels read."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..linalg.dense import lanes_of, stride_of
from ..linalg.inverse import PIVOT_ROWS
from ..linalg.product import PANEL_BYTES
from .blocks import COLUMN
from .deviation import Constant, Structure, Variable
from .equilibrium import SCALARS
from .lookahead import lookahead
from .symbols import Kind
from .tape import record

STATE_VECTORS = 8  # the stage, the state and six slopes
PANEL = PANEL_BYTES // 8  # elements, enough in either precision


class Algebra(IntEnum):
    """What stands in a slot."""

    MATRICES = 0
    NUMBERS = 1  # no drive: the matrices are 1×1
    SERIES = 2


class Program(NamedTuple):
    algebra: int
    # Rows of: kind, target, is a slope, rows, columns, first term, first product, end, argument.
    operations: NDArray[np.int64]
    lefts: NDArray[np.int64]  # by term: where its matrix, or its left factor, starts
    rights: NDArray[np.int64]
    depths: NDArray[np.int64]  # the inner dimension of a product; negative if it ends in a column
    upcoming: NDArray[np.int64]  # [term, matrix to fetch meanwhile, its start or "is a slope"]
    weights: NDArray[np.complex128]
    monomial_of: NDArray[np.int64]
    monomials: NDArray[np.int64]  # rows of indices into SCALARS
    stage: int  # the first state vector, which the tape reads
    length: int  # of a state vector


@dataclass(frozen=True, eq=False)
class Layout:
    program: Program
    places: dict[Variable | Constant, slice]  # variables: within the stage
    size: int  # of the work array, without the threads' panels
    flops: int  # of one evaluation, in products and inverses, without padding
    padded_flops: int  # with the zeros that fill each row to whole vectors


class _Tables(NamedTuple):
    """The part of a program that is the same at every size. Places are slot numbers."""

    shapes: NDArray[np.int64]
    operations: NDArray[np.int64]
    operands: NDArray[np.int64]
    weights: NDArray[np.complex128]
    monomial_of: NDArray[np.int64]
    monomials: NDArray[np.int64]


@cache
def _tables(structure: Structure) -> _Tables:
    tape = record(structure)
    shapes = [*tape.temporaries, *(name.shape for name in tape.inputs)]
    rows, end, slot = [], 0, tape.slot
    for kind, target, terms, argument in tape.operations:
        start, end = end, end + len(terms)
        products = start + sum(len(term.operands) == 1 for term in terms)
        is_slope = isinstance(target, Variable)
        rows.append((kind, slot(target), is_slope, 0, 0, start, products, end, argument))
    terms = [term for operation in tape.operations for term in operation.terms]
    distinct = list(dict.fromkeys(term.scalars for term in terms))
    longest = max(map(len, distinct))
    return _Tables(
        np.array(shapes),
        np.array(rows, np.int64),
        np.array([(slot(term.operands[0]), slot(term.operands[-1])) for term in terms]),
        np.array([term.factor for term in terms], complex),
        np.array([distinct.index(term.scalars) for term in terms]),
        np.array([[*map(SCALARS.index, m), *[0] * (longest - len(m))] for m in distinct]),
    )


@cache
def _upcoming_slots(structure: Structure) -> NDArray[np.int64]:
    return np.array(lookahead(record(structure)), np.int64)


def sector_sizes(n_max: int) -> NDArray[np.int64]:
    return np.array([2 * n_max + 1, n_max // 2 * 2 + 1, (n_max + 1) // 2 * 2, 1])


@lru_cache(maxsize=256)
def lay_out(structure: Structure, size: int, dtype: type) -> Layout:
    """`size` is n_max, or the number of coefficients of a series."""
    tape, tables = record(structure), _tables(structure)
    row_sector, column_sector = tables.shapes.T
    is_column = column_sector == COLUMN
    lanes = lanes_of(dtype)
    if structure.shifts is None:
        algebra = Algebra.SERIES
        rows, columns = np.ones_like(row_sector), np.full_like(row_sector, size)
    else:
        algebra = Algebra.MATRICES if size else Algebra.NUMBERS
        heights, widths = sector_sizes(size)[tables.shapes.T]
        rows, columns = np.where(is_column, 1, heights), np.where(is_column, heights, widths)
    strides = np.where(algebra == Algebra.NUMBERS, columns, stride_of(columns, lanes))
    lengths = rows * strides
    first = stride_of(int(columns.max()), lanes) * PIVOT_ROWS + lanes
    starts = first + np.cumsum(lengths) - lengths
    stage = int(starts[-len(tape.variables)])
    length = stride_of(int(lengths[-len(tape.variables) :].sum()), lanes)

    operations = tables.operations.copy()
    kind, target, is_slope, _, _, _, product, end, argument = tables.operations.T
    operations[:, 1] = starts[target] - stage * is_slope
    operations[:, 3], operations[:, 4] = rows[target], columns[target]
    left, right = tables.operands.T
    depths = np.where(is_column[right], -columns[left], columns[left])
    upcoming = np.zeros((0, 0, 2), np.int64)
    if algebra == Algebra.MATRICES:
        upcoming = _upcoming_slots(structure).copy()
        upcoming[..., 0] = starts[upcoming[..., 0]] - stage * upcoming[..., 1]
    by_term = (starts[left], starts[right], depths, upcoming, tables.weights, tables.monomial_of)
    program = Program(int(algebra), operations, *by_term, tables.monomials, stage, length)

    summed = np.concatenate([[0], np.cumsum(abs(depths))])
    inner = summed[end] - summed[product] + (kind == Kind.INVERSE) * rows[target]
    computed_rows = np.where(argument != 0, (rows[target] + 1) // 2, rows[target])
    by_column = 8 * computed_rows * inner
    flops, padded_flops = int(by_column @ columns[target]), int(by_column @ strides[target])
    edges = np.c_[starts, starts + lengths].tolist()
    places = {name: slice(*edges[slot]) for name, slot in tape.inputs.items()}
    return Layout(program, places, stage + STATE_VECTORS * length, flops, padded_flops)
