"""What is really integrated: the deviation u from equilibrium, less all that symmetry supplies.

This module stands between the equations, which speak of whole quantities y, and the compiler,
which asks for the slope of each stored matrix. It does two things.

1. It changes the variable. With s = ln λ and q = λ + the drive's scale, each quantity is
   y = y_eq(s) + u/q, so that

       du/ds = q·dΛ/ds·(y' - y_eq') + (λ/q)·u.

   Variables that are not `scaled` take no factor q. Integrating y itself would lose seven digits,
   since Γ falls from 5e7 to 5.
2. It applies the symmetries of `declarations.py`. Where the equations read a matrix that is the
   image of another, they get an expression for that image, and only the other one is stored.

All of this runs on symbols, once for each `Structure`.
"""

from functools import cache
from typing import Any, NamedTuple

from ...engine.compiler.stacks import ALL, COLUMN, EVEN, ODD, Blocks, Stack
from ...engine.compiler.symbols import Expression, Graph, Shape
from ...engine.compiler.system import NO_PAIR, Constant, Pair, Variable
from ..declarations import L, R, coupling_of
from ..equilibrium import derivative_of
from ..gate import scalars_with
from ..theory import Theory
from ..thermal import Rule


class Structure(NamedTuple):
    """All that decides which operations an evaluation consists of."""

    theory: Theory
    scheme: str
    shifts: int | None  # None: power series in place of matrices, which need no truncation
    equal_leads: bool  # x_L = 1/2
    half_period: bool = False  # V(t + T/2) = -V(t), so that even and odd indices form blocks
    nodes: int = 0  # of the exact frequency integral
    trimmed: bool = False  # drops the vertex that leads out of the stack, a tenth of the work
    rule: Rule | None = None  # for T > 0
    reversible: bool = False  # V(-t) = V(t), so that the transpose of F_12[v] is F_21[v + μ_12]
    gate_terms: int = 0  # of the Chebyshev series that then stands for each function of equilibrium
    has_phase: bool = True  # the vertices between the leads have a factor U that may not be 1

    @property
    def is_series(self) -> bool:
        return self.shifts is None

    @property
    def scalars(self) -> tuple[str, ...]:
        return scalars_with(self.gate_terms)

    @property
    def diagonal_constants(self) -> tuple[str, ...]:
        return "1", "N"

    def trace(self) -> "Deviation":
        return Deviation(self)


class Deviation:
    """Builds du/ds for any variable, and finds on the way which others it depends on."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.graph = structure, Graph()
        self.stored, self._declared = cache(self._stored), structure.theory.variables
        self._function = cache(self._new_function)
        self._rank = {name: rank for rank, name in enumerate(self._declared)}
        one = self._constant("1")
        energy, step = self._constant("N", bar_sign=-1), self._constant("M")
        self.basics: dict[str, Any] = {
            "one": Stack(lambda _: one),
            # The scalar Γ_eq has no value: it cancels in Λ + Γ, the only place where either stands.
            "Λ": Stack(lambda _: self._function("λ", False) + one.times(-1, "Γ")),
            "X": Stack(lambda v: energy + step.times(self._clamp(v))),
        }
        self._rates = structure.theory.rates(self)

    def observed(self) -> list[Variable]:
        """The variables that results are read from."""
        names = self.structure.theory.observed_columns + self.structure.theory.observed_matrices
        blocks = (self.stored(name, NO_PAIR, 0) for name in names)
        return [node.detail for b in blocks for part in b.parts.values() for node, _ in part.terms]

    def slope(self, variable: Variable) -> Expression:
        """du/ds."""
        name, pair, v, shape = variable
        rate = self._rates[name]
        full = (rate[pair] if isinstance(rate, dict) else rate).at(v)
        slope = (full + self._equilibrium(name, pair, derivative=True).times(-1)).times(1, "dΛ/ds")
        if self._declared[name].scaled:
            slope = slope.times(1, "q") + self.stored(name, pair, v).times(1, "λ", "1/q")
        return slope.parts[shape]

    def truncated(self, stack: Stack) -> Stack:
        return Stack(lambda v: stack.at(self._clamp(v, stack.offset)), stack.offset)

    def times_T(self, stack: Stack) -> Stack:
        if self.structure.is_series:  # T is one of the small quantities
            return Stack(lambda _: self._constant("T")) @ stack
        return stack.times("T")

    def _clamp(self, v: int, offset: int = 0) -> int:
        """The shift that stands in for v. Beyond the stack, that is the outermost one."""
        if (limit := self.structure.shifts) is None:
            return v
        offset *= self.structure.trimmed
        return max(-limit - min(offset, 0), min(limit - max(offset, 0), v))

    def whole(self, name: str, pair: Pair = NO_PAIR) -> Stack:
        """y, as the equations read it."""
        rest, offset = self._equilibrium(name, pair), pair[1] - pair[0]
        scalars = ("1/q",) if self._declared[name].scaled else ()
        return Stack(
            lambda v: rest + self.stored(name, pair, self._clamp(v, offset)).times(1, *scalars),
            offset,
        )

    def _stored(self, name: str, pair: Pair, v: int) -> Blocks:
        """u, in terms of the variables that are really stored."""
        declared, (a, b) = self._declared[name], pair
        mirror, reverse = declared.bar_of or name, declared.reverse_of or name
        is_second = self._rank[mirror] < self._rank[name]
        if self.structure.is_series and v != 0:
            return self.stored(name, pair, 0).shifted(v)
        if self.structure.equal_leads and declared.exchange_sign < 0 and a != b:
            return Blocks()
        if self.structure.equal_leads and pair == (R, R):
            return self.stored(name, (L, L), v).times(declared.exchange_sign)
        if pair == (R, L) or (a == b and (is_second or (mirror == name and v < 0))):
            return self.stored(mirror, (b, a), -v).bar().times(declared.bar_sign)
        reverses = self.structure.reversible and declared.reverses
        if reverses and (v < 0 if a != b else self._first_rank(reverse) < self._rank[name]):
            return self.stored(reverse, (b, a), v + b - a).transposed()

        # No symmetry leads on to another stack. One may still map its blocks.
        parts = {}
        for shape, parity in self._shapes(declared.is_column):
            own_bar = declared.bar_sign if a == b and v == 0 else None
            if parity:
                if a == b and parity != declared.parity:
                    continue  # this block equals minus itself
                own_bar = declared.bar_sign * declared.parity * parity
                if is_second:
                    parts[shape] = self.stored(mirror, pair, v).parts[shape].bar().times(own_bar)
                    continue
            variable, symmetric = Variable(name, pair, v, shape), a == b and reverse == name
            own_bar = own_bar if mirror == name else None
            parts[shape] = self.graph.input(variable, shape, own_bar, reverses and symmetric)
        return Blocks(parts)

    def _first_rank(self, name: str) -> int:
        """Of a variable or its bar, whichever is declared first."""
        return min(self._rank[name], self._rank[self._declared[name].bar_of or name])

    def _shapes(self, column: bool) -> list[tuple[Shape, int | None]]:
        """The blocks of a matrix, each with (-1)^(n-m) if that is the same throughout."""
        column = column and not self.structure.is_series
        if not self.structure.half_period:
            return [((ALL, COLUMN if column else ALL), None)]
        return [
            ((rows, columns), 1 if (rows == ODD) == (columns == ODD) else -1)
            for rows in (EVEN, ODD)
            for columns in ((COLUMN,) if column else (EVEN, ODD))
        ]

    def _constant(self, name: str, column: bool = False, bar_sign: int = 1) -> Blocks:
        """The matrix "1", "N" (N̂Ω - i·`End.offset`), "M" (dX/dv), "U", "T", or a gate's "T_k"."""
        return Blocks(
            {
                shape: self.graph.input(
                    Constant(name, shape),
                    shape,
                    parity if name == "U" else bar_sign,
                    self.structure.reversible,
                )
                for shape, parity in self._shapes(column)
                if name == "U" or parity != -1
            }
        )

    def _new_function(self, name: str, column: bool) -> Blocks:
        """A function of equilibrium, as a matrix."""
        one = self._constant("1", column)
        if not self.structure.gate_terms or name == "Γ":
            return one.times(1, name)
        series = one.times(1, f"{name}_0")
        for k in range(1, self.structure.gate_terms):
            series += self._constant(f"T_{k}", column).times(1, f"{name}_{k}")
        # As one node, so that it is summed once and not wherever it is used.
        return Blocks({shape: part.summed() for shape, part in series.parts.items()})

    def _equilibrium(self, name: str, pair: Pair, derivative: bool = False) -> Blocks:
        """y_eq, or its derivative by Λ."""
        declared, structure = self._declared[name], self.structure
        column = declared.is_column
        matrix = one = self._constant("1", column)
        if declared.is_vertex and pair[0] != pair[1] and structure.has_phase:
            U = self._constant("U", column)
            matrix = U if pair == (L, R) else U.bar()
        if (value := declared.equilibrium) is None:
            return Blocks()
        function, constant = derivative_of(value.function) if derivative else (value.function, 0)
        if matrix is one:
            matrix = self._function(function, column) + one.times(constant)
        elif structure.gate_terms:
            matrix = self._function(function, False) @ matrix
        else:
            matrix = matrix.times(1, function)
        same_as = (L, L) if structure.equal_leads and pair == (R, R) else pair
        couplings = [coupling_of(same_as)] * declared.is_vertex
        return matrix.times(value.factor_for(pair), *couplings, *value.constants)
