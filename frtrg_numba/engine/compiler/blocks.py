"""Symbolic Floquet matrices as blocks over sectors of the Floquet index.

Usually there is one sector. With the half-period symmetry there are two, the even and the odd
indices, and the blocks that vanish are simply absent, so that no work is spent on them.
"""

from __future__ import annotations

from dataclasses import dataclass, field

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
