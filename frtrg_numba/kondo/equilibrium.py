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
from ..engine.linalg.jit import inlined, kernel

# The real factors that a tape can name. A prime is d/dΛ.
FUNCTIONS = ("λ", "W", "J", "M", "j²", "W'", "J'", "M'", "j²'")
SCALARS = ("1", "q", "1/q", "dΛ/ds", "ω0", "2xL", "2xR", "2√xLxR", "T", *FUNCTIONS)
GIVEN = [(name, float) for name in ("leading_order", "scale", *PARAMETERS)]
FINAL_COUPLING = 2 / (math.pi * math.sqrt(3))  # the j at which G = 2e²/h, and so Λ = 0
_PLAIN = Model()
END_SPACING = 0.125  # in s, so that neighbouring drives share their end and their steps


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


@inlined
def functions_at(s: float, leading_order: bool) -> tuple[float, ...]:
    """The values of FUNCTIONS."""
    j, lam = _coupling(s, leading_order), math.exp(s)
    z = 1 - j
    if leading_order:
        W, J, M = 1 + 2 * j, j, j
        W_by_j, J_by_j, M_by_j = 2.0, 1.0, 1.0
        j_by_s = -2 * j * j / W
    else:
        W, J, M = 1 / (z * z), j / (z * z), j / z
        W_by_j, J_by_j, M_by_j = 2 * W / z, (1 + j) * W / z, W
        j_by_s = -2 * j * j * z
    dj = j_by_s * W / lam
    return lam, W, J, M, j * j, W_by_j * dj, J_by_j * dj, M_by_j * dj, 2 * j * dj


@inlined
def fill_common(out: Any, given: Any, lam: float, speed: float) -> None:
    """The scalars that are the same with a gate and without."""
    x_left, q = given["x_left"], lam + given["scale"]
    out["1"], out["λ"], out["q"], out["1/q"], out["dΛ/ds"] = 1.0, lam, q, 1 / q, speed
    out["2xL"], out["2xR"] = 2 * x_left, 2 * (1 - x_left)
    out["2√xLxR"] = 2 * math.sqrt(x_left * (1 - x_left))
    out["T"] = given["temperature"]


@callback(np.dtype(GIVEN), np.dtype([(name, float) for name in SCALARS]))
def fill_scalars(s: float, given: Any, out: Any) -> None:
    """Write the values of SCALARS. The integrator calls this before each evaluation."""
    lam, W, out["J"], out["M"], out["j²"], out["W'"], out["J'"], out["M'"], out["j²'"] = (
        functions_at(s, given["leading_order"] != 0)
    )
    fill_common(out, given, lam, lam / W)
    out["W"], out["ω0"] = W, math.sqrt(lam * out["q"]) / W  # amid the eigenvalues of χ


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
    conductance: Any  # for x_L = 1/2; with a gate, its modes
    gamma: float


def end_of_flow(leading_order: bool, extra_width: float) -> End:
    """For a resonance that is this much wider than in equilibrium."""
    rise = math.log1p(extra_width / math.exp(final_s(leading_order)))
    return _end_at(leading_order, math.floor(rise / END_SPACING) * END_SPACING)


@lru_cache(maxsize=1024)
def _end_at(leading_order: bool, rise: float) -> End:
    start = final_s(leading_order)
    if rise == 0:
        return End(start, 0.0, 1.0, math.exp(start))
    # The offset is ∫ dΛ/ds over the stretch of s that the flow skips.
    points, weights = np.polynomial.legendre.leggauss(40)
    slopes = [scalars_at(start + rise * (x + 1) / 2, leading_order)["dΛ/ds"] for x in points]
    conductance = scalars_at(start + rise, leading_order)["j²"] / FINAL_COUPLING**2
    offset = rise / 2 * float(weights @ slopes)
    return End(start + rise, offset, conductance, math.exp(start + rise) - offset)


def s_at_cutoff(cutoff: float, leading_order: bool) -> float:
    """Invert Λ(s) ≈ (λ/W)(1 + d ln W/ds), which holds at large Λ."""
    s = math.log(cutoff)
    for _ in range(6):
        f = scalars_at(s, leading_order)
        s = math.log(cutoff * f["W"] / (1 + f["W'"] * f["dΛ/ds"] / f["W"]))
    return s
