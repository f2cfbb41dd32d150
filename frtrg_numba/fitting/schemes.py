"""Which theory a fit takes, and how far that theory's own error moves the result."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..core.errors import InputError
from ..core.model import Model
from ..core.options import NRG, any_scheme
from ..drives import Harmonic
from ..kondo.exact.line_shape import (
    NO_GATE,
    WEAKEST_LEAD,
    dephasing_warning,
    is_tunnelling,
    transmission,
    with_photons,
)
from ..solver.point import check_model
from .data import Data
from .least_squares import minimise
from .parameters import AMPLITUDES, GATE
from .signal import v_osc_of
from .theory import PeakTheory, flow_options, flow_shapes, t_half_of, table_shapes
from .uncertainty import Linear

_NOTABLE_ERROR = 0.1
# The flow's T* is too low by nearly a tenth even at T = 0, which every fit's note says. Errors are
# stated in steps of 5%, and this is the least that reads as more than 10%.
_NOTABLE_ERROR_OF_T_HALF = 0.125
_MOST_STEPS = 60


def scheme_for(given: Any, data: Data) -> str:
    """By default "nrg" wherever it holds, which is without a drive, or with one very weak lead."""
    low, high = data.free.get("x_left") or [data.point["x_left"]] * 2
    is_weak = is_tunnelling(low) and is_tunnelling(high) and (low < 0.5) == (high < 0.5)
    amplitudes = data.keys(*AMPLITUDES)
    holds = is_weak or not any(key in data.free or data.point[key] for key in amplitudes)
    scheme = (NRG if holds and not data.has_gate else "nlo") if given is None else any_scheme(given)
    if scheme == NRG and data.has_gate:
        raise InputError(NO_GATE)
    if scheme == NRG and not holds:
        raise InputError(
            'Under a drive, the scheme "nrg" needs one very weak lead. For a tip, add --stm; for a '
            f"dot, fix x_left at {WEAKEST_LEAD} or less. With two strong leads the drive dephases "
            'the spin, which only the flow describes: leave out the scheme, or give "nlo".'
        )
    check_model(
        Model(field=float(data.has_field), gate_depth=float(data.has_gate)), flow_options(scheme)
    )
    return scheme


class TheoryError(NamedTuple):
    shifts: Mapping[str, float]  # how far each free parameter may be off
    warnings: list[str]


def theory_error(scheme: str, linear: Linear) -> TheoryError:
    data = linear.data.at(point := linear.point)
    if scheme == NRG:
        strongest = max(v_osc_of(sweep.own(point)) for sweep in data.sweeps) / point["t_k"]
        shifts = dict(zip(data.free, linear.by_the_exact_theory().tolist(), strict=True))
        return TheoryError(shifts, [*filter(None, [dephasing_warning(strongest, point["x_left"])])])
    estimates = []
    # In a hot fit the error changes its sign erratically, so one estimate can be small by chance.
    for exact in _exact_points(scheme, data, linear.residuals):
        estimates.append(shifts := {key: abs(exact[key] - point[key]) for key in data.free})
        if not (data.is_warm or data.has_field):
            break
        if errors := [*_notable_errors(scheme, data, exact)]:
            return TheoryError(shifts, [_warning(data, errors)])
    return TheoryError(estimates[0], [])


def _exact_points(scheme: str, data: Data, residuals: NDArray) -> Iterator[dict[str, float]]:
    """What the exact theory would find, in place of the values that the flow found for `data`.

    Both theories are known in the tunnelling limit, also under a drive. So the flow's curves stand
    for the data in that limit, first with what the fit left over and then without. The table is
    fitted to them, at the same biases, through the same instrument, with the same free parameters.
    """
    height, scales = transmission(data.point["x_left"]) or 1, data.keys("scale")
    tip = data.at(data.point | {key: height * data.point[key] for key in scales})
    tip = tip.without_gate().changing(["x_left"], value=0.0, bounds=None)
    tip = tip.changing(tip.free_keys("scale"), bounds=(-math.inf, math.inf))
    flows, table = flow_shapes(scheme, rough=True), PeakTheory(NRG, table_shapes)
    flow = PeakTheory(scheme, lambda drive, model: with_photons(flows(Harmonic(), model), drive))
    by_flow = tip.residuals(tip.point, flow)
    start = tip.point | {"t_k": tip.point["t_k"] * t_half_of(scheme) / t_half_of(NRG)}
    for defect in (residuals - by_flow, -by_flow):
        found = minimise(tip, table, start, _MOST_STEPS, defect).point
        kept = {key: data.point[key] for key in data.keys("x_left", *GATE)}
        yield found | {key: found[key] / height for key in scales} | kept


def _notable_errors(scheme: str, data: Data, exact: Mapping[str, float]) -> Iterator[str]:
    for key, shown, factor, allowed in (
        ("t_k", "T_K", 1, _NOTABLE_ERROR),
        (
            "t_k",
            "T* and Wilson's T_K",
            t_half_of(scheme) / t_half_of(NRG),
            _NOTABLE_ERROR_OF_T_HALF,
        ),
        ("g_factor", "g", 1, _NOTABLE_ERROR),
    ):
        if key in data.free and abs((ratio := factor * data.point[key] / exact[key]) - 1) > allowed:
            side = "too high" if ratio > 1 else "too low"
            if (times := max(ratio, 1 / ratio)) >= 2:
                yield f"{shown} {side} by a factor of about {times:.0f}"
            else:
                yield f"{shown} about {5 * round(20 * abs(ratio - 1))}% {side}"


def _warning(data: Data, errors: list[str]) -> str:
    causes = ["temperature"] * data.is_warm + ["field"] * data.has_field
    remedy = "Leave out the scheme, to fit the exact line shape."
    if scheme_for(None, data) != NRG:
        remedy = (
            "No exact line shape is known under a drive with two strong leads. Fit a trace "
            "without the drive first, and fix what it finds; or add --stm if one lead is a tip."
        )
    return (
        f"At this {' and '.join(causes)}, the flow's line shape puts {'; '.join(errors)}. That is "
        "a rough estimate from the exact curves of the tunnelling limit, and the standard errors "
        f"do not count it. {remedy}"
    )
