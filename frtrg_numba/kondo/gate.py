"""The equilibrium under a shaken gate, where ln T_K'(t) = θ(t) = a·cos(Ωt + φ).

No RG equation changes. But at high energies each instant has an equilibrium of its own, at
s(t) = S(Λ·e^-θ), where S inverts Λ(s). So what is subtracted is no longer a number f(s), but the
Floquet matrix [f] of a function of time. We write it as a Chebyshev series,

    [f] = Σ_k f_k T_k(C),       with C the Floquet matrix of cos(Ωt + φ).

The T_k(C) are constants of the tape, and the f_k are its scalars. All functions of the truncated C
commute, so they solve the truncated equations as exactly as numbers do. That matters, since any
defect would be multiplied by Λ. The flow variable is ln(Λ + c·e^-|a|), which resolves the end of
the flow at the instant of the lowest T_K. docs/gate.md has the derivation.
"""

import math
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.model import PARAMETERS, Model
from ..drives.series import cosine
from ..engine.compiler.evaluate import ScalarSource
from ..engine.linalg.cache import remembered
from ..engine.linalg.callback import callback
from ..engine.linalg.jit import inlined, keep_loops_rolled, own_cache
from .equilibrium import (
    END_SPACING,
    FINAL_COUPLING,
    FUNCTIONS,
    GIVEN,
    SCALARS,
    End,
    fill_common,
    final_s,
    functions_at,
    scalars_at,
)

_TERMS = (6, 8, 12, 20)  # of the Chebyshev series; there are few, since each needs its own tapes
# With K terms, G and I are off by (a/c)^K at most, for c = 1 + 0.72·K up to 8.5. That was measured
# for depths from 0.1 to 3, and for Ω from 0.1 to 100 T_K'.
_REACH_PER_TERM, _FURTHEST_REACH = 0.72, 8.5
_MOST_TERMS, _FUNCTIONS = _TERMS[-1], len(FUNCTIONS)
_PIECES, _POWERS = 32, 11  # of the table of S, which reaches Λ = 8e13 and is right to 1e-11
_GIVEN = [*GIVEN, ("terms", float), ("least", float), ("S", float, (_PIECES, _POWERS))]
_VALUES = [*((name, float) for name in SCALARS), ("series", float, (_MOST_TERMS, _FUNCTIONS))]


def terms_for(depth: float, error: float) -> int:
    def error_with(terms: int) -> float:
        return (abs(depth) / min(1 + _REACH_PER_TERM * terms, _FURTHEST_REACH)) ** terms

    return next((terms for terms in _TERMS if error_with(terms) < error), _MOST_TERMS)


def scalars_with(terms: int) -> tuple[str, ...]:
    return SCALARS + tuple(f"{name}_{k}" for k in range(terms) for name in FUNCTIONS)


def _new_table(leading_order: bool) -> NDArray:
    """S as a polynomial in each unit step of y = ln(1 + Λ), from the highest power down."""
    from scipy.integrate import solve_ivp

    def slope(y: float, s: NDArray) -> float:
        return math.exp(y) / scalars_at(s[0], leading_order)["dΛ/ds"]

    accuracy: Any = {"rtol": 1e-13, "atol": 1e-13, "max_step": 0.1, "dense_output": True}
    S = solve_ivp(slope, (0, _PIECES), [final_s(leading_order)], "DOP853", **accuracy).sol
    x = nodes(_POWERS) / 2
    return np.array([np.polyfit(x, S(y + 0.5 + x)[0], _POWERS - 1) for y in range(_PIECES)])


@cache
def _table(leading_order: bool) -> NDArray:
    return remembered(
        own_cache() / "series", ("S", leading_order), partial(_new_table, leading_order)
    )


@inlined
def _look_up(table: NDArray, energy: float) -> float:
    y = math.log1p(energy)
    piece, s = min(int(y), _PIECES - 1), 0.0
    for power in range(_POWERS):
        s = s * (y - piece - 0.5) + table[piece, power]
    return s


def s_at(energy: float, leading_order: bool) -> float:
    """S(Λ)."""
    return float(_look_up(_table(leading_order), energy))


@cache
def least_width(leading_order: bool) -> float:
    """c: the scale of Λ on which equilibrium changes at its end."""
    return scalars_at(final_s(leading_order), leading_order)["dΛ/ds"]


def nodes(terms: int) -> NDArray:
    """The values of cos(Ωt + φ) at which a function is sampled for its Chebyshev series."""
    return np.cos(math.pi * (np.arange(terms) + 0.5) / terms)


@cache
def to_series(terms: int) -> NDArray:
    """[k, node]: the weights of those samples."""
    weights = np.polynomial.chebyshev.chebvander(nodes(terms), terms - 1).T * (2 / terms)
    weights[0] /= 2
    return weights


@callback(np.dtype(_GIVEN), np.dtype(_VALUES))
def fill_gate_scalars(s: float, given: Any, out: Any) -> None:
    """Write the values of `scalars_with`. Here λ is only the exponential of the flow variable."""
    keep_loops_rolled()
    lam, terms, series = math.exp(s), int(given["terms"]), out["series"]
    fill_common(out, given, lam, lam)
    for k in range(terms):
        for index in range(_FUNCTIONS):
            series[k, index] = 0.0
    for node in range(terms):
        x = math.cos(math.pi * (node + 0.5) / terms)
        t_k = math.exp(given["gate_depth"] * x)
        own_s = _look_up(given["S"], max(lam - given["least"], 0.0) / t_k)
        f, per_t_k = functions_at(own_s, given["leading_order"] != 0), 1 / t_k
        values = (
            f[0] * t_k,
            f[1],
            f[2],
            f[3],
            f[4],
            f[5] * per_t_k,
            f[6] * per_t_k,
            f[7] * per_t_k,
            f[8] * per_t_k,
        )
        before, weight = 2 * x / terms, 2 / terms  # by the recurrence of the T_k, from k = -1
        for k in range(terms):
            for index in range(_FUNCTIONS):
                series[k, index] += (weight if k else weight / 2) * values[index]
            before, weight = weight, 2 * x * weight - before


def gate_scalars_for(leading_order: bool, model: Model, scale: float, terms: int) -> ScalarSource:
    given = [leading_order, scale, *[getattr(model, name) for name in PARAMETERS], terms]
    given.append(lowest_width(leading_order, model.gate_depth))
    return ScalarSource(fill_gate_scalars.address, np.append(given, _table(leading_order)))


def lowest_width(leading_order: bool, depth: float) -> float:
    return least_width(leading_order) * math.exp(-abs(depth))


@lru_cache(maxsize=64)
def _polynomials(n_max: int, terms: int) -> NDArray:
    """T_k(C) for φ = 0: half a hop by k either way, which the edge reflects with a minus sign."""
    size, k = 2 * n_max + 1, np.arange(terms)[:, None, None]
    n, m = np.ogrid[1 : size + 1, 1 : size + 1]
    hops = [(n + way * k - side * m) % (2 * size + 2) == 0 for side in (1, -1) for way in (1, -1)]
    return np.tensordot([0.5, 0.5, -0.5, -0.5], hops, 1)


@lru_cache(maxsize=8)  # the flows of one point follow each other
def polynomials(phase: float, n_max: int, terms: int, cyclic: bool) -> NDArray[np.complex128]:
    """[k, n, m]: T_k(C). A `cyclic` C joins the two edges, and so commutes with a cyclic U."""
    size, turn = 2 * n_max + 1, 2 * cosine(1, phase)
    below = np.subtract.outer(np.arange(size), np.arange(size))
    if not cyclic:
        return _polynomials(n_max, terms) * (turn ** np.arange(1 - size, size))[below + size - 1]
    k = np.arange(terms)[:, None, None]
    return sum(turn ** (way * k) / 2 * ((below - way * k) % size == 0) for way in (1, -1))  # type: ignore[return-value]


def end_with_gate(leading_order: bool, depth: float, extra_width: float, T: NDArray) -> End:
    """For the `polynomials` T, and a resonance that is this much wider than at the lowest T_K."""
    least = lowest_width(leading_order, depth)
    rise = math.floor(math.log1p(extra_width / least) / END_SPACING) * END_SPACING
    s, centre = math.log(least) + rise, T.shape[1] // 2
    series = _series_at(s, leading_order, depth, len(T))
    lam, j2 = ((series[name] * T[:, centre:, centre]).sum(axis=0) for name in ("λ", "j²"))
    offset = least * math.expm1(rise)
    return End(s, offset, j2 / FINAL_COUPLING**2, float(lam[0].real) - offset)


@lru_cache(maxsize=1024)
def _series_at(s: float, leading_order: bool, depth: float, terms: int) -> dict[str, NDArray]:
    values = np.empty(len(SCALARS) + terms * _FUNCTIONS)
    given = gate_scalars_for(leading_order, Model(gate_depth=depth), 0.0, terms).parameters
    fill_gate_scalars(s, given, values)
    return dict(
        zip(FUNCTIONS, values[len(SCALARS) :].reshape(terms, -1, 1).swapaxes(0, 1), strict=True)
    )
