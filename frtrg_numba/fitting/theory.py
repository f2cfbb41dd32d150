"""G(V) = offset + scale·G_avg(V - v_shift), for traces in µV."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from ..drives import Harmonic
from ..model import Model
from ..options import Options
from ..solver.point import solve_point

Point = Mapping[str, float]  # t_k, amplitude, v_shift, scale, offset and x_left
Curve = Callable[[NDArray], NDArray]

_NODE_SPACING = 0.4  # in asinh(distance from the nearest peak / half of T_K)


@dataclass(frozen=True)
class Data:
    voltages: list[NDArray]  # by trace
    conductances: list[NDArray]
    nominal: list[float]  # times the parameter "amplitude", each trace's V_osc
    omega: float
    quantum: float  # 2e²/h in the unit of the conductances

    @property
    def measured(self) -> NDArray:
        return np.concatenate(self.conductances)

    def shapes(self, point: Point, curve: Callable[[float], Curve]) -> list[NDArray]:
        """G_avg in the data's unit at each trace's voltages, given the curve for a V_osc."""
        return [
            self.quantum * curve(point["amplitude"] * nominal)(voltage - point["v_shift"])
            for voltage, nominal in zip(self.voltages, self.nominal, strict=True)
        ]

    def residuals(self, point: Point, curve: Callable[[float], Curve]) -> NDArray:
        shape = np.concatenate(self.shapes(point, curve))
        return point["offset"] + point["scale"] * shape - self.measured


def _nodes(reach: float, v_osc: float, omega: float) -> NDArray:
    """Voltages from 0 to beyond `reach`, in T_K, that crowd around the peaks at multiples of Ω."""

    def away_from_peak(distance: float) -> NDArray:
        span = math.asinh(2 * distance)
        return np.sinh(np.linspace(0, span, 1 + math.ceil(span / _NODE_SPACING))) / 2

    peaks = 0
    if v_osc > 0:  # the Bessel weights of later peaks are below 1e-5
        photons = v_osc / omega
        peaks = math.ceil(min(photons + 2.5 * photons ** (1 / 3) + 0.5, reach / omega))
    half = away_from_peak(omega / 2)
    period = np.concatenate([half[:-1], omega - half[:0:-1]]) if omega > 0.4 else np.zeros(1)
    inner = (omega * np.arange(peaks)[:, None] + period).ravel()
    return np.concatenate([inner, peaks * omega + away_from_peak(max(reach - peaks * omega, 1.0))])


class Theory:
    """Solves G_avg on a grid that resolves the peaks, and interpolates it.

    So the cost does not grow with the number of data points, and v_shift costs no solve.
    """

    def __init__(
        self, data: Data, options: Options, pool: Executor, tick: Callable[[], object]
    ) -> None:
        self.data, self.options, self.pool, self.tick = data, options, pool, tick
        self._solved = cache(self._solve)

    def _solve(self, t_k: float, v_osc: float, x_left: float, reach: float) -> tuple[Curve, bool]:
        omega = self.data.omega / t_k
        nodes = _nodes(reach / t_k, v_osc / t_k, omega)
        drives = [Harmonic(float(node), v_osc / t_k, omega) for node in nodes]
        results = list(
            self.pool.map(lambda d: solve_point(d, Model(x_left), self.options, 1), drives)
        )
        self.tick()
        values = np.array([result.g_avg for result in results])
        # G_avg is even; far out it is smooth in the logarithm of the voltage.
        width = t_k + v_osc + 4 * self.data.omega * (v_osc > 0)
        x = np.arcsinh(nodes * t_k / width)
        spline = make_interp_spline(np.append(-x[:0:-1], x), np.append(values[:0:-1], values), k=5)
        return lambda v: spline(np.arcsinh(v / width)), all(result.converged for result in results)

    def _for(self, point: Point, v_osc: float) -> tuple[Curve, bool]:
        needed = max(abs(voltage - point["v_shift"]).max() for voltage in self.data.voltages)
        # In coarse steps, so that a change of v_shift finds the curve solved already.
        step = max(np.ptp(voltage) for voltage in self.data.voltages) / 16
        return self._solved(
            point["t_k"], v_osc, point["x_left"], step * (math.ceil(needed / step - 0.5) + 0.5)
        )

    def curves(self, point: Point) -> Callable[[float], Curve]:
        return lambda v_osc: self._for(point, v_osc)[0]

    def residuals(self, point: Point) -> NDArray:
        return self.data.residuals(point, self.curves(point))

    def converged(self, point: Point) -> bool:
        return all(self._for(point, point["amplitude"] * n)[1] for n in self.data.nominal)
