"""A cheap stand-in for the flow, with which a fit scans for its starting values."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import jv

from ..core.model import Model
from ..core.options import Options
from ..drives import Harmonic
from ..kondo.scales import decay_rate, smearing
from ..solver.point import bias_scale_for
from ..solver.static import kondo_ratio, static_curve
from .signal import Peak

_WEAKEST_FIELD, _STRONGEST_FIELD, _FIELD_RATIO = 0.1, 300, 1.8  # in T_K, of the ladder of rows
_SIDES = np.array([-1.2, 0, 1.2])  # times the broadening; three such points have about its variance


class FirstGuess:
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
        return curve(ratio * np.sinh(self.x))["g_avg"]

    def _cold(self, bias: NDArray, model: Model) -> NDArray:
        """Between the two nearest rows, each stretched so that its peak is in place."""
        x_left, field = model.x_left, model.field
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
        v_osc, omega, ratio = (
            float(drive.v_osc),
            float(drive.omega),
            kondo_ratio(self.options.scheme),
        )
        last = math.ceil(v_osc / omega + 3) if v_osc else 0
        orders = np.arange(-last, last + 1)
        weights = jv(orders, v_osc and v_osc / omega) ** 2
        unsplit = replace(model, field=0.0).for_the_flow(ratio)  # the rows have the field's part
        by_model = smearing(unsplit, decay_rate(unsplit, ratio * v_osc / math.sqrt(2))) / ratio
        broadening = math.hypot(by_model, self.blur / t_k)
        # That broadens a peak at zero bias. One that is split off takes an average.
        spread = _SIDES * broadening * model.field / (model.field + 1 + broadening)

        def at(voltage: NDArray) -> NDArray:
            distance = np.hypot(voltage[:, None] / t_k + orders * omega, broadening)
            sides = [self._cold(abs(distance + side), model) for side in np.unique(spread)]
            return np.mean(sides, axis=0) @ weights

        return Peak(at, lambda: bias_scale_for(drive, model, self.options), t_k)
