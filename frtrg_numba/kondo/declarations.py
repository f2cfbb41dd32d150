"""How a quantity that flows is declared: its shape, symmetries, scaling, equilibrium and start.

Each is a stack of Floquet matrices F[v], one for each energy shift v. A *vertex* has such a stack
for each pair of leads 12. The *bar* of a matrix is its conjugated mirror image,
F̄[n, m] = conj(F[-n, -m]). It is a symmetry of the flow because V(t) is real.

`flow/deviation.py` reads the declarations to decide which matrices are stored, and
`flow/expansion.py` reads them for the values at the cutoff Λ_0.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..engine.compiler.system import Pair

L, R = 0, 1
LEADS = (L, R)
PAIRS = ((L, L), (L, R), (R, L), (R, R))


class Equilibrium(NamedTuple):
    """y_eq = factor·constants·function(s), times Û_12 for a vertex and else the unit matrix.

    The names are those of `equilibrium.SCALARS`. Û_12 is 2x_L, 2x_R, or 2√(x_L x_R)·U between the
    leads, where U is the gauge's phase.
    """

    function: str
    factor: complex = 1
    constants: tuple[str, ...] = ()
    odd_in_the_leads: bool = False  # then LR takes +1, RL takes -1, and LL and RR vanish

    def factor_for(self, pair: Pair) -> complex:
        return self.factor * (pair[1] - pair[0]) if self.odd_in_the_leads else self.factor


class BiasTimes(NamedTuple):
    """A start at μ times the start of another variable, or times its derivative by E."""

    variable: str
    derivatives: int = 0


class FieldTimes(NamedTuple):
    """What a magnetic field h adds to a start: factor·h·(the sum of some `equilibrium.SCALARS`)."""

    factor: complex
    scalars: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Declaration:
    # Its shape. If it always stands rightmost in a product, only its column 0 is ever read.
    is_vertex: bool = False
    is_column: bool = False

    # Its symmetries. The first always holds, and the others where `Structure` says so.
    bar_sign: int  # F_21[v] = ± F̄_12[-v]
    parity: int  # if V(t + T/2) = -V(t): F_21[n, m] = ± (-1)^(n-m) F_12[n, m]
    exchange_sign: int = +1  # if x_L = 1/2: F_RR = ± F_LL; with the minus sign, also F_LR = 0
    reverses: bool = True  # if V(-t) = V(t): F_21[v + μ_12] is the transpose of F_12[v]
    # In a magnetic field, the bar and the transpose may lead to another variable.
    bar_of: str | None = None
    reverse_of: str | None = None

    # Its scaling: y = y_eq + u/q, or else y = y_eq + u. Either way u stays of order one.
    scaled: bool = True
    is_energy: bool = False  # and so a multiple of T_K'; any other variable is a pure number

    equilibrium: Equilibrium | None = None  # None if it vanishes there
    # By default it starts at its equilibrium, with the function taken at Λ_0 - iN̂Ω.
    start: BiasTimes | None = None
    field_start: FieldTimes | None = None
    watched_for: str | None = None  # the result whose tolerance its error per step is held to


Declarations = Mapping[str, Declaration]


def coupling_of(pair: Pair) -> str:
    """The scalar in Û_12."""
    return "2√xLxR" if pair[0] != pair[1] else "2xL" if pair[0] == L else "2xR"
