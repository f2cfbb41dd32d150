"""Searches for the largest true error over `tol`, among points that are marked as converged.

Random points seldom meet the corner of a rule. So for each kind of drive and model, an optimiser
moves all parameters at once towards larger errors. Energies are in T_K.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution

import frtrg_numba as fr
from frtrg_numba.core.model import DEEPEST_GATE
from frtrg_numba.drives import Drive

from .calibration import Truth, in_a_sweep, truth
from .common import in_processes, print_table, true_errors
from .random_points import Point

SEED = 4801  # choose another once its points have shaped the solver
TOL, WORST_ALLOWED = 1e-4, 1.2
_TRUTH_IN_THE_SEARCH, _TRUTH_AT_THE_END = 0.08 * TOL, 0.02 * TOL
_DIALS, _POPULATION, _CHECKED = 10, 30, 4
_PULSES = (fr.GaussianPulse, fr.AlternatingPulses, fr.UpDownPulses)


class Dials:
    """Turns the optimiser's numbers, each from 0 to 1, into parameters, one after the other."""

    def __init__(self, numbers: Iterable[float]) -> None:
        self._numbers: Iterator[float] = iter(numbers)

    def even(self, low: float, high: float) -> float:
        return low + (high - low) * float(next(self._numbers))

    def ratio(self, low: float, high: float) -> float:
        return math.exp(self.even(math.log(low), math.log(high)))

    def bias(self, swing: float, omega: float) -> float:
        """From far below T_K to well beyond the drive's reach."""
        return (swing + omega + 1) * self.ratio(1e-3, 3)

    def x_left(self) -> float:
        """A quarter of the range has equal leads, which take a path of their own."""
        return min(0.5, self.ratio(1e-4, 8))


def _harmonic(dials: Dials, most_photons: float) -> Drive:
    omega = dials.ratio(0.1, 100)
    v_osc = omega * most_photons * dials.even(0.05, 1) ** 2
    return fr.Harmonic(dials.bias(v_osc, omega), v_osc, omega)


def _plain(dials: Dials) -> Point:
    return Point(_harmonic(dials, 10), 0.5)


def _uneven(dials: Dials) -> Point:
    return Point(_harmonic(dials, 6), dials.ratio(1e-4, 0.5))


def _warm(dials: Dials) -> Point:
    return Point(_harmonic(dials, 5), dials.x_left(), "nrg", dials.ratio(0.01, 30))


def _in_a_field(dials: Dials) -> Point:
    temperature = max(dials.ratio(1e-3, 10) - 0.02, 0)
    return Point(_harmonic(dials, 2.5), dials.x_left(), "nrg", temperature, dials.ratio(0.03, 100))


def _gated(dials: Dials) -> Point:
    gate = {"gate_depth": DEEPEST_GATE * dials.even(0.05, 1) ** 2}
    return Point(_harmonic(dials, 4), dials.x_left(), **gate, gate_phase=dials.even(0, math.tau))


def _pulses(dials: Dials) -> Point:
    kind, omega = _PULSES[min(int(dials.even(0, 3)), 2)], dials.ratio(0.3, 50)
    phase, width = dials.even(0.1, math.tau), dials.ratio(0.3, 1.5)
    bias = dials.bias(phase * omega, omega)
    return Point(kind(phase, width / omega, omega, baseline=bias), dials.x_left())


def _two_tones(dials: Dials) -> Point:
    omega, order = dials.ratio(0.2, 50), min(int(dials.even(2, 6)), 5)
    first, second = 3 * omega * dials.even(0, 1) ** 2, order * omega * dials.even(0.1, 1) ** 2
    bias, phase = dials.bias(first + second, omega), dials.even(0, math.tau)
    return Point(fr.TwoTones(bias, first, second, omega, phase, orders=(1, order)), dials.x_left())


def _other_schemes(dials: Dials) -> Point:
    scheme = ("lo", "nlo-ga")[min(int(dials.even(0, 2)), 1)]
    return Point(_harmonic(dials, 5), dials.x_left(), scheme)


class Kind(NamedTuple):
    point_at: Callable[[Dials], Point]
    generations: int  # fewer where a point is dear


KINDS = {
    "harmonic": Kind(_plain, 30),
    "uneven leads": Kind(_uneven, 15),
    "warm": Kind(_warm, 12),
    "in a field": Kind(_in_a_field, 6),
    "gate": Kind(_gated, 8),
    "pulses": Kind(_pulses, 12),
    "two tones": Kind(_two_tones, 8),
    "other schemes": Kind(_other_schemes, 8),
}


def errors_over_tol(point: Point, exact: Truth) -> tuple[float, float]:
    """In a large sweep, and alone. Zero for a result that does not claim to be converged."""
    swept, alone = in_a_sweep(point, TOL), point.solve(tol=TOL, threads=1)
    of_sweep = max(true_errors(swept["conductance_modes"], swept["current_modes"], exact))
    of_solve = max(true_errors(alone.conductance_modes, alone.current_modes, exact))
    return of_sweep / TOL * bool(swept["converged"]), of_solve / TOL * alone.converged


def _finer_solve(point: Point) -> Truth:
    """It guides the search. For a pulse it is far cheaper than the `truth`."""
    result = point.solve(tol=_TRUTH_IN_THE_SEARCH, threads=1)
    return Truth._make(getattr(result, name) for name in Truth._fields)


def worst_points(name: str, seed: int = SEED) -> list[tuple[float, float, Point]]:
    """The worst few of the search, judged again by a plain, far finer flow; the worst first."""
    point_at, generations = KINDS[name]
    met: dict[Point, float] = {}

    def cost(numbers: NDArray) -> float:
        if (point := point_at(Dials(numbers))) not in met:
            met[point] = max(errors_over_tol(point, _finer_solve(point)))
        return -met[point]

    random = np.random.default_rng([seed, [*KINDS].index(name)])
    first = random.random((_POPULATION, _DIALS))
    options = {"maxiter": generations, "tol": 0, "polish": False, "seed": random, "init": first}
    differential_evolution(cost, [(0, 1)] * _DIALS, strategy="randtobest1bin", **options)
    worst = sorted(met, key=met.__getitem__)[-_CHECKED:]
    checked = [(*errors_over_tol(each, truth(each, _TRUTH_AT_THE_END)), each) for each in worst]
    return sorted(checked, key=lambda each: -max(each[:2]))


def _row(name: str, seed: int) -> list[float]:
    found = worst_points(name, seed)
    print(f"{name}: the worst is {found[0][2]}", flush=True)
    return [max(each[path] for each in found) for path in (0, 1)]


def worst_error(seed: int = SEED) -> bool:
    """Returns whether `tol` holds."""
    errors = in_processes(partial(_row, seed=seed), [*KINDS])
    rows = [
        [name, _POPULATION * (1 + kind.generations), *(f"{x:.2f}" for x in pair)]
        for (name, kind), pair in zip(KINDS.items(), errors, strict=True)
    ]
    print_table("The worst true error over tol", ["", "points", "in a sweep", "alone"], rows)
    return bool(errors.max() <= WORST_ALLOWED)
