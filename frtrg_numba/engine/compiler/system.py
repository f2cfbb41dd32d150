"""What the compiler needs to know of a system of matrix equations."""

from typing import NamedTuple, Protocol

from .symbols import Expression, Graph, Shape

Pair = tuple[int, int]
NO_PAIR = (0, 0)  # a quantity without indices behaves like a diagonal element


class Variable(NamedTuple):
    """One stored block of the state."""

    family: str
    pair: Pair
    shift: int
    shape: Shape

    @property
    def distance(self) -> int:
        """From the shift 0, in half shifts. A pair ab stands between v and v + b - a."""
        return abs(2 * self.shift + self.pair[1] - self.pair[0])


class Constant(NamedTuple):
    """One block of a matrix that does not change."""

    name: str
    shape: Shape


class System(Protocol):
    graph: Graph

    def observed(self) -> list[Variable]:
        """The variables that results are read from."""

    def slope(self, variable: Variable) -> Expression: ...


class SystemKey(Protocol):
    """Names a system. Equal sources share a tape, which is cached under their pickle."""

    def __hash__(self) -> int: ...

    @property
    def is_series(self) -> bool:
        """Whether the symbols stand for power series, not for matrices."""

    @property
    def scalars(self) -> tuple[str, ...]:
        """The names of the real factors, in the order that they are written. The first is 1."""

    @property
    def diagonal_constants(self) -> tuple[str, ...]: ...

    def trace(self) -> System: ...
