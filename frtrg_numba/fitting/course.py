"""One fit, from its request to its record."""

import math
from typing import Any

import numpy as np

from ..solver.static import half_temperature
from .errors import warnings
from .errors.budget import errors_of
from .errors.gate import gate_warnings
from .errors.linear import Linear
from .errors.misfit import Misfit, misfit_warnings
from .errors.noise import noise_of
from .errors.profile import profile_of
from .model.data import Data, Point
from .model.request import FitRequest
from .model.residuals import residuals
from .model.signal import Curves
from .model.sweeps import gather
from .model.table import carried_over, in_order, table_for, with_additions
from .model.terms import TERMS
from .model.terms.leads import as_reported
from .model.terms.resonance import with_plain_phases
from .model.terms.term import Addition
from .output.record import values_of
from .output.result import FitResult
from .search import spikes
from .search.first_guess import starting_points
from .search.minima import Theories, corrected, refit, search, theories_for
from .search.minimiser import Minimum

# A round changes the spikes or the additions. The first few may also drop an addition, which a
# start or a fit that was still far off asked for. The later ones cannot, so that they end.
_MOST_ROUNDS, _ROUNDS_THAT_DROP = 8, 3
_MOST_MOVES = 2  # to a better fit that the profile of T_K has met


class Course:
    """Making it checks the request, and solves nothing."""

    def __init__(self, request: FitRequest, keep_spikes: bool) -> None:
        self._request, self._keep_spikes = request, keep_spikes
        self._whole = gather(request.traces, request.window)
        self._is_spike = spikes.gross(self._whole) & (not keep_spikes)
        self._plain = table_for(self._without_spikes(self._whole), request)

    def _without_spikes(self, table: Data) -> Data:
        return spikes.without(table, self._whole, self._is_spike)

    def run(self, bar: Any) -> FitResult:
        theories = theories_for(self._plain, self._request.scheme, bar.update)
        added, starts = starting_points(self._plain)
        bar.set_description_str("searching")
        data = with_additions(self._plain, added)
        minima, misfit = search(data, theories, starts), None
        bar.set_description_str("refining")
        for number in range(_MOST_ROUNDS):
            point = minima[0].point
            if not self._finds_other_spikes(data, point, theories):
                misfit = Misfit(self._plain, data, point, theories)
                needed = misfit.needed(() if number < _ROUNDS_THAT_DROP else added)
                if needed == added:
                    break
                added = needed
            old, data, misfit = data, with_additions(self._plain, added), None
            starts = [each._replace(point=carried_over(each.point, old, data)) for each in minima]
            minima = refit(data, theories, starts)
        bar.set_description_str("errors")
        misfit = misfit or Misfit(self._plain, data, minima[0].point, theories)
        return _judged(self._request, data, added, misfit, theories, minima)

    def _finds_other_spikes(self, data: Data, point: Point, theories: Theories) -> bool:
        """If so, they are left out from now on."""
        if self._keep_spikes:
            return False
        whole = spikes.without(data, self._whole, np.zeros_like(self._is_spike))
        found = spikes.among(whole, point, theories, self._is_spike)
        if np.array_equal(found, self._is_spike):
            return False
        self._is_spike = found
        self._plain = self._without_spikes(self._plain)
        return True


def _judged(
    request: FitRequest,
    data: Data,
    added: list[Addition],
    misfit: Misfit,
    theories: Theories,
    minima: list[Minimum],
) -> FitResult:
    point: Point = minima[0].point
    for moves in reversed(range(_MOST_MOVES + 1)):
        linear = Linear(data, with_plain_phases(data, point), theories)
        noise = noise_of(linear.residuals, linear.columns)
        rivals = warnings.close_rivals(minima, linear.variance)
        profile = profile_of(linear, noise, rivals)
        if not (moves and profile and profile.better):
            break
        point = corrected(data, theories, profile.better).point
    point, misses = linear.point, theories.full.misses
    left = residuals(data, point, theories.full)
    has_missed, is_bent = theories.full.misses > misses, misfit.is_beyond_a_parabola(added)
    reported, derivatives = as_reported(data.at(point))
    reported = in_order(reported)
    found = errors_of(linear, noise, profile, reported, derivatives)
    by_noise = {key: parts["noise"] for key, parts in found.budget.items()}
    limits, terms = profile and profile.limits, TERMS.values()
    said = [
        *(text for term in terms for text in term.warnings(reported, request, found.errors)),
        *warnings.pooling_warnings(reported, request.traces),
        *warnings.limit_warnings(reported, limits),
        *warnings.parameter_warnings(reported, by_noise),
        *warnings.rival_warnings(reported, rivals, linear),
        *["The search did not settle. Fix or bound a parameter."] * (not minima[0].settled),
        *warnings.pair_warnings(reported, found.correlations_by_noise),
        *gate_warnings(linear, noise),
        *warnings.spike_warnings(data),
        *misfit_warnings(data, left, noise.evidence, is_bent, request.traces),
        *["Some theory points missed their numerical tolerance."] * has_missed,
    ]
    remarks = [
        *warnings.reading_remarks(request.traces),
        *(text for term in terms for text in term.remarks(reported, request)),
    ]
    return FitResult(
        values=values_of(reported),
        errors=found.errors,
        correlations=found.correlations,
        warnings=tuple(dict.fromkeys(said)),
        rms=math.sqrt(np.mean((left / data.weights) ** 2)),
        traces=tuple(request.traces),
        _data=reported,
        _curves=Curves(reported, request.scheme, theories.full),
        _scheme=request.scheme,
        _t_half=half_temperature(request.scheme),
        _remarks=tuple(dict.fromkeys(remarks)),
        _assumed=tuple(
            dict.fromkeys(text for term in terms for text in term.assumptions(reported))
        ),
        _added=tuple(each.words for each in added),
        _budget=found.budget,
        _t_k_limits=limits,
        _is_noise_white=noise.is_white,
    )
