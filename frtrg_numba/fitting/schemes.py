"""Which theory a fit takes, and what it must say about that theory's own error."""

import math
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from ..drives import Harmonic
from ..errors import InputError
from ..files.trace import Trace
from ..model import Model
from ..options import NRG, any_scheme
from ..solver.line_shape import (
    WEAKEST_LEAD,
    dephasing_warning,
    is_tunnelling,
    transmission,
    with_photons,
)
from ..solver.point import check_model
from ..units import ARBITRARY
from .data import Data, Point
from .least_squares import Space
from .theory import Theory, flow_options, flow_shapes, t_half_of, table_shapes

_LOW_PEAK = 0.1  # of 2e²/h; one lead is then at least 38 times weaker than the other
_NOTABLE_ERROR = 0.1
# The flow's T* is too low by nearly a tenth even at T = 0, which every fit's note says. Errors are
# stated in steps of 5%, and this is the least that reads as more than 10%.
_NOTABLE_ERROR_OF_T_HALF = 0.125
_MOST_STEPS = 60


def scheme_for(given: Any, data: Data, space: Space) -> str:
    """By default "nrg" wherever it holds, which is without a drive, or with one very weak lead."""
    low, high = space.bounds.get("x_left") or [space.fixed["x_left"]] * 2
    is_weak = is_tunnelling(low) and is_tunnelling(high) and (low < 0.5) == (high < 0.5)
    holds = is_weak or not data.omega or space.fixed.get("amplitude") == 0
    scheme = (NRG if holds else "nlo") if given is None else any_scheme(given)
    if scheme == NRG and not holds:
        raise InputError(
            'Under a drive, the scheme "nrg" needs one very weak lead. For a tip, add --stm; for a '
            f"dot, fix x_left at {WEAKEST_LEAD} or less. With two strong leads the drive dephases "
            'the spin, which only the flow describes: leave out the scheme, or give "nlo".'
        )
    check_model(Model(field=float(any(data.fields))), flow_options(scheme))
    return scheme


def stm_hints(traces: list[Trace], space: Space, point: Point) -> Iterator[str]:
    """For a fit that took two equal leads, although the data speak against them."""
    if space.fixed.get("x_left") != 0.5:
        return
    if any(trace._is_from_stm for trace in traces):
        yield (
            "This file comes from an STM's software, but the fit took two equally strong leads. "
            "If one of them is a tip, add --stm (stm=True)."
        )
    elif traces[0].g_unit != ARBITRARY and 0 < (height := point["scale"]) < _LOW_PEAK:
        yield (
            f"The peak reaches only {height:.2g} of 2e²/h, but the fit took two equally strong "
            "leads. If one of them is a tip, add --stm (stm=True). For a dot, that height suggests "
            f"--fix x_left={(1 - math.sqrt(1 - height)) / 2:.2g}."
        )


def scheme_warnings(
    scheme: str, data: Data, space: Space, point: Point, residuals: NDArray
) -> Iterator[str]:
    settings = data.settings(point)
    if scheme == NRG:
        strongest = max(v_osc for v_osc, *_ in settings) / point["t_k"]
        yield from filter(None, [dephasing_warning(strongest, point["x_left"])])
        return
    causes = {
        "temperature": any(temperature for _, temperature, _ in settings),
        "field": any(field for *_, field in settings),
    }
    if not any(causes.values()):
        return
    if errors := _errors_of_the_flow(scheme, data, space, point, residuals):
        remedy = "Leave out the scheme, to fit the exact line shape."
        if scheme_for(None, data, space) != NRG:
            remedy = (
                "No exact line shape is known under a drive with two strong leads. Fit a trace "
                "without the drive first, and fix what it finds; or add --stm if one lead is a tip."
            )
        yield (
            f"At this {' and '.join(name for name in causes if causes[name])}, the flow's line "
            f"shape puts {'; '.join(errors)}. That is a rough estimate from the exact curves "
            f"of the tunnelling limit, and the standard errors do not count it. {remedy}"
        )


def _errors_of_the_flow(
    scheme: str, data: Data, space: Space, point: Point, residuals: NDArray
) -> list[str]:
    """Those of the free T_K and g that are notable, in words.

    Both theories are known in the tunnelling limit, also under a drive. So the flow's curves at
    `point`, with what the fit left over, stand for the data in that limit. The table is fitted to
    them, at the same biases, through the same instrument, and with the same free parameters.
    """
    if not {"t_k", "g_factor"} & space.bounds.keys():
        return []
    tip = {**point, "x_left": 0.0, "scale": point["scale"] * (transmission(point["x_left"]) or 1)}
    free = {name: limits for name, limits in space.bounds.items() if name != "x_left"}
    free |= {"scale": (0.0, math.inf)} if "scale" in free else {}
    space = Space({name: tip[name] for name in tip if name not in free}, free, space.steps)
    flows, table = flow_shapes(scheme, rough=True), Theory(data, NRG, table_shapes)
    flow = Theory(data, scheme, lambda drive, model: with_photons(flows(Harmonic(), model), drive))
    of_t_half = t_half_of(scheme) / t_half_of(NRG)

    def notable(target: NDArray) -> Iterator[str]:
        start = tip | {"t_k": tip["t_k"] * of_t_half}
        exact = space.minimise(lambda p: table.residuals(p) - target, start, _MOST_STEPS).point
        for name, shown, factor, allowed in (
            ("t_k", "T_K", 1, _NOTABLE_ERROR),
            ("t_k", "T* and Wilson's T_K", of_t_half, _NOTABLE_ERROR_OF_T_HALF),
            ("g_factor", "g", 1, _NOTABLE_ERROR),
        ):
            if name in free and abs((ratio := factor * point[name] / exact[name]) - 1) > allowed:
                yield f"{shown} {_too_high_or_low(ratio)}"

    # In a hot fit the error changes its sign erratically, so one estimate can be small by chance.
    return [*notable(flow.residuals(tip) - residuals)] or [*notable(flow.residuals(tip))]


def _too_high_or_low(ratio: float) -> str:
    side = "too high" if ratio > 1 else "too low"
    if (factor := max(ratio, 1 / ratio)) >= 2:
        return f"{side} by a factor of about {factor:.0f}"
    return f"about {5 * round(20 * abs(ratio - 1))}% {side}"
