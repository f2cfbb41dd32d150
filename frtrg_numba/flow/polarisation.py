"""The observables in a magnetic field, where the current depends on the dot's polarisation.

At the end of the flow, with R = (Γ^0 - iN̂Ω)^-1 at the shift 0, the Floquet modes are

    s = ⟨σ_z⟩ = -R Γ(0,•)              δs = -R (δΓ(0,•) + δΓ^0 s)
    I = Γ^L(•,•) + Γ^L(•,0) s          G = π (δΓ^L(•,•) + δΓ^L(•,0) s + Γ^L(•,0) δs)

The theory's s is 18 to 29% too small, so it serves only here and is no result.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..linalg.dense import inverse
from .equilibrium import End

OBSERVED_COLUMNS = ("δΓL(•,•)", "ΓL(•,•)", "Γ(0,•)", "δΓ(0,•)")
OBSERVED_MATRICES = ("δΓL(•,0)", "ΓL(•,0)", "Γ(0,0)", "δΓ(0,0)")


def _times(matrix: NDArray, column: NDArray) -> NDArray:
    """Without BLAS, whose bits can depend on its number of threads."""
    return (matrix * column).sum(axis=1)


def polarised_modes(
    halves: NDArray, matrices: Sequence[NDArray], omega: float, scale: float, end: End
) -> NDArray:
    """What δΓ^L, Γ^L and Γ are without a field: the modes n ≥ 0 of their deviations.

    It takes the deviations u of the observed variables; of each column, the half n ≥ 0.
    """
    n_max, q = len(halves[0]) - 1, math.exp(end.s) + scale
    δΓL, ΓL, Γ_source, δΓ_source = (np.append(half[:0:-1].conj(), half) for half in halves)
    δΓL_of_s, ΓL_of_s, Γ, δΓ = matrices
    diagonal = math.exp(end.s) - end.offset - 1j * omega * np.arange(-n_max, n_max + 1)
    R = inverse(Γ + np.diag(diagonal))
    s = -_times(R, Γ_source)
    δs = -_times(R, δΓ_source + _times(δΓ, s)) / q
    conductance = δΓL + _times(δΓL_of_s, s) + _times(ΓL_of_s, δs)
    return np.array([conductance, ΓL + _times(ΓL_of_s, s), Γ[:, n_max]])[:, n_max:]
