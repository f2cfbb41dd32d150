"""G_avg(V) from the solver, for traces in µV."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from ..drives import Harmonic
from ..model import Model
from ..options import Options
from ..solver.point import rough_conductance, solve_point
from .data import Data, Peak, Point

_NODE_SPACING = 0.4  # in asinh(distance from the nearest peak / its width)
_FAR = 2.0 ** np.arange(1, 9)  # times the last node; G falls only logarithmically


def nodes_for(reach: float, v_osc: float, omega: float, temperature: float, far: bool) -> NDArray:
    """Voltages from 0 to beyond `reach`, in T_K, that crowd around the peaks at multiples of Ω."""
    width = 0.5 + temperature

    def away_from_peak(distance: float) -> NDArray:
        span = math.asinh(distance / width)
        return np.sinh(np.linspace(0, span, 1 + math.ceil(span / _NODE_SPACING))) * width

    peaks = 0
    if v_osc > 0:  # the Bessel weights of later peaks are below 1e-5
        photons = v_osc / omega
        peaks = math.ceil(min(photons + 2.5 * photons ** (1 / 3) + 0.5, reach / omega))
    half = away_from_peak(omega / 2)
    period = (
        np.concatenate([half[:-1], omega - half[:0:-1]]) if omega > 0.8 * width else np.zeros(1)
    )
    inner = (omega * np.arange(peaks)[:, None] + period).ravel()
    outer = peaks * omega + away_from_peak(max(reach - peaks * omega, 2 * width))
    return np.concatenate([inner, outer, outer[-1] * _FAR[: len(_FAR) * far]])


class Theory:
    """Solves G_avg on a grid that resolves the peaks, and interpolates it.

    So the cost does not grow with the number of data points, and v_shift costs no solve.
    """

    def __init__(
        self,
        data: Data,
        options: Options,
        pool: Executor,
        tick: Callable[[], object],
        rough: bool = False,
    ) -> None:
        self.data, self.options, self.pool, self.tick, self.rough = data, options, pool, tick, rough
        self._solved = cache(self._solve)

    def _at_node(self, drive: Harmonic, model: Model) -> tuple[float, bool]:
        if self.rough:
            return rough_conductance(drive, model, self.options), False
        result = solve_point(drive, model, self.options, 1)
        return result.g_avg, result.converged

    def _solve(
        self, t_k: float, v_osc: float, model: Model, reach: float, far: bool
    ) -> tuple[Peak, bool]:
        omega = self.data.omega / t_k
        nodes = nodes_for(reach / t_k, v_osc / t_k, omega, model.temperature, far)
        drives = [Harmonic(float(node), v_osc / t_k, omega) for node in nodes]
        each = (
            self.pool.map if v_osc else map
        )  # without a drive, threads would only wait for Python
        values, converged = np.array([*each(lambda drive: self._at_node(drive, model), drives)]).T
        self.tick()
        # G_avg is even; far out it is smooth in the logarithm of the voltage.
        width = t_k * (1 + 2 * model.temperature) + v_osc + 4 * self.data.omega * (v_osc > 0)
        x = np.arcsinh(nodes * t_k / width)
        spline = make_interp_spline(np.append(-x[:0:-1], x), np.append(values[:0:-1], values), k=5)
        peak = Peak(lambda v: spline(np.arcsinh(v / width)), lambda: nodes * t_k)
        return peak, bool(converged.all())

    def _for(self, point: Point, v_osc: float, temperature: float) -> tuple[Peak, bool]:
        # In coarse steps, so that a change of v_shift finds the curve solved already.
        step = max(np.ptp(voltage) for voltage in self.data.voltages) / 16
        reach = step * (math.ceil(self.data.reach(point) / step - 0.5) + 0.5)
        model = Model(point["x_left"], temperature / point["t_k"])
        return self._solved(point["t_k"], v_osc, model, reach, "fano_phase" in point)

    def __call__(self, point: Point, v_osc: float, temperature: float) -> Peak:
        return self._for(point, v_osc, temperature)[0]

    def residuals(self, point: Point) -> NDArray:
        return self.data.residuals(point, self)

    def converged(self, point: Point) -> bool:
        return all(self._for(point, *each)[1] for each in self.data.settings(point))
