"""The model without a drive: the Kondo temperature, and G(V), I(V) and Γ(V) as curves."""

import math
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..flow.problem import Outcome, Problem
from ..flow.run import run
from ..fourier_series import modes_of, on_period
from ..model import Model
from .forecast import decay_rate, splitting
from .measure import difference
from .plan import make_plan
from .refine import refine

_NO_MODES = np.zeros(0, complex)
_MOST_POINTS = 2**20
_NODES_IN_A_FIELD = (1.5, 2.5, 4)  # times as many; guesses, tried in turn until `tol` is met
_UNRESOLVED_SHARE = 4  # of the solves' tolerance, which is half of the curve's


def _at_half_conductance(problem_at: Callable[[float], Problem], guess: float, tol: float) -> float:
    """The energy at which G = e²/h."""
    settings = make_plan(problem_at(guess), tol, None, smooth=True).fine

    def excess(energy: float) -> float:
        return float(run(problem_at(energy), settings).outcome.conductance[0].real - 0.5)

    # The secant method: importing SciPy's would take longer than the whole solve.
    before, energy = 0.98 * guess, guess
    excess_before = excess(before)
    while abs(energy - before) > 1e-8:
        here = excess(energy)
        before, energy = energy, energy - here * (energy - before) / (here - excess_before)
        excess_before = here
    return energy


@cache
def kondo_ratio(scheme: str) -> float:
    """T_K/T_K', where T_K is the voltage at which G = e²/h for symmetric coupling."""
    return _at_half_conductance(
        lambda voltage: Problem(voltage, _NO_MODES, 0.0, Model(), scheme, 1e9),
        10.0 if scheme == "lo" else 3.4,
        1e-7,
    )


@cache
def half_temperature(scheme: str) -> float:
    """T*/T_K, where T* is the temperature at which G = e²/h in equilibrium.

    "nlo-ga-exact" is not known at T > 0, and takes the ratio of "nlo-ga".
    """
    scheme = scheme.removesuffix("-exact")
    in_rg_units = _at_half_conductance(
        lambda T: Problem(0.0, _NO_MODES, 0.0, Model(temperature=T), scheme, 1e9),
        10.0 if scheme == "lo" else 2.0,
        1e-4,
    )
    return in_rg_units / kondo_ratio(scheme)


class Panel(NamedTuple):
    series: NDArray  # of G, I/V and Γ
    error: float
    shifts: int  # the most that a node took
    steps: int


class StaticCurve:
    """Chebyshev interpolation in x = asinh(|V|/2), on unit panels that are solved when needed.

    A field splits the peak. Then x is the mean of two such functions, one about each peak.
    """

    def __init__(self, scheme: str, model: Model, cutoff: float, tol: float) -> None:
        self._problem, self._tol = Problem(0.0, _NO_MODES, 0.0, model, scheme, cutoff), tol / 8
        self._counts = [round(3 - 1.6 * math.log10(tol))]  # of nodes, to try in turn
        self._width, self._peak = 2.0, 0.0
        if model.field:
            self._counts = [round(factor * self._counts[0]) for factor in _NODES_IN_A_FIELD]
            self._width = decay_rate(self._problem)
            self._peak = splitting(model.field) / self._width
        self._panels: dict[int, Panel] = {}

    def _position(self, voltage: NDArray) -> NDArray:
        scaled = abs(voltage) / self._width
        if not self._peak:
            return np.arcsinh(scaled)
        return (np.arcsinh(scaled - self._peak) + np.arcsinh(scaled + self._peak)) / 2

    def _voltage(self, x: NDArray) -> NDArray:
        return self._width * np.sinh(x) * np.hypot(1, self._peak / np.cosh(x))

    def panel(self, index: int) -> Panel:
        if index not in self._panels:
            for count in self._counts:
                self._panels[index], unresolved = self._solved_panel(index, count)
                if unresolved < _UNRESOLVED_SHARE * self._tol:
                    break
        return self._panels[index]

    def _solved_panel(self, index: int, count: int) -> tuple[Panel, float]:
        """Also returns the part of its error that more nodes would lower."""
        nodes, values, error, shifts, steps = chebyshev.chebpts1(count), [], 0.0, 0, 0
        for voltage in self._voltage(index + (nodes + 1) / 2):
            problem = self._problem._replace(v_avg=float(voltage))
            solution = refine(problem, make_plan(problem, self._tol, None, True), self._tol, 1)
            (conductance,), (current,), gamma, *_ = solution.outcome
            values.append((conductance.real, current.real / voltage, gamma))
            error = max(error, solution.error)
            finest = solution.terms[0][1]
            shifts, steps = (
                max(shifts, finest.settings.shifts),
                max(steps, len(finest.schedule) - 1),
            )
        series = chebyshev.chebfit(nodes, values, count - 1)
        # Around a step, the coefficients oscillate, and the last may be small by accident.
        last = series[-2 if self._peak else -1 :, :2]
        unresolved = float((abs(last) / (abs(series[0, :2]) + 1e-200)).max())
        return Panel(series, 2 * error + unresolved, shifts, steps), unresolved

    def by_panel(self, voltage: NDArray) -> Iterator[tuple[NDArray, NDArray, Panel]]:
        """Which voltages lie in a panel, and their G, I and Γ along a new first axis."""
        x = self._position(voltage)
        indices = x.astype(int)
        for index in np.unique(indices).tolist():
            within, panel = indices == index, self.panel(index)
            values = chebyshev.chebval(2 * (x[within] - index) - 1, panel.series)
            values[1] *= voltage[within]
            yield within, values, panel

    def __call__(self, voltage: NDArray) -> tuple[NDArray, float]:
        """G, I and Γ along a new first axis, and their relative error."""
        values, error = np.empty((3, *voltage.shape)), 0.0
        for within, found, panel in self.by_panel(voltage):
            values[:, within], error = found, max(error, panel.error)
        return values, error


static_curve = lru_cache(maxsize=64)(StaticCurve)


def follow_instantly(problem: Problem, tol: float, points: int) -> tuple[Outcome, float]:
    """The adiabatic limit, I(t) = I_static(V(t)), sampled at this many times."""
    curve = static_curve(problem.scheme, problem.model, problem.cutoff, tol)
    values, error = curve(on_period(np.append(problem.v_avg, problem.modes), points))
    conductance, current, gamma = modes_of(values)[:, : points // 2]
    return Outcome(conductance, current, float(gamma[0].real), problem.model.own_energy), error


def times_needed(modes: NDArray) -> int:
    """Fewer times a period could step over the resonance, which is about one T_K' wide."""
    orders = np.arange(1, modes.shape[-1] + 1)
    needed = 4 * len(orders) + 4 * float(np.max(abs(modes) @ orders)) + 8
    return min(2 ** math.ceil(math.log2(needed)), _MOST_POINTS // 2)


def adiabatic_limit(problem: Problem, tol: float) -> tuple[Outcome, float, int]:
    """The adiabatic limit, its error, and the number of times that it took."""
    points = times_needed(problem.modes)
    coarse, _ = follow_instantly(problem, tol, points)
    while True:
        points *= 2
        fine, error = follow_instantly(problem, tol, points)
        if (gap := difference(fine, coarse)) < tol / 4 or points >= _MOST_POINTS:
            return fine, error + gap, points
        coarse = fine
