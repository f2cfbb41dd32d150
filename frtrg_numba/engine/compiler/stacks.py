"""Symbolic stacks of Floquet matrices, one matrix for each energy shift v.

A stack is a function of v, and is worked out only at the shifts that are asked for. So the
equations can be written once for all v, and nothing is traced that no result needs.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import cache, reduce
from typing import Any

from .blocks import Blocks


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
    """Of stacks, or of operators made of them."""
    listed = list(terms)
    return type(listed[0]).sum(listed)
