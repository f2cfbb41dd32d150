"""What only opens saved fits of older formats."""

from typing import Any

from numpy.typing import NDArray

from ...core.options import DEFAULT_CUTOFF, NRG, PAPERS_SCHEME
from ...kondo.exact.correction import transmission
from ...kondo.exact.line_shape import line_shape, t_half_in_rg_units
from ...solver.static import static_curve
from ..model.data import Data
from ..model.signal import Curves
from ..model.theory import TOLERANCE, Dot, PeakTheory, Shape, with_photons

_T_K_OVER_T_HALF = 1.468673475  # in the scheme "nrg" of format 1


def as_format_2(content: dict[str, Any]) -> dict[str, Any]:
    """With the entries that format 1 lacks."""
    traces = [{"vague_modulation_uv": None, "bias_factor": 1.0} | t for t in content["traces"]]
    return {"assumed": [], "added": []} | content | {"traces": traces}


class CurvesOfFormat1(Curves):
    """Its scheme "nrg" did not smear the correction, and let a drive add only shifted copies."""

    def __init__(self, data: Data, scheme: str) -> None:
        super().__init__(data, scheme, PeakTheory(NRG, _unsmeared) if scheme == NRG else None)


def _unsmeared(dot: Dot, like: Dot) -> Shape:
    size = _T_K_OVER_T_HALF * t_half_in_rg_units()
    restated = dot.model.for_the_flow(size)
    flow = static_curve(PAPERS_SCHEME, restated, DEFAULT_CUTOFF, TOLERANCE)

    def undriven(bias: NDArray) -> NDArray:
        correction = line_shape(restated).exact_minus_flow(bias)[0].real
        return flow(bias)["g_avg"] + transmission(dot.model.x_left) * correction

    return with_photons(undriven, dot, size)
