"""The equilibrium flow at T = 0 in closed form, and the other scalars that a tape can name.

Everything is a function of s = ln λ, with λ = Λ + Γ_eq, through the running coupling j(s):

    scheme    s(j)                           W           J            M
    nlo…      1/(2j) + ln((1 - j)/j)/2       1/(1-j)²    j/(1-j)²     j/(1-j)
    lo        1/(2j) - ln j                  1 + 2j      j            j

and dΛ/ds = λ/W. `zero_field/variables.py` says which of these is the equilibrium of which variable.

The equilibrium is only a reference that is subtracted, so it need not be taken at the flow's own Λ.
A driven flow freezes at its decay rate, while equilibrium goes on changing down to T_K. So the flow
at Λ is compared with equilibrium at Λ + an *offset*. It then ends at a larger s, and no steps are
spent on following the reference alone.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..core.model import PARAMETERS, Model
from ..engine.compiler.evaluate import ScalarSource
from ..engine.linalg.callback import callback
from ..engine.linalg.jit import kernel

# The real factors that a tape can name. A prime is d/dΛ.
SCALARS = (
    *("1", "λ", "q", "1/q", "dΛ/ds", "ω0", "2xL", "2xR", "2√xLxR"),
    *("W", "J", "M", "j²", "W'", "J'", "M'", "j²'", "T"),
)
_VALUES = np.dtype([(name, float) for name in SCALARS])
_GIVEN = np.dtype([(name, float) for name in ("leading_order", "scale", *PARAMETERS)])
FINAL_COUPLING = 2 / (math.pi * math.sqrt(3))  # the j at which G = 2e²/h, and so Λ = 0
_PLAIN = Model()
_END_SPACING = 0.125  # in s, so that neighbouring drives share their end and their steps


def final_s(leading_order: bool) -> float:
    """Where the equilibrium flow reaches Λ = 0."""
    j = FINAL_COUPLING
    return 1 / (2 * j) + (-math.log(j) if leading_order else math.log((1 - j) / j) / 2)


@kernel
def _coupling(s: float, leading_order: bool) -> float:
    """j(s), by Newton's method in 1/j."""
    x = 2 * s
    for _ in range(20):
        if leading_order:
            change = (x / 2 + math.log(x) - s) / (0.5 + 1 / x)
        else:
            change = (x + math.log(x - 1) - 2 * s) / (1 + 1 / (x - 1))
        x -= change
        if abs(change) < 1e-9:  # the next change would be below rounding
            break
    return 1 / x


@callback(_GIVEN, _VALUES)
def fill_scalars(s: float, given: Any, out: Any) -> None:
    """Write the values of SCALARS. The integrator calls this before each evaluation."""
    leading_order, x_left = given["leading_order"] != 0, given["x_left"]
    j, lam = _coupling(s, leading_order), math.exp(s)
    z, q = 1 - j, lam + given["scale"]
    if leading_order:
        W, J, M = 1 + 2 * j, j, j
        W_by_j, J_by_j, M_by_j = 2.0, 1.0, 1.0
        j_by_s = -2 * j * j / W
    else:
        W, J, M = 1 / (z * z), j / (z * z), j / z
        W_by_j, J_by_j, M_by_j = 2 * W / z, (1 + j) * W / z, W
        j_by_s = -2 * j * j * z
    dj = j_by_s * W / lam
    out["1"], out["λ"], out["q"], out["1/q"], out["dΛ/ds"] = 1.0, lam, q, 1 / q, lam / W
    out["W"], out["W'"] = W, W_by_j * dj
    out["J"], out["J'"] = J, J_by_j * dj
    out["M"], out["M'"] = M, M_by_j * dj
    out["j²"], out["j²'"] = j * j, 2 * j * dj
    out["ω0"] = math.sqrt(lam * q) / W  # amid the eigenvalues of χ
    out["2xL"], out["2xR"] = 2 * x_left, 2 * (1 - x_left)
    out["2√xLxR"] = 2 * math.sqrt(x_left * (1 - x_left))
    out["T"] = given["temperature"]


def derivative_of(function: str) -> tuple[str, int]:
    """d/dΛ of an equilibrium function, as a scalar plus a constant."""
    return ("W", -1) if function == "Γ" else (f"{function}'", 0)


def scalars_for(leading_order: bool, model: Model, scale: float) -> ScalarSource:
    """`scale` is q - λ."""
    given = [leading_order, scale, *[getattr(model, name) for name in PARAMETERS]]
    return ScalarSource(fill_scalars.address, np.array(given, float))


def scalars_at(s: float, leading_order: bool, model: Model = _PLAIN) -> dict[str, float]:
    values = np.full(len(SCALARS), math.nan)
    fill_scalars(s, scalars_for(leading_order, model, 0.0).parameters, values)
    return dict(zip(SCALARS, values.tolist(), strict=True))


class End(NamedTuple):
    """The reference where the flow reaches Λ = 0."""

    s: float
    offset: float  # its own Λ there
    conductance: float  # for x_L = 1/2


def end_of_flow(leading_order: bool, extra_width: float) -> End:
    """For a resonance that is this much wider than in equilibrium."""
    rise = math.log1p(extra_width / math.exp(final_s(leading_order)))
    return _end_at(leading_order, math.floor(rise / _END_SPACING) * _END_SPACING)


@lru_cache(maxsize=1024)
def _end_at(leading_order: bool, rise: float) -> End:
    start = final_s(leading_order)
    if rise == 0:
        return End(start, 0.0, 1.0)
    # The offset is ∫ dΛ/ds over the stretch of s that the flow skips.
    points, weights = np.polynomial.legendre.leggauss(40)
    slopes = [scalars_at(start + rise * (x + 1) / 2, leading_order)["dΛ/ds"] for x in points]
    conductance = scalars_at(start + rise, leading_order)["j²"] / FINAL_COUPLING**2
    return End(start + rise, rise / 2 * float(weights @ slopes), conductance)


def s_at_cutoff(cutoff: float, leading_order: bool) -> float:
    """Invert Λ(s) ≈ (λ/W)(1 + d ln W/ds), which holds at large Λ."""
    s = math.log(cutoff)
    for _ in range(6):
        f = scalars_at(s, leading_order)
        s = math.log(cutoff * f["W"] / (1 + f["W'"] * f["dΛ/ds"] / f["W"]))
    return s
