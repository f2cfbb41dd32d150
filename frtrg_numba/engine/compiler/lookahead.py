"""Which matrices to fetch into the cache while each product runs.

From N = 41 on, an evaluation outgrows the level 2 cache, and a product leaves the memory idle.
"""

from typing import NamedTuple

from ..linalg.product import NOTHING_UPCOMING
from .blocks import COLUMN
from .symbols import Node
from .system import Variable
from .tape import Tape

_FETCHED = len(NOTHING_UPCOMING)  # matrices for each product
_STILL_CACHED = 6  # terms since the last use


class Matrix(NamedTuple):
    slot: int
    is_slope: bool


def lookahead(tape: Tape) -> list[list[Matrix]]:
    """By term: of the matrices needed up to the next product, those left unused for longest."""

    def matrix(name: Node | Variable) -> Matrix:
        return Matrix(tape.slot(name), isinstance(name, Variable))

    terms = [(term.operands, op.target) for op in tape.operations for term in op.terms]
    used = [
        [matrix(name) for name in (*operands, target) if name.shape[1] != COLUMN]
        for operands, target in terms
    ]
    # Each was last used by the evaluation before this one, or earlier.
    last_use = {m: index - len(used) for index, some in enumerate(used) for m in some}
    idle_by_term: list[dict[Matrix, int]] = [{} for _ in terms]
    idle: dict[Matrix, int] = {}
    for index, matrices in enumerate(used):
        for needed in matrices:
            if index - last_use[needed] > _STILL_CACHED:
                idle[needed] = index - last_use[needed]
            last_use[needed] = index
        if len(matrices) == 3:  # a product of whole matrices
            idle = idle_by_term[index]
    ranked = (sorted(idle, key=idle.__getitem__, reverse=True) for idle in idle_by_term)
    at_hand = ([matrix(operands[-1])] * _FETCHED for operands, _ in terms)  # fills up short lists
    return [(cold + warm)[:_FETCHED] for cold, warm in zip(ranked, at_hand, strict=True)]
