"""Averages over the reservoirs' frequencies at T > 0, from products and inverses alone.

With z = -iω and ⟨·⟩ the average over -f'(ω), the equations need

    P(z) = (zW + 1/P)^-1        P1(z) = ⟨P(z + z')⟩        P2 = ⟨P1(z)⟩        F(z) = ∫_0^z P1.

Each is ∫_0^∞ dt k(t) exp(-xt/T) Z/T, with x = Z/P and a kernel k made of w(t) = πt/sinh πt:

    P1(0)    w(t)          ⟨F(z) ⊗ P(z)⟩/T     w(t) (w(t') - w(t + t'))/t
    P2       w(t)²         ⟨F(z) ⊗ P1(z)⟩/T    the same, times w(t')

If k(t) ≈ Σ c_j exp(-b_j t), the function is Σ c_j P(b_j T). The last two kernels have a low rank,
so their average is a short sum of products. A `Rule` holds these constants. docs/temperature.md
has the derivation, and `python -m benchmarks.thermal_rules` makes the table.
"""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from ..engine.compiler.stacks import total
from ..engine.linalg.series import ORDER

TABLE = Path(__file__).with_name("thermal_rules.json")


@dataclass(frozen=True, eq=False)
class Rule:
    """The nodes b_j, which come in conjugate pairs, and the weights c_j of each function."""

    nodes: NDArray
    P1: NDArray
    P2: NDArray
    terms: NDArray  # [term of the average over z, F or P or P1, j]


class ThermalTerm(NamedTuple):
    """F(z), P(z) and P1(z) in one term of an average over z."""

    F: Any
    P: Any
    P1: Any


class Propagators(NamedTuple):
    P1: Any
    P2: Any
    over_z: list[ThermalTerm]


def propagators(
    W: Any, inverse_P: Any, times_T: Callable[[Any], Any], rule: Rule | None
) -> Propagators:
    """W and 1/P are stacks or diagonal operators. Without a rule T = 0, so P1 = P2 = P."""
    if rule is None:
        return Propagators(P := inverse_P.inverse(), P, [])
    TW = times_T(W)
    resolvents = [(complex(b) * TW + inverse_P).inverse() for b in rule.nodes]

    def mixed(weights: NDArray) -> Any:
        return total(complex(c) * P for c, P in zip(weights, resolvents, strict=True))

    over_z = [ThermalTerm(times_T(mixed(F)), mixed(P), mixed(P1)) for F, P, P1 in rule.terms]
    return Propagators(mixed(rule.P1), mixed(rule.P2), over_z)


@cache
def series_rule() -> Rule:
    """Exact up to the order of the high-energy series in T/λ, and of no use beyond."""
    t = Polynomial([0, 1])
    w = 1 - (math.pi * t) ** 2 / 6 + 7 * (math.pi * t) ** 4 / 360
    nodes, orders = np.linspace(-4, 4, ORDER + 1), range(ORDER + 1)
    exponentials = np.array([(-nodes) ** n / math.factorial(n) for n in orders])

    def weights(kernel: Polynomial) -> NDArray:
        return np.linalg.solve(
            exponentials, np.pad(np.array(kernel.coef, float), (0, ORDER))[: ORDER + 1]
        )

    # w(t + t') as a Taylor series in t.
    terms = [
        (-w * t ** (n - 1) / math.factorial(n), w.deriv(n), w.deriv(n) * w) for n in orders[1:]
    ]
    return Rule(nodes, weights(w), weights(w * w), np.array([[*map(weights, k)] for k in terms]))


class RatedRule(NamedTuple):
    rule: Rule | None
    errors: NDArray  # the largest that was seen, at each of the table's values of Γ/T


@cache
def _table() -> tuple[NDArray, list[RatedRule]]:
    """The logarithms of Γ/T, and the rules from the cheapest on."""
    table = json.loads(TABLE.read_text(encoding="utf-8"))

    def rule(parts: dict[str, list] | None) -> Rule | None:
        if parts is None:
            return None
        values = {
            name: np.array(pairs, float).reshape(-1, 2) @ [1, 1j] for name, pairs in parts.items()
        }
        return Rule(**values | {"terms": values["terms"].reshape(-1, 3, len(values["nodes"]))})

    entries = [RatedRule(rule(row["rule"]), np.array(row["errors"])) for row in table["rules"]]
    return np.log(table["coldness"]), entries


def rules_with_errors(coldness: float) -> list[tuple[Rule | None, float]]:
    """From the cheapest on, each with the error of G and I to expect at this Γ/T."""
    grid, entries = _table()
    at = math.log(coldness)
    beyond = math.exp(min(0.0, grid[-1] - at))  # each error falls at least as T
    return [
        (rule, beyond * math.exp(np.interp(at, grid, np.log(errors)))) for rule, errors in entries
    ]
