"""What the rest of the package needs of a theory, and which theory applies to a model."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

from numpy.typing import NDArray

from ..core.errors import InputError
from ..core.model import Model
from .declarations import Declarations
from .equilibrium import End
from .in_field.theory import InField
from .zero_field.equations import SCHEMES
from .zero_field.theory import ZeroField

if TYPE_CHECKING:
    from .flow.deviation import Deviation
    from .flow.problem import Problem

_COST_OF_HEAT, _COST_OF_ASYMMETRY = 3, 1.7  # by the benchmarks `temperature` and `speed`
_COST_OF_A_GATE = 2  # by the benchmark `gate`


class Theory(Protocol):
    variables: Declarations  # of two that are images, the first is stored
    observed_columns: tuple[str, ...]  # the variables whose column 0 `read_out` needs
    observed_matrices: tuple[str, ...]  # and those that it needs whole

    always_fits: int  # an n_max whose solve is over sooner than the memory limit is looked up
    largest_in_lanes: int  # the n_max beyond which the work of the lanes outgrows the cache
    # Then a sweep may assume the error of the shifts, and keep few harmonics in the first steps.
    has_calibrated_shortcuts: bool

    def __hash__(self) -> int: ...

    def rates(self, flow: "Deviation") -> dict[str, Any]:
        """d/dΛ of each variable: a stack, or one for each pair of leads."""

    def series(
        self, integrate: Callable[..., NDArray], thermal: bool
    ) -> tuple[NDArray, tuple[tuple[int, int], ...]]:
        """The start: the `coefficients` and the `powers` of an `Expansion`."""

    def read_out(
        self, observed: dict[str, NDArray], problem: "Problem", scale: float, end: End
    ) -> dict[str, NDArray]:
        """The modes n ≥ 0 of δΓL, ΓL and Γ, as deviations like the observed variables."""

    def peaks(self, model: Model) -> tuple[float, ...]:
        """Roughly the biases at which G(V) has its peaks without a drive."""


_ZERO_FIELD, _IN_FIELD = ZeroField(), InField()


def theory_for(model: Model) -> Theory:
    return _IN_FIELD if model.field else _ZERO_FIELD


def relative_cost(model: Model) -> Any:
    """Of a flow, against one of the same size for the plainest model. It may hold arrays."""
    heat, asymmetry = model.temperature != 0, model.x_left != 0.5
    cost = _COST_OF_HEAT**heat * _COST_OF_ASYMMETRY**asymmetry * InField.cost ** (model.field != 0)
    return cost * _COST_OF_A_GATE ** (model.gate_depth != 0)


def is_known_when_warm(scheme: str) -> bool:
    return not SCHEMES[scheme].exact_integral


def check_scheme(model: Model, scheme: str) -> None:
    """Refuses a model for which the equations of this flow are not known."""
    if model.field and scheme != "nlo":
        raise InputError(
            f'The scheme "{scheme}" is not known in a magnetic field. '
            'Use "nlo" or "nrg", or leave out the field.'
        )
    if model.gate_depth and (model.field or SCHEMES[scheme].exact_integral):
        what = "a magnetic field" if model.field else f'the scheme "{scheme}"'
        mend = "the field" if model.field else 'use "nlo-ga" or "nlo"'
        raise InputError(f"A shaken gate is not known in {what}. Leave out gate_depth, or {mend}.")
    if model.temperature and not is_known_when_warm(scheme):
        raise InputError(
            f'The scheme "{scheme}" is known only at zero temperature. '
            'Use "nlo-ga" or "nlo", or leave out the temperature.'
        )
