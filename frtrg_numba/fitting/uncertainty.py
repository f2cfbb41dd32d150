"""How well a fit knows its parameters: their errors, a budget of them, and limits of T_K."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.options import NRG
from ..kondo.exact.correction import doubt
from ..kondo.exact.table import TABLE_ERROR
from .data import Data
from .least_squares import minimise, with_best_line
from .noise import Noise
from .parameters import Point
from .search import Theories
from .signal import Peaks, energy_per_unit
from .theory import PeakTheory, table_shapes

_RIPPLES = (1, 2, 3)  # radians for each e-fold of the energy, as in the errors of `make nrg-errors`
UNDETERMINED = 0.3  # an error of this share of the value is no longer linear
_LIMIT_FACTOR = 1.6  # the steps in T_K with which its limits are sought
_HOPELESS = 3  # times two standard errors, beyond which the search for them ends
_TWO_SIGMA = 4  # in χ²


class Linear:
    """A fit near its minimum, where the parameters respond linearly to any change of the data."""

    def __init__(self, data: Data, point: Point, theories: Theories) -> None:
        self.data, self.point, self._theories = data, point, theories
        self.residuals = data.residuals(point, theories.full)
        self.jacobian = data.jacobian(point, theories.guide)
        self.influence = influence_of(self.jacobian)

    def white_covariance(self) -> NDArray:
        """With the larger of the usual variances and those that hold if the noise varies."""
        residuals, influence = self.residuals, self.influence
        uniform = influence @ influence.T
        variances = np.diag(uniform) * (residuals @ residuals) / max(1, np.diff(influence.shape)[0])
        leverage = np.einsum("np,pn->n", self.jacobian, influence)
        varying = influence**2 @ (residuals**2 / np.maximum(1 - leverage, 0.05))
        return _with_variances(uniform, np.maximum(variances, varying))

    def noise_covariance(self, noise: Noise) -> NDArray:
        white = self.white_covariance()
        if noise.is_white:
            return white
        coloured = noise.covariance(self.influence)
        return _with_variances(coloured, np.maximum(np.diag(coloured), np.diag(white)))

    def change_with(self, values: Point) -> NDArray:
        """Of the residuals, if some parameters take other values, however far off."""
        moved, guide = {**self.point, **values}, self._theories.guide
        return self.data.residuals(moved, guide) - self.data.residuals(self.point, guide)

    def by_conditions(self) -> NDArray:
        """A column for each stated uncertainty: how far it moves the free parameters."""
        ends: tuple[dict[str, float], ...] = {}, {}
        factors = []
        for key, each in self.data.parameters.items():
            if each.uncertainty:
                # The slope at the value; or across its range, if that reaches down to zero.
                is_near_zero = each.value <= each.uncertainty and not each.kind.is_signed
                step = each.uncertainty / (1 if is_near_zero else 4)
                ends[0][key], ends[1][key] = (
                    each.value - step * (not is_near_zero),
                    each.value + step,
                )
                factors.append(each.uncertainty / (ends[1][key] - ends[0][key]))
        if not factors:
            return np.zeros((len(self.influence), 0))
        low, high = (self.data.changes(self.point, self._theories.guide, end) for end in ends)
        return self.influence @ (high - low) * factors

    def by_background(self) -> NDArray:
        """How far the parameters would move if the background had its next terms too."""
        degrees = [n for n, name in ((1, "slope"), (2, "curvature")) if not self.data.keys(name)]
        degrees += [3, 4] * (2 not in degrees)
        if not self.data.keys("v_shift"):
            degrees = [1]
        wider = np.hstack([self.jacobian, self.data.powers(self.point, *degrees)])
        moved = influence_of(wider)[: len(self.influence)] - self.influence
        return abs(moved @ self.residuals)

    @cached_property
    def doubts(self) -> NDArray:
        """A column for each way in which the theory may be off: how the residuals would change.

        They are the table's own error, as smooth ripples; the doubt about two strong leads;
        and, in another scheme than "nrg", its difference from that.
        """
        data, point, table = self.data, self.point, PeakTheory(NRG, table_shapes)
        by_default = data.residuals(point, self._theories.default)
        by_table = data.residuals(point, table)
        peak = by_table - data.residuals({**point, **dict.fromkeys(data.keys("scale"), 0.0)}, table)
        whole = peak + by_default - by_table
        energies = [
            abs(s.x - own.get("v_shift", 0)) * energy_per_unit(s.axis, own)
            for s in data.sweeps
            for own in [s.own(point)]
        ]
        angles = np.arcsinh(np.concatenate(energies) / point["t_k"])[:, None] * _RIPPLES
        ripples = np.hstack([np.cos(angles), np.sin(angles)]) / math.sqrt(len(_RIPPLES))
        # The stated error is the largest, which is about twice the typical one.
        return np.c_[
            TABLE_ERROR / 2 * peak[:, None] * ripples,
            np.concatenate([doubt(whole[rows], peak[rows]) for rows in data.rows]),
            by_default - self.residuals,
        ]

    def by_the_theory(self) -> NDArray:
        """A column for each of the `doubts`: how far it moves the free parameters."""
        return self.influence @ self.doubts

    def by_the_table(self) -> NDArray:
        """For each free parameter, its error from the ripples alone."""
        return np.linalg.norm(self.by_the_theory()[:, : 2 * len(_RIPPLES)], axis=1)


class Errors(NamedTuple):
    errors: dict[str, float]
    correlations: dict[str, dict[str, float]]
    budget: dict[str, dict[str, float]]
    correlations_by_noise: dict[str, dict[str, float]]  # which say what the data cannot tell apart


def errors_of(linear: Linear, noise: Noise) -> Errors:
    keys = list(linear.data.free)
    with np.errstate(over="ignore", invalid="ignore"):  # for a parameter that has no effect
        of_noise, moved = linear.noise_covariance(noise), linear.by_conditions()
        covariance = of_noise + moved @ moved.T
        parts = {
            "noise": np.sqrt(np.diag(of_noise)),
            "conditions": np.linalg.norm(moved, axis=1),
            "background": linear.by_background(),
            "theory": np.linalg.norm(linear.by_the_theory(), axis=1),
        }
        parts["total"] = np.linalg.norm([*parts.values()], axis=0)

    def correlations(matrix: NDArray) -> dict[str, dict[str, float]]:
        np.fill_diagonal(found := _with_variances(matrix, np.ones(len(keys))), 1.0)
        rows = zip(keys, found.tolist(), strict=True)
        return {key: dict(zip(keys, row, strict=True)) for key, row in rows}

    return Errors(
        dict(zip(keys, np.sqrt(np.diag(covariance)).tolist(), strict=True)),
        correlations(covariance),
        {key: {name: float(part[n]) for name, part in parts.items()} for n, key in enumerate(keys)},
        correlations(of_noise),
    )


def limits_of_t_k(
    linear: Linear, theory: Peaks, inflation: float
) -> tuple[float | None, float | None]:
    """Where χ² has risen by 4, with the other parameters fitted anew; None where it never does.

    `inflation` is the factor by which correlated noise raises the variance of T_K. The doubts of
    the theory count as further noise, as far as they look like the step from the best fit.
    """
    data, best, residuals = linear.data, linear.point, linear.residuals
    squares, defect = residuals @ residuals, residuals - data.residuals(best, theory)
    of_noise = inflation * squares / max(1, len(residuals) - len(data.free))

    def limit(factor: float) -> float | None:
        """The outermost crossing, since a hot peak can have a second minimum behind a low hill."""
        point, before, found = dict(best), 0.0, None
        while before < _HOPELESS:
            if (t_k := float(np.clip(point["t_k"] * factor, *data.free["t_k"]))) == point["t_k"]:
                break
            held = data.changing(["t_k"], value=t_k, bounds=None)
            there = minimise(held, theory, with_best_line(held, theory, point).point, 12, defect)
            step = held.residuals(there.point, theory) + defect - residuals
            of_theory = np.sum((step @ linear.doubts) ** 2) / (step @ step + 1e-300)
            allowed = _TWO_SIGMA * (of_noise + of_theory) + 1e-300
            if (rise := math.sqrt(max(there.squares - squares, 0) / allowed)) <= 1:
                found = None
            elif before <= 1:
                found = point["t_k"] * (t_k / point["t_k"]) ** ((1 - before) / (rise - before))
            point, before = there.point, rise
        return found

    return limit(1 / _LIMIT_FACTOR), limit(_LIMIT_FACTOR)


def influence_of(jacobian: NDArray) -> NDArray:
    """The pseudo-inverse, in which a direction that has no effect gets a huge response."""
    norms = np.linalg.norm(jacobian, axis=0) + 1e-100
    left, singular, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    return (right.T / np.maximum(singular, 1e-9)) @ left.T / norms[:, None]


def _with_variances(covariance: NDArray, variances: NDArray) -> NDArray:
    """The same correlations."""
    factors = np.sqrt(variances) / (np.sqrt(np.diag(covariance)) + 1e-300)
    return factors[:, None] * covariance * factors
