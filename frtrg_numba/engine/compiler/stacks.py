"""Symbolic stacks of Floquet matrices, one matrix for each energy shift v.

A stack is a function of v, and is worked out only at the shifts that are asked for. So the
equations can be written once for all v, and nothing is traced that no result needs.

Each matrix is made of `Blocks` over sectors of the Floquet index. Usually there is one sector. With
the half-period symmetry there are two, the even and the odd indices, and the blocks that vanish
are simply absent, so that no work is spent on them.

An `Operator` is a sparse matrix of stacks, for quantities that have further indices. Only entries
that can differ from zero are there, so a product works out which of them meet.
"""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, reduce
from typing import Any

from .symbols import Expression, Shape

ALL, EVEN, ODD, COLUMN = range(4)  # COLUMN holds the index 0 alone


def sector_slice(sector: int, n_max: int) -> slice:
    """The rows of a full matrix that belong to a sector."""
    if sector == COLUMN:
        return slice(n_max, n_max + 1)
    return slice(None) if sector == ALL else slice((n_max + (sector == ODD)) % 2, None, 2)


@dataclass(frozen=True)
class Blocks:
    parts: dict[Shape, Expression] = field(default_factory=dict)

    def __add__(self, other: Blocks) -> Blocks:
        parts = dict(self.parts)
        for shape, part in other.parts.items():
            parts[shape] = parts[shape] + part if shape in parts else part
        return Blocks({shape: part for shape, part in parts.items() if part.terms})

    def __matmul__(self, other: Blocks) -> Blocks:
        result = Blocks()
        for (rows, inner), left in self.parts.items():
            for (other_inner, columns), right in other.parts.items():
                if inner == other_inner:
                    result += Blocks({(rows, columns): left @ right})
        return result

    def times(self, factor: complex, *scalars: str) -> Blocks:
        parts = self.parts.items() if factor else ()
        return Blocks({shape: part.times(factor, *scalars) for shape, part in parts})

    def inverse(self) -> Blocks:
        """The inverse of a block-diagonal matrix."""
        return Blocks({shape: part.inverse() for shape, part in self.parts.items()})

    def bar(self) -> Blocks:
        return Blocks({shape: part.bar() for shape, part in self.parts.items()})

    def transposed(self) -> Blocks:
        """Only for a matrix that has a single sector."""
        return Blocks({shape: part.transposed() for shape, part in self.parts.items()})

    def shifted(self, v: int) -> Blocks:
        return Blocks({shape: part.shifted(v) for shape, part in self.parts.items()})


class Stack:
    """`at(v)` gives the matrix at shift v. Factors to the right are taken at v + `offset`."""

    __array_ufunc__ = None  # lets a NumPy number scale a stack

    def __init__(self, at: Callable[[int], Blocks], offset: int = 0) -> None:
        self.at = cache(at)
        self.offset = offset

    def _each(self, operation: Callable[[Blocks], Blocks]) -> Stack:
        return Stack(lambda v: operation(self.at(v)), self.offset)

    def __matmul__(self, other: Stack) -> Stack:
        return Stack(lambda v: self.at(v) @ other.at(v + self.offset), self.offset + other.offset)

    def __add__(self, other: Stack) -> Stack:
        return total([self, other])

    def __sub__(self, other: Stack) -> Stack:
        return self + -other

    def __neg__(self) -> Stack:
        return -1 * self

    def __rmul__(self, factor: complex) -> Stack:
        return self._each(lambda matrix: matrix.times(factor))

    def times(self, scalar: str) -> Stack:
        """Multiply by one of the scalars that change along the flow."""
        return self._each(lambda matrix: matrix.times(1, scalar))

    def transposed(self) -> Stack:
        """It leads from where this one ends to where it starts."""
        return Stack(lambda v: self.at(v - self.offset).transposed(), -self.offset)

    def inverse(self) -> Stack:
        return self._each(Blocks.inverse)

    @staticmethod
    def sum(terms: Sequence[Stack]) -> Stack:
        return Stack(lambda v: reduce(operator.add, (t.at(v) for t in terms)), terms[0].offset)


def total(terms: Iterable[Any]) -> Any:
    """The sum of stacks, or of operators made of them."""
    listed = list(terms)
    return type(listed[0]).sum(listed)


Position = tuple[Hashable, Hashable]  # a row and a column


class Operator:
    __array_ufunc__ = None  # lets a NumPy number scale an operator

    def __init__(self, entries: dict[Position, Stack]) -> None:
        self.entries = entries

    @staticmethod
    def _gathered(terms: Iterable[tuple[Position, Stack]]) -> Operator:
        by_entry = defaultdict[Position, list[Stack]](list)
        for entry, stack in terms:
            by_entry[entry].append(stack)
        return Operator({entry: Stack.sum(stacks) for entry, stacks in by_entry.items()})

    @staticmethod
    def sum(terms: Sequence[Operator]) -> Operator:
        return Operator._gathered(pair for term in terms for pair in term.entries.items())

    def each(self, operation: Callable[[Stack], Stack]) -> Operator:
        return Operator({entry: operation(stack) for entry, stack in self.entries.items()})

    def __matmul__(self, other: Operator) -> Operator:
        return self._gathered(
            ((row, column), left @ right)
            for (row, inner), left in self.entries.items()
            for (other_inner, column), right in other.entries.items()
            if inner == other_inner
        )

    def __add__(self, other: Operator) -> Operator:
        return self.sum([self, other])

    def __sub__(self, other: Operator) -> Operator:
        return self + -other

    def __neg__(self) -> Operator:
        return -1 * self

    def __rmul__(self, factor: complex) -> Operator:
        return self.each(lambda stack: factor * stack)

    def only(self, wanted: Callable[..., bool]) -> Operator:
        """`wanted` is given a row and a column."""
        return Operator({entry: stack for entry, stack in self.entries.items() if wanted(*entry)})

    def diagonal(self) -> Operator:
        return self.only(lambda row, column: row == column)

    def inverse(self) -> Operator:
        """The operator must be diagonal."""
        return self.each(Stack.inverse)
