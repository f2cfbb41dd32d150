"""The high-energy stretch of the flow, solved once for all drives.

While λ is far above the drive, each deviation is a power series in N̂Ω/λ, μ/λ and T/λ. The same
equations, run on such series, give its coefficients along s. A matrix flow then starts only a
little above the drive's scale, and skips two thirds of the way down from Λ_0.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..compiler.places import inventory
from ..compiler.program import lay_out
from ..compiler.system import NO_PAIR, Pair, Variable
from ..compiler.words import LENGTHS, MU, MU_N, NN, ONE, TAU, WORDS, N, by_power
from ..compiler.workspace import Workspace
from ..model import Model
from .deviation import FAMILIES, Structure
from .equations import L
from .equilibrium import s_at_cutoff, scalars_at, scalars_for
from .thermal import series_rule

_SPACING = 0.25  # in s; good to 1e-10
_LOWEST_S = 3.0
_NODES = 3  # integrates a series of this order exactly


@dataclass(frozen=True, eq=False)
class Expansion:
    rows: dict[tuple[str, Pair], int]
    s: NDArray[np.float64]  # descending from Λ_0
    coefficients: NDArray[np.complex128]  # [power of T/λ, s, row, word]: of y - y_eq

    def index_above(self, energy: float) -> int:
        """The last point with λ ≥ energy, or Λ_0."""
        return min(max(0, math.floor((self.s[0] - math.log(energy)) / _SPACING)), len(self.s) - 1)


@lru_cache(maxsize=64)
def expand(scheme: str, x_left: float, cutoff: float, thermal: bool) -> Expansion:
    leading_order = scheme == "lo"
    rule, size = (series_rule(), 2 * WORDS) if thermal else (None, WORDS)
    structure = Structure(scheme, None, x_left == 0.5, nodes=_NODES, rule=rule)
    layout = lay_out(structure, size, np.complex128)
    space = Workspace(layout, np.complex128)
    variables = inventory(layout).variables
    s = np.arange(s_at_cutoff(cutoff, leading_order), _LOWEST_S, -_SPACING)
    letters, state = {"1": ONE, "U": ONE, "N": N, "M": MU, "T": TAU}, space.state
    space.write_plain_constants({name: np.arange(size) == at for name, at in letters.items()})

    # The state holds λ^(k-1) times the terms of order k of u, and here q = λ.
    lam = np.exp(s)[:, None, None]
    scaled = np.array([[FAMILIES[variable.family].scaled] for variable in variables])
    to_state = np.where(scaled, 1, 1 / lam)
    at_cutoff = [_at_cutoff(variable, s[0], leading_order, x_left) for variable in variables]
    state[:, :WORDS] = np.array(at_cutoff) * lam[0] ** LENGTHS * to_state[0]
    states = [state.copy()]
    for index in range(len(s) - 1):
        space.advance(scalars_for(leading_order, Model(x_left), 0.0), s[index : index + 2])
        states.append(state.copy())
    rows = {(variable.family, variable.pair): row for row, variable in enumerate(variables)}
    return Expansion(rows, s, by_power(np.array(states) / to_state))


def _at_cutoff(variable: Variable, s: float, leading_order: bool, x_left: float) -> NDArray:
    """y - y_eq at Λ_0, where each equilibrium scalar f(Λ_0) becomes f(Λ_0 - iN̂Ω)."""
    width = 1e-3
    here, above, below = (scalars_at(s + step, leading_order) for step in (0, width, -width))

    def slopes(name: str) -> tuple[float, float]:
        change = (above[name + "'"] - below[name + "'"]) / (2 * width)
        return here[name + "'"], change / here["dΛ/ds"]

    a, b = variable.pair
    coupling = 2 * math.sqrt(math.prod(x_left if lead == L else 1 - x_left for lead in (a, b)))
    conductance = 3 * math.pi * x_left * (1 - x_left)
    factor, (first, second) = {
        "Γ": (1, (here["W"] - 1, here["W'"])),
        "W": (1, slopes("W")),
        "G": (-coupling, slopes("J")),
        "K": (1j * math.pi * coupling, slopes("j²")),
        "C": ((b - a) * coupling, slopes("M")),
        "δΓL": (conductance, slopes("j²")),
    }.get(variable.family, (0, (0, 0)))
    series = np.zeros(WORDS, complex)
    series[[N, NN]] = -1j * factor * first, -factor * second / 2
    if variable[:2] == ("ΓL", NO_PAIR):  # μ δΓ^L
        series[[MU, MU_N]] = conductance * here["j²"], -1j * conductance * here["j²'"]
    if variable[:2] == ("Y", NO_PAIR):  # μ ∂δΓ^L/∂E
        series[[MU, MU_N]] = -conductance * np.array([1j, 1]) * slopes("j²")
    return series
