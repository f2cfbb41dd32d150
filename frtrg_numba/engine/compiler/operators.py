"""Sparse matrices whose entries are stacks, for quantities that have further indices.

Only entries that can differ from zero are there, so a product works out which of them meet. The
equations need not list the blocks of their quantities.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from .stacks import Stack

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
        """Of a diagonal operator."""
        return self.each(Stack.inverse)
