"""The errors of the parameters as they are reported, and their sources."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import dok_array

from ..model.data import Data
from ..model.terms import TERMS
from .linear import Linear, with_variances
from .noise import Noise
from .profile import Profile


class Errors(NamedTuple):
    errors: dict[str, float]
    correlations: dict[str, dict[str, float]]
    budget: dict[str, dict[str, float]]
    correlations_by_noise: NDArray  # which say what the data cannot tell apart


def errors_of(
    linear: Linear,
    noise: Noise,
    profile: Profile | None,
    reported: Data,
    derivatives: Mapping[str, Mapping[str, float]],
) -> Errors:
    """`derivatives` are those of the reported coordinates that the search did not have itself."""
    keys, places = [*reported.free], {key: place for place, key in enumerate(linear.data.free)}
    entries = dok_array((len(keys), len(places)))
    for row, key in enumerate(keys):
        for searched, derivative in derivatives.get(key, {key: 1.0}).items():
            entries[row, places[searched]] = derivative
    restated = entries.tocsr()
    with np.errstate(over="ignore", invalid="ignore"):  # for a parameter that has no effect
        of_noise = linear.noise_covariance(noise)
        if profile:
            others = np.maximum(np.diag(of_noise), profile.least_errors**2)[1:]
            of_noise = with_variances(of_noise, np.append(profile.error**2, others))
        of_noise = restated @ (restated @ of_noise).T
        moved = restated @ linear.by_conditions()
        covariance = of_noise + moved @ moved.T
        parts = {
            "noise": np.sqrt(abs(np.diag(of_noise))),
            "conditions": np.linalg.norm(moved, axis=1),
            "background": abs(restated @ linear.by_background()),
            "height": abs(restated @ linear.by_the_height()),
            "theory": np.linalg.norm(restated @ linear.by_the_theory, axis=1),
        }
        parts["total"] = np.linalg.norm([*parts.values()], axis=0)
        errors = np.hypot(parts["noise"], parts["conditions"]).tolist()
        correlations, by_noise = map(_correlations, (covariance, of_noise))
    units = [
        TERMS[reported.parameters[key].name].coordinate.value_per_unit(reported.point[key], error)
        for key, error in zip(keys, errors, strict=True)
    ]
    rows = (dict(zip(keys, row, strict=True)) for row in correlations.tolist())
    return Errors(
        {key: units[n] * errors[n] for n, key in enumerate(keys)},
        dict(zip(keys, rows, strict=True)),
        {key: {s: float(units[n] * x[n]) for s, x in parts.items()} for n, key in enumerate(keys)},
        by_noise,
    )


def _correlations(covariance: NDArray) -> NDArray:
    found = with_variances((covariance + covariance.T) / 2, np.ones(len(covariance))).clip(-1, 1)
    np.fill_diagonal(found, 1.0)
    return found
