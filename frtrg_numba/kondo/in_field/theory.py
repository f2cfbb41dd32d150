"""The `Theory` in a magnetic field."""

import itertools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...core.model import Model
from ...engine.compiler.stacks import Operator
from ...engine.compiler.system import NO_PAIR, Pair
from ...engine.linalg.dense import inverse
from ...engine.linalg.series import ORDER
from ..declarations import PAIRS, Declarations
from ..equilibrium import End
from ..scales import splitting
from .equations import Operators, derivatives
from .variables import COMPONENTS, DOWN, ENTRIES, FIELD_VARIABLES, INDICES, UP

if TYPE_CHECKING:
    from ..flow.deviation import Deviation
    from ..flow.problem import Problem

_HEAT_PER_FIELD = (0.0, 0.2, 0.4)  # r; then the terms in T are about as large as those in h


def _times(matrix: NDArray, column: NDArray) -> NDArray:
    """Without BLAS, whose bits can depend on its number of threads."""
    return (matrix * column).sum(axis=1)


class InField:
    variables: Declarations = FIELD_VARIABLES
    observed_columns: tuple[str, ...] = ("δΓL(•,•)", "ΓL(•,•)", "Γ(0,•)", "δΓ(0,•)")
    observed_matrices: tuple[str, ...] = ("δΓL(•,0)", "ΓL(•,0)", "Γ(0,0)", "δΓ(0,0)")

    # By the benchmark `field`. The sizes leave room for about five times the memory.
    cost, always_fits, largest_in_lanes = 14.0, 13, 18
    has_calibrated_shortcuts = False

    def rates(self, flow: "Deviation") -> dict[str, Any]:
        def operator(name: str, pair: Pair = NO_PAIR, spins: str = "") -> Operator:
            if spins == DOWN + DOWN:
                return -operator(name, pair, UP + UP)
            own = (at for at in ENTRIES.values() if (at.operator, at.spins) == (name, spins))
            return Operator({(at.row, at.column): flow.whole(at.name, pair) for at in own})

        given: dict[str, Any] = {name: operator(name) for name in ("Γ", "W", "δΓ", "Y")}
        for name in ("G", "C"):
            pairs = itertools.product(INDICES, INDICES)
            given[name] = {(i, j): operator(name, (i[0], j[0]), i[1] + j[1]) for i, j in pairs}
        for name, stack in flow.basics.items():
            given[name] = Operator({(m, m): stack for m in COMPONENTS})
        operators = Operators(
            truncated=lambda each: each.each(flow.truncated),
            times_T=lambda each: each.each(flow.times_T),
            **given,
        )
        rates = derivatives(operators, flow.structure.rule)
        return {
            name: {(a, b): rates[of][(a, spins[0]), (b, spins[1])].entries[m, n] for a, b in PAIRS}
            if spins
            else rates[of].entries[m, n]
            for name, (of, m, n, spins) in ENTRIES.items()
        }

    def series(self, integrate: Callable[..., NDArray], thermal: bool) -> tuple[NDArray, tuple]:
        """The field h is a small number like T, but the series have room for only one, τ.

        So they run with h = τ and T = r·τ, for a few ratios r. The term in τ^p is a polynomial in
        r², whose coefficients then follow; they are those of T^0·h^p, T²·h^(p-2) and T⁴·h^(p-4).
        """
        if not thermal:
            return integrate(heat=0, field=1), tuple((0, of_h) for of_h in range(ORDER + 1))
        runs = [integrate(heat=ratio, field=1) for ratio in _HEAT_PER_FIELD]
        powers, terms = [], []
        for order in range(ORDER + 1):
            squares = np.square(_HEAT_PER_FIELD[: 1 + order // 2])
            for half, weights in enumerate(np.linalg.inv(np.vander(squares, increasing=True))):
                powers.append((2 * half, order - 2 * half))
                terms.append(sum(w * run[order] for w, run in zip(weights, runs, strict=False)))
        return np.array(terms), tuple(powers)

    def read_out(
        self, observed: dict[str, NDArray], problem: "Problem", scale: float, end: End
    ) -> dict[str, NDArray]:
        """The current depends on the dot's polarisation s. With R = (Γ^0 - iN̂Ω)^-1,

            s = ⟨σ_z⟩ = -R Γ(0,•)              δs = -R (δΓ(0,•) + δΓ^0 s)
            I = Γ^L(•,•) + Γ^L(•,0) s          G = π (δΓ^L(•,•) + δΓ^L(•,0) s + Γ^L(•,0) δs)

        The theory's s is 18 to 29% too small, so it serves only here and is no result.
        """
        n_max, q = len(observed["Γ(0,•)"]) - 1, math.exp(end.s) + scale
        u = (
            observed
            | {  # of each column, only the half n ≥ 0 is given
                name: np.append(observed[name][:0:-1].conj(), observed[name])
                for name in self.observed_columns
            }
        )
        diagonal = math.exp(end.s) - end.offset - 1j * problem.omega * np.arange(-n_max, n_max + 1)
        R = inverse(u["Γ(0,0)"] + np.diag(diagonal))
        s = -_times(R, u["Γ(0,•)"])
        δs = -_times(R, u["δΓ(0,•)"] + _times(u["δΓ(0,0)"], s)) / q
        δΓL = u["δΓL(•,•)"] + _times(u["δΓL(•,0)"], s) + _times(u["ΓL(•,0)"], δs)
        ΓL = u["ΓL(•,•)"] + _times(u["ΓL(•,0)"], s)
        return {"δΓL": δΓL[n_max:], "ΓL": ΓL[n_max:], "Γ": u["Γ(0,0)"][n_max:, n_max]}

    def peaks(self, model: Model) -> tuple[float, ...]:
        return splitting(model), -splitting(model)
