"""The RG equations of Bruch et al., Phys. Rev. B 106, 115440 (2022), at E = iΛ.

Compare with the paper's section "Summary of the RG equations". Its G², G³, G^a, I^L and
∂Γ^L/∂E are G, K, A, C and Y here; W = 1/Z, and its propagator Π is -iP.

Each symbol is a `Stack` of Floquet matrices over the energy shifts. `@` keeps track of the
shifts: all factors to the right of a vertex 12 are taken at E + μ_12. (The paper prints
E - μ_12, which reverses the current; see docs/method.md.) Brackets only fix the order of
evaluation. These functions run once, on symbols; the compiler turns the outcome into kernel calls.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..compiler.stacks import Stack, total

L, R = 0, 1
LEADS = (L, R)
PAIRS = ((L, L), (L, R), (R, L), (R, R))

Vertex = dict[tuple[int, int], Stack]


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
class Fields:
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
    truncated: Callable[[Stack], Stack]  # repeats the outermost shift, as the fields above do


def derivatives(f: Fields, scheme: Scheme, nodes: int) -> dict[str, Stack | Vertex]:
    """d/dΛ of every flowing quantity. `nodes` resolves the exact frequency integral."""
    G, K, C, A = f.G, f.K, f.C, f.A
    inverse_P = f.Λ + f.Γ - 1j * f.X
    P, Z = inverse_P.inverse(), f.W.inverse()
    exact_B = frequency_integral(f.W, inverse_P, nodes) if scheme.exact_integral else None

    @cache
    def B(F: Stack) -> Stack:
        return f.truncated(exact_B(F) if exact_B else (P @ F) @ Z + (Z @ F) @ P)

    def B_on_column(F: Stack, k: Stack) -> Stack:
        return B(F) @ k if exact_B else P @ (F @ (Z @ k)) + Z @ (F @ (P @ k))

    def bracket(F: Vertex, H: Vertex, sign: int, a: int, b: int) -> Stack:
        """F_13 P H_32 ± F_32 P H_13."""
        return total(F[a, c] @ (P @ H[c, b]) + sign * F[c, b] @ (P @ H[a, c]) for c in LEADS)

    def sandwich(F: Vertex, H: Vertex, a: int, b: int) -> Stack:
        """F_34 B(G_12) H_43."""
        return total(F[c, d] @ (B(G[a, b]) @ H[d, c]) for c, d in PAIRS)

    def loops(F: Vertex, H: Vertex, pairs: Iterable[tuple[int, int]] = PAIRS) -> Stack:
        """F_12 P H_21."""
        return total(F[a, b] @ (P @ H[b, a]) for a, b in pairs)

    LR, RL = [(L, R)], [(R, L)]
    dΓ = f.W - f.one
    dW = -loops(G, G)
    dδΓ = 1j * (loops(G, G, LR) - loops(G, G, RL))
    dδΓL = 1.5j * (loops(C, K, LR) - loops(C, K, RL))
    dΓL = 1j * f.Y
    dY = 1.5j * loops(C, K)
    dG = {ab: 0.5 * bracket(G, G, +1, *ab) for ab in PAIRS}
    dK = {ab: bracket(G, K, +1, *ab) for ab in PAIRS}
    dC = {ab: bracket(C, G, +1, *ab) for ab in PAIRS}
    dA = {ab: 0.5 * bracket(G, G, -1, *ab) for ab in PAIRS}

    if scheme.next_to_leading:
        for a, b in PAIRS:
            dG[a, b] -= 0.25 * sandwich(G, G, a, b)
            dK[a, b] += 0.5 * sandwich(G, K, a, b)
            dC[a, b] += 0.5 * sandwich(C, G, a, b)
            dδΓL -= 0.75 * C[a, b] @ B_on_column(f.δΓ, K[b, a])

    if scheme.antisymmetric_vertex:
        for ab in PAIRS:
            dG[ab] += bracket(G, A, -1, *ab) + bracket(A, G, -1, *ab)
            dK[ab] += bracket(A, K, -1, *ab)
            dC[ab] += bracket(C, A, -1, *ab)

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
