"""The high-energy series under a shaken gate: that of each instant, as a series in the T_k(C).

Each coefficient becomes a function of time, whose matrix stands half to the left and half to the
right of its word. That order is the whole first correction for a gate that moves. What it lacks
falls only as aΩ/λ, so such a flow starts higher than others (`solver/plan.py`).
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.model import Model
from ...engine.compiler.series_matrices import LENGTHS
from ..equilibrium import scalars_at
from ..gate import lowest_width, nodes, s_at, to_series
from ..theory import Theory
from .expansion import LOWEST_S, SPACING, Expansion, at_cutoff, expand

_STENCIL = 8  # points of an expansion, between which a coefficient is interpolated to 1e-9
# Λ_0 is the same at all instants, so in units of T_K'(t) it varies. That leaves its trace in the
# current alone, as this power of the coupling at Λ_0. Two cutoffs then give all others.
_SECOND_CUTOFF, _POWER_OF_THE_TRACE = 100, 4
_BELOW_THE_CUTOFF = 1e-3  # the memory of the start at Λ_0 fades as λ/Λ_0


class GateKey(NamedTuple):
    """All that decides the series, but for where it starts."""

    theory: Theory
    scheme: str
    x_left: float
    cutoff: float
    thermal: bool
    depth: float
    terms: int


def first_s(key: GateKey, start: float) -> float:
    """The flow variable at which a flow begins that should begin at λ ≥ `start`."""
    lowest = max(math.log(start), LOWEST_S + abs(key.depth))
    return math.ceil(lowest / SPACING) * SPACING if start < math.inf else start


def start_below(cutoff: float, depth: float, start: float) -> float:
    """A start that would still feel the cutoff moves up to it."""
    return (
        start if max(start, math.exp(LOWEST_S + depth)) < _BELOW_THE_CUTOFF * cutoff else math.inf
    )


@lru_cache(maxsize=256)
def expand_with_gate(key: GateKey, s: float) -> Expansion:
    """At one value of the flow variable, or at Λ_0 for infinity. Its points are the k of T_k."""
    is_lo, t_k = key.scheme == "lo", np.exp(key.depth * nodes(key.terms))
    least, declared = lowest_width(is_lo, key.depth), key.theory.variables
    plain = expand(key.theory, key.scheme, key.x_left, key.cutoff, key.thermal)
    cutoffs = [s_at(key.cutoff / each, is_lo) for each in t_k]
    is_energy = np.array([[declared[name].is_energy] for name, _ in plain.rows])
    if s == math.inf:
        s, own_s, model = math.log(key.cutoff + least), np.array(cutoffs), Model(x_left=key.x_left)
        samples = np.array([[at_cutoff(declared, plain.rows, x, is_lo, model) for x in cutoffs]])
        samples *= np.exp(own_s[:, None, None] * (LENGTHS - is_energy))
    else:
        own_s = np.array([s_at((math.exp(s) - least) / each, is_lo) for each in t_k])
        higher = expand(
            key.theory, key.scheme, key.x_left, _SECOND_CUTOFF * key.cutoff, key.thermal
        )
        first, second, *traces = (
            scalars_at(x, is_lo)["j²"] ** (_POWER_OF_THE_TRACE / 2)
            for x in (plain.s[0], higher.s[0], *cutoffs)
        )
        shares = (np.array(traces) - first) / (second - first)
        samples = _at(plain, own_s, 1 - shares, is_energy) + _at(higher, own_s, shares, is_energy)
    # Each instant has its words in units of its own λ, and all must share that of the flow.
    lam = (t_k * np.exp(own_s))[:, None, None]
    orders = np.arange(len(samples))[:, None, None, None] + LENGTHS
    samples *= (math.exp(s) / lam) ** orders * lam**is_energy
    series = np.einsum("kn,tn...->tk...", to_series(key.terms), samples.view(float))
    return Expansion(plain.rows, np.array([s]), series.view(complex))


def _at(expansion: Expansion, s: NDArray, shares: NDArray, is_energy: NDArray) -> NDArray:
    """[term, s, row, word], times the `shares`. Energies are divided by λ, and then vary slowly."""
    places, own = (expansion.s[0] - s) / SPACING, np.arange(_STENCIL)
    first = np.clip(places.astype(int) + 1 - _STENCIL // 2, 0, len(expansion.s) - _STENCIL)
    apart = (places - first)[:, None, None] - own
    gaps = own[:, None] - own
    weights = np.where(gaps, apart / (gaps + (gaps == 0)), 1).prod(axis=2) * shares[:, None]
    window = first[:, None] + own
    weights = weights[..., None] * np.exp(-expansion.s[window][..., None] * is_energy[:, 0])
    found = np.einsum("npr,tnprw->tnrw", weights, expansion.coefficients[:, window].view(float))
    return found.view(complex)
