"""The RG equations in a magnetic field, at next-to-leading order.

They are our own derivation, from the paper's section "General RG equations", and are less accurate
than those without a field. Compare this file with the section "Equations" of docs/field.md.

A vertex index is a lead and a spin, 1 = (α, σ). Each symbol is an `Operator` on the dot, whose
entries are stacks as at zero field. `variables.py` lists those entries. The field itself enters
only through the start of Γ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from ...engine.compiler.stacks import Operator, total
from ..declarations import L, R
from ..joins import AtFrequency, Vertex, crossed, direct, loop, plus, times
from ..thermal import Rule, ThermalTerm, propagators
from .variables import DOWN, UNIT, UP, Index


@dataclass(frozen=True)
class Operators:
    """All that the right-hand sides read. `one`, Λ and X are the same for each component m."""

    one: Operator
    Λ: Operator
    X: Operator
    Γ: Operator
    W: Operator
    δΓ: Operator
    Y: Operator
    G: Vertex
    C: Vertex
    truncated: Callable[[Operator], Operator]  # repeats the outermost shift
    times_T: Callable[[Operator], Operator]


def traceless(V: Vertex) -> Vertex:
    """Without the part that is proportional to δ_σσ', so that ↓↓ stays minus ↑↑."""
    result = dict(V)
    for (a, σ), (b, τ) in V:
        if σ == τ == UP:
            up, down = ((a, UP), (b, UP)), ((a, DOWN), (b, DOWN))
            result[up] = 0.5 * (V[up] - V[down])
            result[down] = -result[up]
    return result


def derivatives(f: Operators, rule: Rule | None) -> dict[str, Any]:
    """d/dΛ of every flowing quantity. `rule` resolves the averages over z at T > 0."""
    G, C, W = f.G, f.C, f.W.diagonal()
    Z = W.inverse()
    P1, P2, terms = propagators(W, f.Λ + f.Γ.diagonal() - 1j * f.X, f.times_T, rule)
    ALL = list(G)
    LR, RL = ([(i, j) for i, j in ALL if (i[0], j[0]) == leads] for leads in ((L, R), (R, L)))

    def halves(V: Vertex, z: ThermalTerm) -> AtFrequency:
        d, c = traceless(direct(V, z.F, G)), traceless(times(-1, crossed(V, z.F, G)))
        return AtFrequency(V, *({ij: f.truncated(X[ij]) for ij in ALL} for X in (d, c)))

    over_z = [(z, {"G": halves(G, z), "C": halves(C, z)}) for z in terms]

    @cache
    def B(F: Operator) -> Operator:
        return f.truncated((P2 @ F) @ Z + Z @ (F @ P2))

    def sandwich(V: Vertex, F: Operator) -> Operator:
        """V_34 B(F) G_43."""
        return loop(V, B(F), G, ALL)

    def N(V: AtFrequency, P: Operator, H: AtFrequency) -> Vertex:
        of_V = plus(direct(V.c, P, H.at_0), times(-1, crossed(V.d, P, H.at_0)))
        of_H = plus(direct(V.at_0, P, H.c), times(-1, crossed(V.at_0, P, H.d)))
        return plus(of_V, of_H)

    def vertex(name: str) -> Vertex:
        """G' or C'."""
        V = getattr(f, name)
        second_order = plus(direct(V, P1, G), times(-1, crossed(V, P1, G)))
        third_order = {ij: -0.5 * sandwich(V, G[ij]) for ij in ALL}
        thermal = (N(at[name], z.P, at["G"]) for z, at in over_z)
        return traceless(plus(second_order, third_order, *thermal))

    def loops(name: str, pairs: list[tuple[Index, Index]]) -> Operator:
        """V_12 P2 G_21, and what the frequency dependence of V and G adds."""
        V = getattr(f, name)
        of_V = (loop(plus(at[name].d, at[name].c), z.P1, G, pairs) for z, at in over_z)
        of_G = (loop(V, z.P1, plus(at["G"].d, at["G"].c), pairs) for z, at in over_z)
        return total([loop(V, P2, G, pairs), *of_V, *of_G])

    polarising = sandwich(G, f.δΓ).only(lambda _, column: column == UNIT)
    return {
        "Γ": f.W - f.one,
        "W": -loops("G", ALL),
        "G": vertex("G"),
        "C": vertex("C"),
        "δΓ": 1j * (loops("G", LR) - loops("G", RL)) - 0.5 * polarising,
        "δΓL": -1j * (loops("C", LR) - loops("C", RL)) + 0.5 * sandwich(C, f.δΓ),
        "ΓL": 1j * f.Y,
        "Y": -1j * loops("C", ALL),
    }
