"""What is integrated: the deviation u from equilibrium, less all that symmetry supplies.

Each quantity is y = y_eq(s) + u/q, with s = ln λ and q = λ + the drive's scale, so that

    du/ds = q·dΛ/ds·(y' - y_eq') + (λ/q)·u.

Γ and the observables take no factor q. Integrating y itself would lose seven digits of Γ.
"""

import math
from functools import cache
from typing import NamedTuple

from ..compiler.blocks import ALL, COLUMN, EVEN, ODD, Blocks
from ..compiler.stacks import Stack
from ..compiler.symbols import Expression, Graph, Shape
from ..compiler.system import NO_PAIR, Constant, Pair, Variable
from .equations import PAIRS, SCHEMES, Fields, L, R, derivatives
from .equilibrium import SCALARS
from .thermal import Rule


class Structure(NamedTuple):
    """All that decides which operations an evaluation consists of."""

    scheme: str
    shifts: int | None  # None: power series in place of matrices, which need no truncation
    equal_leads: bool
    half_period: bool = False
    nodes: int = 0
    trimmed: bool = False  # drops the vertex that leads out of the stack, a tenth of the work
    rule: Rule | None = None  # for T > 0
    reversible: bool = False  # V(-t) = V(t), so that the transpose of F_12[v] is F_21[v + μ_12]

    @property
    def is_series(self) -> bool:
        return self.shifts is None

    @property
    def scalars(self) -> tuple[str, ...]:
        return SCALARS

    def trace(self) -> "Deviation":
        return Deviation(self)


class Family(NamedTuple):
    bar_sign: int  # F_21[v] = ± bar F_12[-v]
    parity: int  # F_21[n, m] = ± (-1)^(n-m) F_12[n, m], with the half-period symmetry
    scaled: bool = True  # takes the factor q
    column: bool = False  # always stands rightmost, so only its column 0 is ever read
    reverses: bool = True  # has the symmetry of a reversible drive


FAMILIES = {
    "Γ": Family(+1, +1, scaled=False),
    "W": Family(+1, +1),
    "G": Family(+1, +1),
    "K": Family(-1, +1, column=True, reverses=False),
    "C": Family(-1, -1, reverses=False),
    "A": Family(-1, -1),
    "δΓ": Family(+1, -1),
    "δΓL": Family(+1, +1, scaled=False, column=True, reverses=False),
    "ΓL": Family(+1, -1, scaled=False, column=True, reverses=False),
    "Y": Family(-1, -1, column=True, reverses=False),
}
VERTICES = "GKCA"


class Deviation:
    """Builds du/ds for any variable, and finds on the way which others it depends on."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.graph = structure, Graph()
        self.stored = cache(self._stored)
        one = self._constant("1")
        energy, step = self._constant("N", bar_sign=-1), self._constant("M")
        fields = Fields(
            one=Stack(lambda _: one),
            Λ=Stack(lambda _: one.times(1, "λ") + one.times(-1, "Γ")),
            X=Stack(lambda v: energy + step.times(self._clamp(v))),
            Γ=self._field("Γ"),
            W=self._field("W"),
            δΓ=self._field("δΓ"),
            Y=self._field("Y"),
            truncated=lambda stack: Stack(
                lambda v: stack.at(self._clamp(v, stack.offset)), stack.offset
            ),
            times_T=self._times_T,
            reversible=structure.reversible,
            **{name: {ab: self._field(name, ab) for ab in PAIRS} for name in VERTICES},
        )
        self._rates = derivatives(
            fields, SCHEMES[structure.scheme], structure.nodes, structure.rule
        )

    def observed(self) -> list[Variable]:
        """The variables that results are read from."""
        blocks = (self.stored(name, NO_PAIR, 0) for name in ("δΓL", "ΓL", "Γ"))
        return [node.detail for b in blocks for part in b.parts.values() for node, _ in part.terms]

    def slope(self, variable: Variable) -> Expression:
        """du/ds."""
        name, pair, v, shape = variable
        rate = self._rates[name]
        full = (rate[pair] if isinstance(rate, dict) else rate).at(v)
        slope = (full + self._equilibrium(name, pair, "'").times(-1)).times(1, "dΛ/ds")
        if FAMILIES[name].scaled:
            slope = slope.times(1, "q") + self.stored(name, pair, v).times(1, "λ", "1/q")
        return slope.parts[shape]

    def _times_T(self, stack: Stack) -> Stack:
        if self.structure.is_series:  # T is one of the small quantities
            return Stack(lambda _: self._constant("T")) @ stack
        return stack.times("T")

    def _clamp(self, v: int, offset: int = 0) -> int:
        if (limit := self.structure.shifts) is None:
            return v
        offset *= self.structure.trimmed
        return max(-limit - min(offset, 0), min(limit - max(offset, 0), v))

    def _field(self, name: str, pair: Pair = NO_PAIR) -> Stack:
        rest, offset = self._equilibrium(name, pair), pair[1] - pair[0]
        scalars = ("1/q",) if FAMILIES[name].scaled else ()
        return Stack(
            lambda v: rest + self.stored(name, pair, self._clamp(v, offset)).times(1, *scalars),
            offset,
        )

    def _stored(self, name: str, pair: Pair, v: int) -> Blocks:
        """u, in terms of the variables that are really stored."""
        family, (a, b) = FAMILIES[name], pair
        if self.structure.shifts is None and v != 0:
            return self.stored(name, pair, 0).shifted(v)
        if self.structure.equal_leads and name == "A" and a != b:
            return Blocks()
        if self.structure.equal_leads and pair == (R, R):
            return self.stored(name, (L, L), v).times(-1 if name == "A" else 1)
        if pair == (R, L) or (a == b and v < 0):
            return self.stored(name, (b, a), -v).bar().times(family.bar_sign)
        reverses = self.structure.reversible and family.reverses
        if reverses and v < 0:
            return self.stored(name, (b, a), v + 1).transposed()
        parts = {}
        for shape, parity in self._shapes(family.column):
            sign = family.bar_sign if a == b and v == 0 else None
            if parity:
                if a == b and parity != family.parity:
                    continue
                sign = family.bar_sign * family.parity * parity
            variable = Variable(name, pair, v, shape)
            parts[shape] = self.graph.input(variable, shape, sign, reverses and a == b)
        return Blocks(parts)

    def _shapes(self, column: bool) -> list[tuple[Shape, int | None]]:
        """The blocks of a matrix, each with (-1)^(n-m) if that is the same throughout."""
        column = column and self.structure.shifts is not None
        if not self.structure.half_period:
            return [((ALL, COLUMN if column else ALL), None)]
        return [
            ((rows, columns), 1 if (rows == ODD) == (columns == ODD) else -1)
            for rows in (EVEN, ODD)
            for columns in ((COLUMN,) if column else (EVEN, ODD))
        ]

    def _constant(self, name: str, column: bool = False, bar_sign: int = 1) -> Blocks:
        """The matrix "1", "N" (N̂Ω - i·head start), "M" (dX/dv), "U" or "T"."""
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

    def _equilibrium(self, name: str, pair: Pair, prime: str = "") -> Blocks:
        """y_eq, or y_eq' if `prime` is "'"."""
        one, (a, b) = self._constant("1", FAMILIES[name].column), pair
        if a == b:
            coupling = one.times(1, "2xL" if a == L or self.structure.equal_leads else "2xR")
        elif self.structure.reversible:  # which comes with the potential gauge, where U = 1
            coupling = one.times(1, "2√xLxR")
        else:
            U = self._constant("U", FAMILIES[name].column)
            coupling = (U if a == L else U.bar()).times(1, "2√xLxR")
        match name:
            case "Γ":
                return one.times(1, "W") + one.times(-1) if prime else one.times(1, "Γ")
            case "W":
                return one.times(1, "W" + prime)
            case "G":
                return coupling.times(-1, "J" + prime)
            case "K":
                return coupling.times(1j * math.pi, "j²" + prime)
            case "C":
                return coupling.times(b - a, "M" + prime)
            case "δΓL":
                return one.times(0.75 * math.pi, "2xL", "2xR", "j²" + prime)
        return Blocks()
