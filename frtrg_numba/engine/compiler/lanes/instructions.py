"""The instructions of `machine.py`: a sum over a list of elements, and a product by tiles.

A matrix is stored row by row, and a column stands where it would in a whole matrix. Either can be
read through a *view*, as its transpose or its bar, so that those are never copied.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...linalg.lanes import GROUP

SUM, PRODUCT = range(2)
UNITY, STEP = -1, -2  # two monomials behind those of the tape: 1, and the size of the step


class Code(NamedTuple):
    """What the kernel reads. Addresses and offsets count complex numbers in the work array."""

    # Rows of: kind, target, is a slope, first term, first swapped term, end of the terms, the
    # first element or tile, their end, and the row stride of a product's target.
    instructions: NDArray[np.int64]
    # Rows of: source, is a slope, monomial, and then in a sum where its list of elements starts;
    # in a product, whose terms are the two matrices, the strides of its rows and columns.
    terms: NDArray[np.int64]
    weights: NDArray  # a vector for each term, which acts position by position
    offsets: NDArray[np.int32]  # the lists of elements
    tiles: NDArray[np.int32]
    monomials: NDArray[np.int64]  # rows of indices into the scalars, behind which stands the step
    # Rows of: first instruction, end, and where slopes go. For the start; and then for each stage
    # of each step the tape, and the sums that follow it. The last step's rows serve all later ones.
    routines: NDArray[np.int64]
    inputs: int  # where the kernel puts them
    outputs: int  # and where it finds those
    factors: int  # scratch space, behind the monomials' vectors at 0


class Operand(NamedTuple):
    """A matrix with its factor. Here addresses count elements."""

    source: int
    weight: complex = 1
    monomial: int = UNITY
    is_slope: bool = False  # then `source` counts from the start of the present slope
    transposed: bool = False
    bar: bool = False
    read: NDArray | None = None  # in a sum: the elements to take, if they are not the target's


def listed(offsets: NDArray) -> NDArray:
    """Filled up to whole groups. The last is repeated within its own group, which does no harm."""
    return np.append(offsets, offsets[-1:].repeat(-len(offsets) % GROUP))


class _Pool:
    """Arrays that are joined in the end. Each is kept once, and known by its identity."""

    def __init__(self) -> None:
        self.arrays: list[NDArray] = []
        self._starts, self._length = dict[int, int](), 0

    def start(self, array: NDArray) -> int:
        if id(array) not in self._starts:
            self._starts[id(array)] = self._length
            self._length += len(array)
            self.arrays.append(array)
        return self._starts[id(array)]


class CodeWriter:
    """Collects instructions for matrices of one size, and hands out their memory."""

    def __init__(self, size: int, monomials: NDArray, scalars: int, most_terms: int) -> None:
        self.size, self.elements = size, 0
        self._monomials = np.pad(monomials, ((0, 2), (0, 0)))
        self._monomials[STEP, 0] = scalars
        self.reserve(len(self._monomials))
        self._factors = self.reserve(2 * most_terms)
        self._instructions: list[tuple[int, ...]] = []
        self._terms: list[tuple[int, ...]] = []
        self._weights: list[complex] = []  # those of the real and of the imaginary position
        self._offsets, self._tiles = _Pool(), _Pool()
        self._viewed: dict[tuple[int, bool, bool], NDArray] = {}

    def __len__(self) -> int:
        return len(self._instructions)

    def reserve(self, elements: int) -> int:
        self.elements += elements
        return self.elements - elements

    def _read(self, term: Operand, elements: NDArray) -> NDArray:
        if term.read is not None or not (term.transposed or term.bar):
            return elements if term.read is None else term.read
        if (key := (id(elements), term.transposed, term.bar)) not in self._viewed:
            start, down, across = self._strides(term._replace(source=0))
            self._viewed[key] = start + elements // self.size * down + elements % self.size * across
        return self._viewed[key]

    def _strides(self, term: Operand) -> tuple[int, int, int]:
        """Where element [0, 0] of the view is, and the steps to the next row and column."""
        down, across = (1, self.size) if term.transposed else (self.size, 1)
        if term.bar:
            return term.source + self.size**2 - 1, -down, -across
        return term.source, down, across

    def sum(self, target: Operand, elements: NDArray, terms: Sequence[Operand]) -> None:
        """The elements come from `listed`. Without terms, they are cleared."""
        if not len(elements):
            return
        first, start = len(self._terms), self._offsets.start(elements)
        real = [term for term in terms if term.weight.real]
        imaginary = [term for term in terms if term.weight.imag]
        for term in (*real, *imaginary):
            read = self._offsets.start(self._read(term, elements))
            self._terms.append((term.source, term.is_slope, term.monomial, read, 0))
        # A bar changes the sign of the imaginary part. A factor i swaps the parts, with a sign.
        self._weights += [t.weight.real * (1 - 1j if t.bar else 1 + 1j) for t in real]
        self._weights += [t.weight.imag * (1 + 1j if t.bar else -1 + 1j) for t in imaginary]
        spans = first, first + len(real), len(self._terms), start, start + len(elements)
        self._instructions.append((SUM, target.source, target.is_slope, *spans, 0))

    def product(
        self,
        target: Operand,
        tiles: NDArray,
        a: Operand,
        b: Operand,
        strides: tuple[int, int] | None = None,
    ) -> None:
        """It takes the monomial of `a`. `strides` are those of the rows of A, and of B and C, if
        they are no square matrices."""
        first, start = len(self._terms), self._tiles.start(tiles)
        for term, row_stride in zip((a, b), strides or (0, 0), strict=True):
            source, down, across = self._strides(term)
            self._terms.append((source, False, a.monomial, row_stride or down, across))
        # These turn the sums of `linalg.lanes` into the product, with the signs of any bars.
        factor, of_a, of_b = (a.weight * b.weight).real, 1 - 2 * a.bar, 1 - 2 * b.bar
        self._weights += [factor * complex(1, of_a), factor * complex(-of_a * of_b, of_b)]
        spans = first, first + 2, first + 2, start, start + len(tiles)
        stride = strides[1] if strides else self.size
        self._instructions.append((PRODUCT, target.source, target.is_slope, *spans, stride))

    def code(self, dtype: type, lanes: int, routines: list, inputs: int, outputs: int) -> Code:
        instructions, terms = np.array(self._instructions), np.array(self._terms)
        terms[:, 2] %= len(self._monomials)
        terms[terms[:, 4] != 0, 3:] *= lanes  # those of products
        return Code(
            instructions * [1, lanes, 1, 1, 1, 1, 1, 1, lanes],
            terms * [lanes, 1, lanes, 1, 1],
            np.repeat(np.array(self._weights, dtype), lanes),
            (np.concatenate(self._offsets.arrays) * lanes).astype(np.int32),
            np.concatenate(self._tiles.arrays).astype(np.int32),
            self._monomials,
            np.array(routines) * [1, 1, lanes],
            *(lanes * place for place in (inputs, outputs, self._factors)),
        )
