"""The RG equations of Bruch et al., Phys. Rev. B 106, 115440 (2022), at E = iΛ.

Compare with the paper's section "Summary of the RG equations". Its G², G³, G^a, I^L and
∂Γ^L/∂E are G, K, A, C and Y here; W = 1/Z, and its propagator Π is -iP.

Each symbol is a `Stack` of Floquet matrices over the energy shifts. `@` keeps track of the
shifts: all factors to the right of a vertex 12 are taken at E + μ_12. (The paper prints
E - μ_12, which reverses the current; see docs/method.md.) Brackets only fix the order of
evaluation. These functions run once, on symbols; the compiler turns the outcome into
kernel calls.

The paper is for T = 0. There P1 = P2 = P, and the averages over z vanish. The terms at T > 0 are
our own, in the notation of docs/temperature.md.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...engine.compiler.stacks import Stack, total
from ..declarations import LEADS, PAIRS, L, R
from ..joins import AtFrequency, Vertex, backwards, crossed, direct, loop, plus, times
from ..thermal import Rule, propagators

Pairs = Sequence[tuple[int, int]]


@dataclass(frozen=True)
class Scheme:
    next_to_leading: bool = True
    antisymmetric_vertex: bool = False
    exact_integral: bool = False


SCHEMES = {
    "lo": Scheme(next_to_leading=False),
    "nlo": Scheme(),
    "nlo-ga": Scheme(antisymmetric_vertex=True),
    "nlo-ga-exact": Scheme(antisymmetric_vertex=True, exact_integral=True),
}


@dataclass(frozen=True)
class Stacks:
    """All that the right-hand sides read. X = N̂Ω + vμ, or N̂Ω + vV_avg in the coupling gauge."""

    one: Stack
    Λ: Stack
    X: Stack
    Γ: Stack
    W: Stack
    δΓ: Stack
    Y: Stack
    G: Vertex
    K: Vertex
    C: Vertex
    A: Vertex
    truncated: Callable[[Stack], Stack]  # repeats the outermost shift, as the stacks above do
    times_T: Callable[[Stack], Stack]
    reversible: bool  # V(-t) = V(t): a product of G and P, read backwards, is its transpose


def vertices_at_frequency(f: Stacks, F: Stack) -> dict[str, AtFrequency]:
    def halves(vertex: Vertex, factor: float, V: Vertex, H: Vertex) -> AtFrequency:
        d, c = (times(factor, join(V, F, H)) for join in (direct, crossed))
        return AtFrequency(vertex, *({ab: f.truncated(X[ab]) for ab in PAIRS} for X in (d, c)))

    G = halves(f.G, 0.5, f.G, f.G)
    return {"G": G, "K": halves(f.K, 1, f.G, f.K), "C": halves(f.C, 1, f.C, f.G)}


def N_left(V: AtFrequency, P: Stack, H: AtFrequency) -> Vertex:
    """What the frequency dependence of V adds to `bracket`."""
    return plus(direct(V.c, P, H.at_0), crossed(V.d, P, H.at_0))


def N_right(V: AtFrequency, P: Stack, H: AtFrequency) -> Vertex:
    """The same for H."""
    return plus(direct(V.at_0, P, H.c), crossed(V.at_0, P, H.d))


def derivatives(f: Stacks, scheme: Scheme, nodes: int, rule: Rule | None) -> dict[str, Any]:
    """d/dΛ of every flowing quantity.

    `nodes` resolves the exact frequency integral, and `rule` the averages at T > 0.
    """
    G, K, C, A = f.G, f.K, f.C, f.A
    inverse_P, Z = f.Λ + f.Γ - 1j * f.X, f.W.inverse()
    P1, P2, terms = propagators(f.W, inverse_P, f.times_T, rule)
    over_z = [(z, vertices_at_frequency(f, z.F)) for z in terms if scheme.next_to_leading]
    exact_B = frequency_integral(f.W, inverse_P, nodes) if scheme.exact_integral else None

    @cache
    def B(F: Stack) -> Stack:
        return f.truncated(exact_B(F) if exact_B else (P2 @ F) @ Z + Z @ (F @ P2))

    def B_on_column(F: Stack, k: Stack) -> Stack:
        return B(F) @ k if exact_B else P2 @ (F @ (Z @ k)) + Z @ (F @ (P2 @ k))

    def bracket(F: Vertex, H: Vertex, sign: int) -> Vertex:
        """F_13 P1 H_32 ± F_32 P1 H_13."""
        return {
            (a, b): total(F[a, c] @ (P1 @ H[c, b]) + sign * F[c, b] @ (P1 @ H[a, c]) for c in LEADS)
            for a, b in PAIRS
        }

    def sandwich(F: Vertex, H: Vertex) -> Vertex:
        """F_34 B(G_12) H_43."""
        return {ab: total(F[c, d] @ (B(G[ab]) @ H[d, c]) for c, d in PAIRS) for ab in PAIRS}

    def loops(left: str, right: str, pairs: Pairs = PAIRS) -> Stack:
        """V_12 P2 H_21, and what the frequency dependence of V and H adds."""
        V, H = getattr(f, left), getattr(f, right)
        at_0 = loop(V, P2, H, pairs)
        if not over_z:
            return at_0
        of_V = total(loop(plus(at[left].d, at[left].c), z.P1, H, pairs) for z, at in over_z)
        of_H = total(loop(V, z.P1, plus(at[right].d, at[right].c), pairs) for z, at in over_z)
        return at_0 + (of_H.transposed() if f.reversible and left == right else of_V) + of_H

    def N(left: str, right: str) -> Vertex:
        of_V = plus(*(N_left(at[left], z.P, at[right]) for z, at in over_z))
        of_H = plus(*(N_right(at[left], z.P, at[right]) for z, at in over_z))
        return plus(backwards(of_H) if f.reversible and left == right else of_V, of_H)

    LR, RL = [(L, R)], [(R, L)]
    dΓ = f.W - f.one
    dW = -loops("G", "G")
    dδΓ = 1j * (loops("G", "G", LR) - loops("G", "G", RL))
    dδΓL = 1.5j * (loops("C", "K", LR) - loops("C", "K", RL))
    dΓL = 1j * f.Y
    dY = 1.5j * loops("C", "K")
    dG = times(0.5, bracket(G, G, +1))
    dK = bracket(G, K, +1)
    dC = bracket(C, G, +1)
    dA = times(0.5, bracket(G, G, -1))

    if scheme.next_to_leading:
        dG = plus(dG, times(-0.25, sandwich(G, G)))
        dK = plus(dK, times(0.5, sandwich(G, K)))
        dC = plus(dC, times(0.5, sandwich(C, G)))
        for a, b in PAIRS:
            dδΓL -= 0.75 * C[a, b] @ B_on_column(f.δΓ, K[b, a])
        if over_z:
            dG = plus(dG, times(0.5, N("G", "G")))
            dK = plus(dK, N("G", "K"))
            dC = plus(dC, N("C", "G"))

    if scheme.antisymmetric_vertex:
        dG = plus(dG, plus(bracket(G, A, -1), bracket(A, G, -1)))
        dK = plus(dK, bracket(A, K, -1))
        dC = plus(dC, bracket(C, A, -1))
        for z, at_z in over_z:
            # With A^d = G^d and A^c = -G^c, both halves come with a minus sign.
            minus_Ad, Ac = times(-1, at_z["G"].d), times(-1, at_z["G"].c)
            dG = plus(dG, direct(G, z.P, Ac), crossed(G, z.P, minus_Ad))
            dG = plus(dG, direct(Ac, z.P, G), crossed(minus_Ad, z.P, G))
            dK = plus(dK, direct(Ac, z.P, K), crossed(minus_Ad, z.P, K))
            dC = plus(dC, direct(C, z.P, Ac), crossed(C, z.P, minus_Ad))

    rates = {"Γ": dΓ, "W": dW, "δΓ": dδΓ, "δΓL": dδΓL, "ΓL": dΓL, "Y": dY}
    return {**rates, "G": dG, "K": dK, "C": dC, "A": dA}


def frequency_integral(W: Stack, inverse_P: Stack, nodes: int) -> Callable[[Stack], Stack]:
    """B(F) = 2 ∫_0^∞ dω R F R, with R = (ω + χ)^-1 Z = (ωW + 1/P)^-1.

    Gauss-Legendre quadrature in t, where ω = ω0·t/(1 - t), needs only products and inverses.
    """
    points, weights = np.polynomial.legendre.leggauss(nodes)
    resolvents = [(t * W.times("ω0") + (1 - t) * inverse_P).inverse() for t in (points + 1) / 2]
    pairs = list(zip(weights, resolvents, strict=True))
    return lambda F: total(w * (resolvent @ F) @ resolvent for w, resolvent in pairs).times("ω0")
