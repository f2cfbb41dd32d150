"""A cheap stand-in for the flow, with which a fit scans for its starting values."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import jv

from ..drives import Harmonic
from ..model import Model
from ..options import Options
from ..solver.ruler import ruler_for
from ..solver.static import kondo_ratio, static_curve
from .signal import Peak

_WEAKEST_FIELD, _STRONGEST_FIELD, _FIELD_RATIO = 0.1, 300, 1.8  # in T_K, of the stand-in's ladder


class StandIn:
    """Photon-assisted tunnelling, with peaks that the drive, heat and the lock-in broaden.

    `blur` is the lock-in's part of that, in µV.
    """

    def __init__(self, options: Options, blur: float) -> None:
        self.options, self.blur, self.x = options, blur, np.linspace(0, 9, 600)
        self._row = cache(self._new_row)

    def _new_row(self, x_left: float, number: int | None) -> NDArray:
        """G at T = 0, at the biases sinh(x), in one field of a fixed ladder or in none."""
        ratio, options = kondo_ratio(self.options.scheme), self.options
        field = 0.0 if number is None else ratio * _WEAKEST_FIELD * _FIELD_RATIO**number
        model = Model(x_left=x_left, field=field)
        curve = static_curve(options.scheme, model, options.lambda0, 1e-3 if not field else 1e-2)
        return curve(ratio * np.sinh(self.x))[0][0]

    def _cold(self, bias: NDArray, x_left: float, field: float) -> NDArray:
        """Between the two nearest rows, each stretched so that its peak is in place."""
        if field < _WEAKEST_FIELD:
            return np.interp(np.arcsinh(bias), self.x, self._row(x_left, None))
        place = math.log(min(field, _STRONGEST_FIELD) / _WEAKEST_FIELD, _FIELD_RATIO)
        total = np.zeros_like(bias)
        for number in (int(place), int(place) + 1):
            stretch = (1 + _WEAKEST_FIELD * _FIELD_RATIO**number) / (1 + field)
            row = np.interp(np.arcsinh(stretch * bias), self.x, self._row(x_left, number))
            total += (1 - abs(place - number)) * row
        return total

    def __call__(self, t_k: float, drive: Harmonic, model: Model) -> Peak:
        v_osc, omega, x_left, field = (
            float(drive.v_osc),
            float(drive.omega),
            model.x_left,
            model.field,
        )
        last = math.ceil(v_osc / omega + 3) if v_osc else 0
        orders = np.arange(-last, last + 1)
        weights = jv(orders, v_osc and v_osc / omega) ** 2
        by_drive = 0.9 * x_left * (1 - x_left) * v_osc
        broadening = math.hypot(by_drive, 1.6 * model.temperature, self.blur / t_k)

        def at(voltage: NDArray) -> NDArray:
            distance = np.hypot(voltage[:, None] / t_k + orders * omega, broadening)
            if not field:
                return self._cold(distance, x_left, 0) @ weights
            # That broadens a peak at zero bias. One that is split off takes an average.
            share = field / (field + 1 + broadening)
            sides = (abs(distance + side * share * broadening) for side in (-1.2, 0, 1.2))
            return np.mean([self._cold(bias, x_left, field) for bias in sides], axis=0) @ weights

        return Peak(at, lambda: ruler_for(drive, model, self.options), t_k)
