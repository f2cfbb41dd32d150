"""Chooses the basis in which a drive needs the smallest matrices; see `kondo/flow/basis.py`."""

import math
from functools import cache

from ..kondo.forecast import Forecast
from . import tuning


def best_basis(forecast: Forecast, error: float) -> Forecast:
    """The forecast for it. Poles stand on a ladder, which is climbed from a guess."""
    plain, direction = forecast.n_max(error, "potential"), forecast.direction
    most = min(tuning.MOST_FUNCTIONS, 16 * (plain // 16 + 1))

    @cache
    def on_rung(rung: int) -> Forecast:
        return forecast.in_basis(direction * math.tanh(tuning.POLE_SPACING * rung), most)

    @cache
    def cost(rung: int) -> tuple[int, float]:
        size = on_rung(rung).n_max(error, "potential")
        return size, on_rung(rung).beyond(size - 1)

    if plain < tuning.SMALLEST_WITH_POLE or not direction:
        return on_rung(0)
    top = tuning.TOP_RUNG_IF_HARMONIC if len(forecast.problem.modes) == 1 else tuning.TOP_RUNG
    guess = math.log(plain / tuning.SIZE_AT_BEST_POLE) / (2 * tuning.POLE_SPACING)
    rung = min(max(round(guess), 1), top - 1)
    for step in (1, -1):
        while 0 <= rung + step <= top and cost(rung + step) < cost(rung):
            rung += step
    return on_rung(rung if cost(rung)[0] <= most else 0)
