"""What goes into one flow, and what comes out."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.model import Model
from ...core.observables import Observed
from ...drives.series import Series, Symmetries, symmetries_of
from ...engine.compiler.evaluate import ScalarSource
from ...engine.compiler.lanes.tiling import Reach
from ...engine.compiler.program import Layout, lay_out
from ...engine.linalg.product import NO_BAND
from ..equilibrium import End, end_of_flow, scalars_for
from ..gate import end_with_gate, gate_scalars_for, polynomials
from ..theory import Theory, theory_for
from ..thermal import Rule
from ..zero_field.equations import SCHEMES
from .basis import polynomials_in_basis
from .deviation import Structure


class Problem(NamedTuple):
    series: Mapping[str, Series]  # of the drive, by what they modulate
    omega: float
    model: Model
    scheme: str
    cutoff: float  # Λ_0

    @classmethod
    def biased(cls, v_avg: float, modes: ArrayLike, *others: Any) -> "Problem":
        """With a drive that modulates the bias alone."""
        return cls({"bias": Series(v_avg, np.asarray(modes, complex))}, *others)

    def with_bias(self, v_avg: float, modes: NDArray) -> "Problem":
        return self._replace(series={**self.series, "bias": Series(v_avg, modes)})

    @property
    def v_avg(self) -> float:
        return self.series["bias"].average

    @property
    def modes(self) -> NDArray[np.complex128]:
        """V_1, V_2, … of the bias."""
        return self.series["bias"].modes

    @property
    def is_driven(self) -> bool:
        return any(len(each.modes) for each in self.series.values())

    @property
    def depth(self) -> float:
        """The amplitude of ln T_K(t)."""
        return abs(self.model.gate_depth)

    @property
    def theory(self) -> Theory:
        return theory_for(self.model)

    @property
    def resonance(self) -> int | None:
        """k, if V_avg = kΩ up to rounding."""
        if self.v_avg == 0:
            return 0
        if abs(self.v_avg) > 1e6 * self.omega:
            return None
        turns = round(self.v_avg / self.omega)
        return turns if math.isclose(turns * self.omega, self.v_avg, rel_tol=1e-13) else None

    @property
    def swing(self) -> float:
        """A bound on |V(t) - v_avg|."""
        return 2.0 * sum(map(abs, self.modes.tolist()))

    @property
    def symmetries(self) -> Symmetries:
        return symmetries_of(self.series)


class Settings(NamedTuple):
    """The truncations and the numerical choices of one flow. `solver/plan.py` picks them."""

    n_max: int
    shifts: int
    gauge: str
    start: float  # the λ at which matrices take over from the series; inf for Λ_0
    step: float  # the last step in s
    scale: float  # q - λ
    single: bool = False  # float32
    nodes: int = 0  # of the exact frequency integral
    rule: Rule | None = None  # of the thermal averages
    extra_width: float = 0.0  # of the resonance, which sets the reference's offset in Λ
    band: int = NO_BAND  # of the harmonics n - m that products keep
    reversible: bool = False  # use V(-t) = V(t)
    reaches: tuple[Reach, ...] = ()  # if it runs in lanes; they then take the place of the band
    gate_terms: int = 0  # of its Chebyshev series, if there is a gate
    early_bands: tuple[int, ...] = ()  # in lanes, the harmonics that each of the first steps keeps
    pole: complex = 0  # of the basis, in the potential gauge; see `basis.py`
    among_poles: bool = False  # it shares its lanes with flows that have one, even if it has none

    @property
    def envelopes(self) -> int:
        """The polynomials T_1, T_2, … that the start needs."""
        return max(self.gate_terms - 1, 0)

    @property
    def dtype(self) -> type:
        return np.complex64 if self.single else np.complex128


class Tolerances(NamedTuple):
    """What the embedded estimate of one step may reach, in absolute terms."""

    conductance: float
    current: float
    gamma: float


class Outcome(NamedTuple):
    conductance: NDArray[np.complex128]  # modes 0 … n_max
    current: NDArray[np.complex128]
    numbers: dict[str, float]  # the further observables that the flow gives, by name
    own_energy: float = 0.0  # of the model; the rounding of the current grows with it
    response: complex = 0j  # dI_1/dV_osc, if it was asked for
    # The last two coefficients of G and of I. They are modes, unless the basis has a pole.
    edge: tuple[NDArray, NDArray] | None = None
    gamma_response: float = 0.0  # dΓ/dV_osc, beside `response`

    @property
    def observed(self) -> Observed:
        return {"conductance_modes": self.conductance, "current_modes": self.current} | self.numbers


Checks = Tolerances | Callable[[Outcome], Tolerances]  # only in lanes may they wait for the outcome


class Request(NamedTuple):
    """One flow to run."""

    problem: Problem
    settings: Settings
    tolerances: Checks | None = None  # without them, no step is refined
    schedule: NDArray | None = None  # the values of s, unless they are laid out from the settings


def end_for(problem: Problem, settings: Settings) -> End:
    if not settings.gate_terms:
        return end_of_flow(problem.scheme == "lo", settings.extra_width)
    T = polynomials_for(problem, settings)
    return end_with_gate(problem.scheme == "lo", problem.model.gate_depth, settings.extra_width, T)


def polynomials_for(problem: Problem, settings: Settings) -> NDArray:
    if settings.pole:
        given = settings.n_max, settings.gate_terms, settings.pole
        return polynomials_in_basis(problem.model.gate_phase, *given)
    is_cyclic = settings.gauge == "coupling"
    return polynomials(problem.model.gate_phase, settings.n_max, settings.gate_terms, is_cyclic)


def scalars_of(problem: Problem, settings: Settings) -> ScalarSource:
    given = problem.scheme == "lo", problem.model, settings.scale
    return (
        gate_scalars_for(*given, terms) if (terms := settings.gate_terms) else scalars_for(*given)
    )


def structure_for(problem: Problem, settings: Settings) -> Structure:
    half_period = (
        settings.shifts == 0 < settings.n_max
        and settings.gauge == "coupling"
        and problem.symmetries.half_period
    )
    return Structure(
        theory=problem.theory,
        scheme=problem.scheme,
        shifts=settings.shifts,
        equal_leads=problem.model.x_left == 0.5,
        half_period=half_period,
        nodes=settings.nodes if SCHEMES[problem.scheme].exact_integral else 0,
        trimmed=settings.shifts > 0 and settings.start < math.inf,  # from Λ_0, do as the paper
        rule=settings.rule,
        reversible=settings.reversible,
        gate_terms=settings.gate_terms,
        # In the potential gauge U = 1. A gate would make a product of it, and so does without.
        has_phase=settings.gauge == "coupling" or not (settings.reversible or settings.gate_terms),
    )


def layout_for(problem: Problem, settings: Settings) -> Layout:
    """The tape of this flow, laid out for its size."""
    return lay_out(structure_for(problem, settings), settings.n_max, settings.dtype, settings.band)
