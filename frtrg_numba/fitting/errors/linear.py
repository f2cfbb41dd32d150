"""A fit near its minimum, where the parameters respond linearly to any change of the data.

All steps and covariances here are in the terms' coordinates, in the order of the free keys.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, stdtrit

from ...core.options import NRG
from ...kondo.exact.correction import doubt
from ...kondo.exact.table import TABLE_ERROR
from ..model.data import Data, Point, energy_per_unit
from ..model.residuals import change, derivatives, powers_of_all, residuals
from ..model.terms import TERMS
from ..model.terms.leads import is_tied, with_height_lost
from ..model.theory import PeakTheory, table_shapes
from ..search.columns import Normal, columns_of
from ..search.minima import Theories
from ..search.minimiser import variance_of
from .noise import Noise

_RIPPLES = (1, 2, 3)  # radians for each e-fold of the energy, as in the errors of `make nrg-errors`
UNDETERMINED = 0.3  # an error of this share of the value is no longer linear
_LEAST_FREEDOM = 0.05  # of a point's residual, if the fit follows that point wherever it lies


class Linear:
    def __init__(self, data: Data, point: Point, theories: Theories) -> None:
        self.data, self.point, self.theories = data, point, theories
        self.residuals = residuals(data, point, theories.full)
        self.defect = self.residuals - residuals(data, point, theories.guide)
        self.by_sweep = derivatives(data, point, theories.guide)
        self.columns = columns_of(data, self.by_sweep)
        self.variance = variance_of(data, self.residuals)
        self._stiffness = self._stiffness_of_the_asymmetry()
        self.normal = Normal(self.columns, stiffness=self._stiffness)
        # Few spare points say little of the noise, and two errors must still hold the truth.
        self.student = float(stdtrit(len(self.residuals) - len(data.free), ndtr(2))) / 2

    def _stiffness_of_the_asymmetry(self) -> NDArray:
        """However little the data say of x_left, two errors reach no further than its bounds."""
        stiffness = np.zeros(len(self.data.free))
        if "x_left" in self.data.free:
            place, coordinate = [*self.data.free].index("x_left"), TERMS["x_left"].coordinate.of
            ends = np.array([*map(coordinate, self.data.free["x_left"])])
            largest = max(abs(ends - coordinate(self.point["x_left"]))) / 2
            known = 1 / Normal(self.columns).inverse[place, place]
            stiffness[place] = max(self.variance / largest**2 - known, 0)
        return stiffness

    @cached_property
    def white_covariance(self) -> NDArray:
        """With the larger of the usual variances and those that hold if the noise varies."""
        inverse = self.normal.inverse
        freedom = np.maximum(1 - self.normal.leverages(), _LEAST_FREEDOM)
        varying = np.sum(self.columns.products(self.residuals**2 / freedom) @ inverse * inverse, 0)
        variances = np.maximum(self.variance * np.diag(inverse), varying)
        return with_variances(inverse, self.student**2 * variances)

    def noise_covariance(self, noise: Noise) -> NDArray:
        white, inverse = self.white_covariance, self.normal.inverse
        if noise.is_white:
            return white
        coloured = inverse @ (noise.products(self.columns) @ inverse)
        coloured += self.variance * (inverse * self._stiffness) @ inverse
        return with_variances(coloured, np.maximum(np.diag(coloured), np.diag(white)))

    def by_conditions(self) -> NDArray:
        """A column for each stated uncertainty: how far it moves the free parameters."""
        data, guide = self.data, self.theories.guide
        uncertain = [key for key, row in data.parameters.items() if row.uncertainty]
        by_sweep: list[dict[str, NDArray]] = [{} for _ in data.sweeps]
        for sweep, columns in zip(data.sweeps, by_sweep, strict=True):
            own = sweep.own(self.point)
            for name, key in sweep.keys.items():
                if size := data.parameters[key].uncertainty:
                    # The slope at the value; or across its range, if that reaches down to zero.
                    is_near_zero = own[name] <= size and not TERMS[name].is_signed
                    low, high = (0, 1) if is_near_zero else (-0.25, 0.25)
                    ends = (own | {name: own[name] + side * size} for side in (low, high))
                    below, above = (change(data, sweep, own, end, guide) for end in ends)
                    columns[name] = (above - below) / (high - low)
        changes = columns_of(data, by_sweep, uncertain)
        return -self.normal.inverse @ self.columns.against(changes)

    def by_background(self) -> NDArray:
        """How far the parameters would move if the background had its next terms too."""
        data = self.data
        degrees = [n for n, name in ((1, "slope"), (2, "curvature")) if not data.keys(name)]
        degrees += [3, 4] * (2 not in degrees)
        if not data.has_bias:
            degrees = [1]
        further = powers_of_all(data, self.point, degrees)
        stiffness = np.append(self._stiffness, np.zeros(len(degrees)))
        wider = Normal(self.columns.beside(further), stiffness=stiffness)
        return wider.step(self.residuals)[: len(data.free)] - self.normal.step(self.residuals)

    def by_the_height(self) -> NDArray:
        """How far they would move if uneven leads were not all that lowers the peak."""
        data, guide = self.data, self.theories.guide
        if not is_tied(data):
            return np.zeros(len(data.free))
        owns = ((sweep, sweep.own(self.point)) for sweep in data.sweeps)
        changes = [change(data, sweep, own, with_height_lost(own), guide) for sweep, own in owns]
        return self.normal.step(np.concatenate(changes))

    @cached_property
    def doubts(self) -> NDArray:
        """A column for each way in which the theory may be off: how the residuals would change.

        They are the table's own error, as smooth ripples; the doubt about two strong leads;
        and, in another scheme than "nrg", its difference from that.
        """
        data, point, table = self.data, self.point, PeakTheory(NRG, table_shapes)
        by_default = residuals(data, point, self.theories.default)
        by_table = residuals(data, point, table)
        flat = {**point, **dict.fromkeys(data.keys("scale", "height"), 0.0)}
        peak = by_table - residuals(data, flat, table)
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

    @cached_property
    def by_the_theory(self) -> NDArray:
        """A column for each of the `doubts`: how far it moves the free parameters."""
        return self.normal.step(self.doubts)

    def by_the_table(self) -> NDArray:
        """For each free parameter, its error from the ripples alone."""
        return np.linalg.norm(self.by_the_theory[:, : 2 * len(_RIPPLES)], axis=1)


def with_variances(covariance: NDArray, variances: NDArray) -> NDArray:
    """The same correlations."""
    factors = np.sqrt(variances) / (np.sqrt(abs(np.diag(covariance))) + 1e-300)
    return factors[:, None] * covariance * factors
