"""The `Theory` without a field."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from ...core.model import Model
from ..declarations import PAIRS, Declarations
from .equations import SCHEMES, Stacks, derivatives
from .variables import VARIABLES

if TYPE_CHECKING:
    from ..flow.deviation import Deviation


class ZeroField:
    variables: Declarations = VARIABLES
    observed_columns: tuple[str, ...] = ("δΓL", "ΓL", "Γ")
    observed_matrices: tuple[str, ...] = ()

    always_fits, largest_in_lanes = 40, 36  # by the benchmark `release-sweeps`
    has_calibrated_shortcuts = True

    def rates(self, flow: "Deviation") -> dict[str, Any]:
        flowing: dict[str, Any] = {
            name: {ab: flow.whole(name, ab) for ab in PAIRS} if it.is_vertex else flow.whole(name)
            for name, it in VARIABLES.items()
            if name in Stacks.__dataclass_fields__
        }
        structure = flow.structure
        stacks = Stacks(
            truncated=flow.truncated,
            times_T=flow.times_T,
            reversible=structure.reversible,
            **flow.basics,
            **flowing,
        )
        return derivatives(stacks, SCHEMES[structure.scheme], structure.nodes, structure.rule)

    def series(self, integrate: Callable[..., NDArray], thermal: bool) -> tuple[NDArray, tuple]:
        return integrate(heat=thermal), ()

    def read_out(self, observed: dict[str, NDArray], *_: Any) -> dict[str, NDArray]:
        return observed

    def peaks(self, model: Model) -> tuple[float, ...]:
        return (0.0,)
