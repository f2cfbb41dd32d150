"""The high-energy stretch of the flow, solved once for all drives.

While λ is far above the drive, each deviation is a power series in N̂Ω/λ, μ/λ and T/λ. The matrices
N̂ and μ do not commute, so a term of the series is a *word*: an ordered product such as N̂μN̂.
`linalg/series.py` numbers the words and multiplies such series.

The same equations, run on series in place of matrices, give the coefficients of all words along s.
They do not depend on the drive. A matrix flow then starts only a little above the drive's scale
(`start.py`), and skips two thirds of the way down from Λ_0.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from ...core.model import Model
from ...engine.compiler.program import lay_out
from ...engine.compiler.series_matrices import (
    LENGTHS,
    MU,
    MU_N,
    NN,
    ONE,
    TAU,
    WORDS,
    N,
    by_power,
)
from ...engine.compiler.system import Pair
from ...engine.compiler.workspace import Workspace, inventory
from ...engine.linalg.cache import remembered
from ...engine.linalg.jit import own_cache
from ..declarations import Declarations, coupling_of
from ..equilibrium import derivative_of, s_at_cutoff, scalars_at, scalars_for
from ..theory import Theory
from ..thermal import series_rule
from .deviation import Structure

SPACING = 0.25  # in s; good to 1e-10
LOWEST_S = 3.0  # λ = 20 T_K', below any start
_STEP = 1e-3  # in s, of the central difference for a second derivative
_NODES = 3  # integrates a series of this order exactly
_SHARES = 0.01, 0.1, 0.3, 0.45, 0.7, 0.9, 0.99  # values of x_L, near Chebyshev's nodes
_WEAKEST_INTERPOLATED = 1e-4  # the terms of the current are as small, and rounding leaves 1e-13

Row = tuple[str, Pair]  # a variable, and its pair of leads


def polynomial(coefficients: NDArray, x: float) -> NDArray:
    value = coefficients[-1]
    for terms in coefficients[-2::-1]:
        value = terms + x * value
    return value


@dataclass(frozen=True, eq=False)
class Expansion:
    rows: dict[Row, int]
    s: NDArray[np.float64]  # descending from Λ_0
    coefficients: NDArray[np.complex128]  # [term, s, row, word]: of y - y_eq
    # In a field, the powers of T/λ and h/λ in each term. Else the terms are the powers of T/λ.
    powers: tuple[tuple[int, int], ...] = ()

    def summed(self, terms: NDArray, model: Model, lam: float) -> NDArray:
        """Sums the terms along the first axis, each times its powers of T/λ and h/λ."""
        T, h = model.temperature / lam, model.field / lam
        if not self.powers:
            return polynomial(terms, T)
        weights = [T**of_T * h**of_h for of_T, of_h in self.powers]
        return np.einsum("t,t...->...", weights, terms.view(float)).view(complex)

    def index_above(self, energy: float) -> int:
        """The last point with λ ≥ energy, or Λ_0."""
        return min(max(0, math.floor((self.s[0] - math.log(energy)) / SPACING)), len(self.s) - 1)


@lru_cache(maxsize=32)
def expand(theory: Theory, scheme: str, x_left: float, cutoff: float, thermal: bool) -> Expansion:
    compute = partial(_expansion, theory, scheme, x_left, cutoff, thermal)
    # A fit or an axis would fill the disk with values that never come again.
    if cutoff != 10.0 ** round(math.log10(cutoff)):
        return compute()
    if x_left in (round(x_left, 2), float(f"{x_left:.0e}")):
        return remembered(own_cache() / "series", f"{type(theory)} {compute.args[1:]}", compute)
    if min(x_left, 1 - x_left) < _WEAKEST_INTERPOLATED:
        return compute()
    return _between([expand(theory, scheme, x, cutoff, thermal) for x in _SHARES], x_left)


def _between(known: list[Expansion], x_left: float) -> Expansion:
    """From those at the `_SHARES`, exactly.

    Each coefficient is a polynomial of degree six in x_L; times √(x_L x_R), between the two leads.
    """
    is_between = np.array([pair[0] != pair[1] for _, pair in known[0].rows])[:, None]
    total = np.zeros_like(known[0].coefficients)
    for x, each in zip(_SHARES, known, strict=True):
        weight = math.prod((x_left - other) / (x - other) for other in _SHARES if other != x)
        root = math.sqrt(x_left * (1 - x_left) / (x * (1 - x)))
        total += weight * np.where(is_between, root, 1.0) * each.coefficients
    return replace(known[0], coefficients=total)


def _expansion(
    theory: Theory, scheme: str, x_left: float, cutoff: float, thermal: bool
) -> Expansion:
    structure = Structure(theory, scheme, None, x_left == 0.5, nodes=_NODES)
    s = np.arange(s_at_cutoff(cutoff, scheme == "lo"), LOWEST_S, -SPACING)
    rows: dict[Row, int] = {}
    integrate = partial(_integrate, structure, x_left, s, rows)
    return Expansion(rows, s, *theory.series(integrate, thermal))


def _integrate(
    structure: Structure, x_left: float, s: NDArray, rows: dict, heat: float, field: float = 0
) -> NDArray:
    """The series at each s, by their power of τ. T and h are `heat` and `field` times τ.

    It fills in `rows`, which are the same for any heat and field.
    """
    leading_order, model = structure.scheme == "lo", Model(x_left=x_left)
    declared = structure.theory.variables
    structure = structure._replace(rule=series_rule() if heat else None)
    size = 2 * WORDS if heat or field else WORDS
    layout = lay_out(structure, size, np.complex128)
    space = Workspace(layout, np.complex128)
    variables = inventory(layout).variables
    letters, state = {"1": ONE, "U": ONE, "N": N, "M": MU, "T": TAU}, space.state
    constants = {name: 1.0 * (np.arange(size) == at) for name, at in letters.items()}
    space.write_plain_constants(constants | {"T": heat * constants["T"]})

    # The terms of order k fall as λ^-k. So that all stay of order one, the state holds λ^(k-1)
    # times those of u. Here q = λ, since there is no drive to set a scale.
    lam = np.exp(s)[:, None, None]
    scaled = np.array([[declared[variable.family].scaled] for variable in variables])
    to_state = np.where(scaled, 1, 1 / lam)
    first = at_cutoff(
        declared, [variable[:2] for variable in variables], s[0], leading_order, model
    )
    state[:, :WORDS] = first * lam[0] ** LENGTHS * to_state[0]
    at_first = scalars_at(s[0], leading_order, model)
    for row, variable in enumerate(variables if field else ()):
        if start := declared[variable.family].field_start:
            added = field * start.factor * sum(at_first[name] for name in start.scalars)
            state[row, TAU] = added * lam.item(0) * to_state[0, row, 0]
    states = [state.copy()]
    for index in range(len(s) - 1):
        space.advance(scalars_for(leading_order, model, 0.0), s[index : index + 2])
        states.append(state.copy())
    rows |= {(variable.family, variable.pair): row for row, variable in enumerate(variables)}
    return by_power(np.array(states) / to_state)


def at_cutoff(
    declared: Declarations, rows: Iterable[Row], s: float, leading_order: bool, model: Model
) -> NDArray:
    """[row, word], for a Λ_0 at this s. The words are those of N̂Ω and μ, with no factor 1/λ."""
    near = [scalars_at(s + step, leading_order, model) for step in (0, _STEP, -_STEP)]
    return np.array([_at_cutoff(declared, *row, near) for row in rows])


def _at_cutoff(declared: Declarations, family: str, pair: Pair, near: list[dict]) -> NDArray:
    """The series of y - y_eq at Λ_0, to second order.

    There each equilibrium function f(Λ_0) becomes f(Λ_0 - iN̂Ω) = f - i f' N̂Ω - f'' (N̂Ω)²/2.
    `near` has the scalars there, a little above and a little below.
    """
    series, start = np.zeros(WORDS, complex), declared[family].start
    taylor = partial(_derivative, declared, pair, near)
    if start is None:
        series[[N, NN]] = -1j * taylor(family, 1), -taylor(family, 2) / 2
    else:  # with E = iΛ, a derivative by E is -i d/dΛ, as is a factor N̂Ω
        orders = (start.derivatives, start.derivatives + 1)
        series[[MU, MU_N]] = [(-1j) ** order * taylor(start.variable, order) for order in orders]
    return series


def _derivative(declared: Declarations, pair: Pair, near: list, name: str, order: int) -> complex:
    """The derivative of a variable's equilibrium by Λ, of an order up to 2."""
    if (value := declared[name].equilibrium) is None:
        return 0
    here, above, below = near
    constants = [coupling_of(pair)] * declared[name].is_vertex + [*value.constants]
    factor = math.prod((here[constant] for constant in constants), start=value.factor_for(pair))
    first, constant = derivative_of(value.function)
    if order < 2:
        return factor * (here[first] + constant if order else here[value.function])
    if (second := derivative_of(first)[0]) in here:
        return factor * here[second]
    return factor * ((above[first] - below[first]) / (2 * _STEP) / here["dΛ/ds"])
