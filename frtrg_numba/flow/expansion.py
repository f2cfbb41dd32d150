"""The high-energy stretch of the flow, solved once for all drives.

While λ is far above the drive, each deviation is a power series in N̂Ω/λ, μ/λ and T/λ. The matrices
N̂ and μ do not commute, so a term of the series is a *word*: an ordered product such as N̂μN̂.
`linalg/series.py` numbers the words and multiplies such series.

The same equations, run on series in place of matrices, give the coefficients of all words along s.
They do not depend on the drive. A matrix flow then starts only a little above the drive's scale
(`start.py`), and skips two thirds of the way down from Λ_0.

A magnetic field h is one more small number, like T. The series have room for only one, τ. So they
run with h = τ and T = r·τ, for a few ratios r. The term in τ^p is a polynomial in r², whose
coefficients then follow; they are those of T^0·h^p, T²·h^(p-2) and T⁴·h^(p-4).
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from ..compiler.places import inventory
from ..compiler.program import lay_out
from ..compiler.series_matrices import LENGTHS, MU, MU_N, NN, ONE, ORDER, TAU, WORDS, N, by_power
from ..compiler.system import Pair, Variable
from ..compiler.workspace import Workspace
from ..linalg.cache import remembered
from ..linalg.jit import own_cache
from ..model import Model
from .deviation import DECLARED, Structure
from .equilibrium import derivative_of, s_at_cutoff, scalars_at, scalars_for
from .thermal import series_rule
from .variables import coupling_of

_SPACING = 0.25  # in s; good to 1e-10
_LOWEST_S = 3.0  # λ = 20 T_K', below any start
_STEP = 1e-3  # in s, of the central difference for a second derivative
_HEAT_PER_FIELD = (0.0, 0.2, 0.4)  # r; then the terms in T are about as large as those in h
_NODES = 3  # integrates a series of this order exactly


def polynomial(coefficients: NDArray, x: float) -> NDArray:
    value = coefficients[-1]
    for terms in coefficients[-2::-1]:
        value = terms + x * value
    return value


@dataclass(frozen=True, eq=False)
class Expansion:
    rows: dict[tuple[str, Pair], int]
    s: NDArray[np.float64]  # descending from Λ_0
    coefficients: NDArray[np.complex128]  # [term, s, row, word]: of y - y_eq
    # In a field, the powers of T/λ and h/λ in each term. Else the terms are the powers of T/λ.
    powers: tuple[tuple[int, int], ...] = ()

    def summed(self, terms: NDArray, model: Model, lam: float) -> NDArray:
        """Over the first axis, which has the terms."""
        T, h = model.temperature / lam, model.field / lam
        if not self.powers:
            return polynomial(terms, T)
        weights = [T**of_T * h**of_h for of_T, of_h in self.powers]
        return np.einsum("t,t...->...", weights, terms.view(float)).view(complex)

    def index_above(self, energy: float) -> int:
        """The last point with λ ≥ energy, or Λ_0."""
        return min(max(0, math.floor((self.s[0] - math.log(energy)) / _SPACING)), len(self.s) - 1)


@lru_cache(maxsize=64)
def expand(scheme: str, x_left: float, cutoff: float, thermal: bool, in_field: bool) -> Expansion:
    key = (scheme, x_left, cutoff, thermal)
    compute = partial(_expanded_in_field if in_field else _expanded, *key)
    # A fit or an axis would fill the disk with values of x_left that never come again.
    is_round = x_left in (round(x_left, 2), float(f"{x_left:.0e}"))
    if not is_round or cutoff != 10.0 ** round(math.log10(cutoff)):
        return compute()
    return remembered(own_cache() / "series", f"{key} {in_field}", compute)


def _expanded_in_field(scheme: str, x_left: float, cutoff: float, thermal: bool) -> Expansion:
    if not thermal:
        cold = _expanded(scheme, x_left, cutoff, 0, field=1)
        return replace(cold, powers=tuple((0, of_h) for of_h in range(ORDER + 1)))
    runs = [expand(scheme, x_left, cutoff, False, True)]
    runs += [_expanded(scheme, x_left, cutoff, ratio, field=1) for ratio in _HEAT_PER_FIELD[1:]]
    powers, terms = [], []
    for order in range(ORDER + 1):
        count = 1 + order // 2
        inverse = np.linalg.inv(np.vander(np.square(_HEAT_PER_FIELD[:count]), increasing=True))
        for half, weights in enumerate(inverse):
            powers.append((2 * half, order - 2 * half))
            terms.append(sum(w * run.coefficients[order] for w, run in zip(weights, runs)))  # noqa: B905
    return replace(runs[0], coefficients=np.array(terms), powers=tuple(powers))


def _expanded(
    scheme: str, x_left: float, cutoff: float, heat: float, field: float = 0
) -> Expansion:
    """Integrate the series from Λ_0 down, and keep them at each point on the way.

    T and h are `heat` and `field` times τ.
    """
    leading_order, model = scheme == "lo", Model(x_left=x_left)
    rule, size = series_rule() if heat else None, 2 * WORDS if heat or field else WORDS
    structure = Structure(scheme, None, x_left == 0.5, nodes=_NODES, rule=rule, in_field=field != 0)
    layout = lay_out(structure, size, np.complex128)
    space = Workspace(layout, np.complex128)
    variables = inventory(layout).variables
    s = np.arange(s_at_cutoff(cutoff, leading_order), _LOWEST_S, -_SPACING)
    letters, state = {"1": ONE, "U": ONE, "N": N, "M": MU, "T": TAU}, space.state
    constants = {name: 1.0 * (np.arange(size) == at) for name, at in letters.items()}
    space.write_plain_constants(constants | {"T": heat * constants["T"]})

    # The terms of order k fall as λ^-k. So that all stay of order one, the state holds λ^(k-1)
    # times those of u. Here q = λ, since there is no drive to set a scale.
    lam = np.exp(s)[:, None, None]
    scaled = np.array([[DECLARED[variable.family].scaled] for variable in variables])
    to_state = np.where(scaled, 1, 1 / lam)
    at_cutoff = [_at_cutoff(variable, s[0], leading_order, model) for variable in variables]
    state[:, :WORDS] = np.array(at_cutoff) * lam[0] ** LENGTHS * to_state[0]
    scalars = scalars_at(s[0], leading_order, model)
    for row, variable in enumerate(variables if field else ()):
        if start := DECLARED[variable.family].field_start:
            added = field * start.factor * sum(scalars[name] for name in start.scalars)
            state[row, TAU] = added * lam.item(0) * to_state[0, row, 0]
    states = [state.copy()]
    for index in range(len(s) - 1):
        space.advance(scalars_for(leading_order, model, 0.0), s[index : index + 2])
        states.append(state.copy())
    rows = {(variable.family, variable.pair): row for row, variable in enumerate(variables)}
    return Expansion(rows, s, by_power(np.array(states) / to_state))


def _at_cutoff(variable: Variable, s: float, leading_order: bool, model: Model) -> NDArray:
    """The series of y - y_eq at Λ_0, to second order.

    There each equilibrium function f(Λ_0) becomes f(Λ_0 - iN̂Ω) = f - i f' N̂Ω - f'' (N̂Ω)²/2.
    """
    series, start = np.zeros(WORDS, complex), DECLARED[variable.family].start
    taylor = partial(_derivative, variable.pair, s, leading_order, model)
    if start is None:
        series[[N, NN]] = -1j * taylor(variable.family, 1), -taylor(variable.family, 2) / 2
    else:  # with E = iΛ, a derivative by E is -i d/dΛ, as is a factor N̂Ω
        orders = (start.derivatives, start.derivatives + 1)
        series[[MU, MU_N]] = [(-1j) ** order * taylor(start.variable, order) for order in orders]
    return series


def _derivative(
    pair: Pair, s: float, leading_order: bool, model: Model, name: str, order: int
) -> complex:
    """Of a variable's equilibrium by Λ, for an order up to 2."""
    if (value := DECLARED[name].equilibrium) is None:
        return 0
    here, above, below = (scalars_at(s + ds, leading_order, model) for ds in (0, _STEP, -_STEP))
    constants = [coupling_of(pair)] * DECLARED[name].is_vertex + [*value.constants]
    factor = math.prod((here[constant] for constant in constants), start=value.factor_for(pair))
    first, constant = derivative_of(value.function)
    if order < 2:
        return factor * (here[first] + constant if order else here[value.function])
    if (second := derivative_of(first)[0]) in here:
        return factor * here[second]
    return factor * ((above[first] - below[first]) / (2 * _STEP) / here["dΛ/ds"])
