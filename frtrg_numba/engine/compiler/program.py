"""A tape laid out in one work array, as the tables that the kernels read.

The work array holds, in this order: scratch space for inverses, the temporaries, the constants,
and eight *state vectors*. A state vector has all variables, one after the other. The tape reads
the first, the *stage*, and writes its slope to one of the later ones.

A matrix is stored row by row, and each row is padded with zeros to whole SIMD vectors. A single
column is stored like one row. A number, or the coefficients of a series, take the place of a matrix
in the other two algebras, so that one tape serves all three.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...system.process import seldom_collecting
from ..linalg.cache import remembered
from ..linalg.dense import lanes_of, stride_of
from ..linalg.inverse import PIVOT_ROWS
from ..linalg.jit import own_cache
from ..linalg.product import NO_BAND, PANEL_BYTES, banded_share
from .stacks import COLUMN
from .symbols import NodeKind
from .system import Constant, SystemKey, Variable
from .tape import lookahead, record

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
    monomials: NDArray[np.int64]  # rows of indices into the scalars
    stage: int  # the first state vector, which the tape reads
    length: int  # of a state vector
    band: int  # products may leave out what lies further from the diagonal


@dataclass(frozen=True, eq=False)
class Layout:
    program: Program
    places: dict[Variable | Constant, slice]  # variables: within the stage
    size: int  # of the work array, without the threads' panels
    flops: int  # of one evaluation, in products and inverses, without padding
    extent: int  # n_max, or the number of coefficients of a series
    scalars: int

    def padded_flops(self, dtype: type) -> int:
        """With the zeros that fill each row to whole vectors."""
        return _flops(self.program, lanes_of(dtype))


def _flops(program: Program, lanes: int = 1) -> int:
    kind, _, _, rows, columns, _, product, end, own_bar = program.operations.T
    share = banded_share(program.band / int(columns.max()))
    summed = np.append(0, np.cumsum(np.where(program.depths < 0, -1, share) * program.depths))
    inner = summed[end] - summed[product] + (kind == NodeKind.INVERSE) * rows
    return int(
        8 * np.where(own_bar != 0, (rows + 1) // 2, rows) * inner @ stride_of(columns, lanes)
    )


class Tables(NamedTuple):
    """The part of a program that is the same at every size. Places are slot numbers."""

    shapes: NDArray[np.int64]
    operations: NDArray[np.int64]
    operands: NDArray[np.int64]
    weights: NDArray[np.complex128]
    monomial_of: NDArray[np.int64]
    monomials: NDArray[np.int64]
    upcoming: NDArray[np.int64]
    inputs: dict[Variable | Constant, int]
    variables: int  # how many; they have the last slots
    distances: list[int]  # by term
    symmetric: list[bool]  # by operation: whether its result equals its transpose


@cache
def tables_of(source: SystemKey) -> Tables:
    """Tracing can take seconds, so its result is kept beside the compiled kernels."""
    with seldom_collecting():  # no symbol is garbage, and searching them took 80% of the time
        return remembered(own_cache() / "tapes", source, partial(_traced_tables, source))


def _traced_tables(source: SystemKey) -> Tables:
    tape = record(source)
    shapes = [*tape.temporaries, *(name.shape for name in tape.inputs)]
    rows, end, slot = [], 0, tape.slot
    for kind, target, terms, argument in tape.operations:
        start, end = end, end + len(terms)
        products = start + sum(len(term.operands) == 1 for term in terms)
        is_slope = isinstance(target, Variable)
        rows.append((kind, slot(target), is_slope, 0, 0, start, products, end, argument))
    terms = [term for operation in tape.operations for term in operation.terms]
    distinct = list(dict.fromkeys(term.scalars for term in terms))
    longest = max(1, *map(len, distinct))
    return Tables(
        np.array(shapes),
        np.array(rows, np.int64),
        np.array([(slot(term.operands[0]), slot(term.operands[-1])) for term in terms]),
        np.array([term.factor for term in terms], complex),
        np.array([distinct.index(term.scalars) for term in terms]),
        np.array([[*map(source.scalars.index, m), *[0] * (longest - len(m))] for m in distinct]),
        np.array(lookahead(tape), np.int64),
        tape.inputs,
        len(tape.variables),
        tape.distances(),
        [operation.target in tape.symmetric for operation in tape.operations],
    )


def sector_sizes(n_max: int) -> NDArray[np.int64]:
    return np.array([2 * n_max + 1, n_max // 2 * 2 + 1, (n_max + 1) // 2 * 2, 1])


@lru_cache(maxsize=256)
def lay_out(source: SystemKey, size: int, dtype: type, band: int = NO_BAND) -> Layout:
    """`size` is n_max, or the number of coefficients of a series."""
    tables = tables_of(source)
    row_sector, column_sector = tables.shapes.T
    is_column = column_sector == COLUMN
    lanes = lanes_of(dtype)
    if source.is_series:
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
    stage = int(starts[-tables.variables])
    length = stride_of(int(lengths[-tables.variables :].sum()), lanes)

    operations = tables.operations.copy()
    target, is_slope = tables.operations[:, 1:3].T
    operations[:, 1] = starts[target] - stage * is_slope
    operations[:, 3], operations[:, 4] = rows[target], columns[target]
    left, right = tables.operands.T
    depths = np.where(is_column[right], -columns[left], columns[left])
    upcoming = np.zeros((0, 0, 2), np.int64)
    if algebra == Algebra.MATRICES:
        upcoming = tables.upcoming.copy()
        upcoming[..., 0] = starts[upcoming[..., 0]] - stage * upcoming[..., 1]
    by_term = (starts[left], starts[right], depths, upcoming, tables.weights, tables.monomial_of)
    program = Program(int(algebra), operations, *by_term, tables.monomials, stage, length, band)

    edges = np.c_[starts, starts + lengths].tolist()
    places = {name: slice(*edges[slot]) for name, slot in tables.inputs.items()}
    elements = stage + STATE_VECTORS * length
    return Layout(program, places, elements, _flops(program), size, len(source.scalars))
