"""Numerical settings for a tolerance. docs/accuracy.md explains the five flows of a plan."""

import math
from typing import NamedTuple

from ..flow.problem import Problem, Settings
from ..flow.thermal import Rule
from ..linalg.product import NO_BAND
from .forecast import Forecast
from .limits import check_size
from .response import Nudge, nudge_for

GAIN = 30  # in accuracy, of one more level
TOP_LEVEL = 5
MOST_SHIFTS = 8
_ERROR_AT_LEVEL_0 = 1.2e-3
_BELOW_THE_ECHO = 1.2e-4  # a larger error of the size may be flat in n_max, and go unseen
_SMALLEST_HALVED = 10  # n_max; below it, one more flow costs more than half the size saves
_G_OSC_ROUNDING = 2  # times tol, at most
_RESONANT_SAVING = 5  # in work, of shifts = 0 at the same n_max
_OFF_ROUND = 1 + math.pi / 3000, 1 + math.e / 2000  # any two irrational factors near 1


def nominal_error(level: float) -> float:
    return _ERROR_AT_LEVEL_0 / GAIN**level


def well_above(n_max: int) -> int:
    """The error oscillates with the size, so two sizes that are too close can agree by accident."""
    return n_max + max(2, min(n_max // 4, 12 + n_max // 20))


class Plan(NamedTuple):
    forecast: Forecast
    level: float  # each halves the steps, and doubles the energy at which the matrices start
    small: int  # n_max
    middle: int  # what `large` is checked against
    large: int
    shifts: int  # 0 if the gauge absorbs V_avg
    gauge: str
    single: bool
    shift_gain: float  # in accuracy, of one more shift
    probe_in_full: bool  # the shifts are probed at the size `small`, not at half of it
    banded: bool  # products drop the harmonics beyond n_max, which count as zero anyway
    reversible: bool
    nudge: Nudge | None  # if G_osc is wanted

    def _settings(self, level: float, n_max: int) -> Settings:
        energy, halvings = self.forecast.energy, 2**level
        # The series must also converge, if only just, at the edge of the larger matrices.
        start = max(3.6 * energy, 1.2 * self.large * self.forecast.problem.omega) * halvings
        # The quadrature is the slower, the wider the eigenvalues of χ are spread.
        nodes = 1 + math.ceil((3 + 3.6 * level) * min((energy / 2) ** 0.25 - 0.6, 2.2))
        # The nearer a flow ends to equilibrium, the faster the coupling grows in its last steps.
        step = min(0.86 + 0.07 * self.forecast.extra_width, 1.2)
        return Settings(
            n_max,
            self.shifts,
            self.gauge,
            start,
            step=(step if level == self.level else 1.5) / halvings,  # a coarse flow may be rough
            scale=0.15 * energy,
            single=self.single,
            nodes=nodes,
            rule=self.thermal_rule(level)[0],
            extra_width=self.forecast.extra_width,
            band=n_max if self.banded else NO_BAND,
            reversible=self.reversible,
        )

    def thermal_rule(self, level: float) -> tuple[Rule | None, float]:
        """The cheapest that suits a level, and its error."""
        rules = self.forecast.thermal_rules
        for rule, error in rules[:-1]:
            if error < 1.1 * nominal_error(level):
                return rule, error
        return rules[-1]

    @property
    def sizes(self) -> tuple[int, int, int]:
        return self.small, self.middle, self.large

    @property
    def fine(self) -> Settings:
        # In the coupling gauge the error of the size depends on the level, and would not cancel.
        return self._settings(self.level, self.large if self.gauge == "coupling" else self.small)

    def coarse(self, n_max: int) -> Settings:
        return self._settings(self.level - 1, n_max)

    def shift_probes(self) -> list[Settings]:
        """Two cheap flows that differ in the number of shifts alone."""
        half = max(3, (self.small + 1) // 2)
        probe = self.coarse(self.small if self.probe_in_full else min(half, self.small))
        if probe.n_max < self.small:  # it serves nothing else, and a few percent do not matter
            probe = probe._replace(rule=self.thermal_rule(self.level - 2)[0])
        return [probe, probe._replace(shifts=self.shifts - 1)] if self.shifts else []

    def flows(self) -> list[tuple[Settings, Nudge | None]]:
        result = (self.coarse(self.large), self.coarse(self.small), self.fine)
        plain = self.shift_probes() + [self.coarse(self.small)] * self.nudge_is_wide
        flows = [(each, self.nudge) for each in result] + [(each, None) for each in plain]
        return list(dict.fromkeys(flows))

    @property
    def nudge_is_wide(self) -> bool:
        return self.single and self.nudge is not None

    def check_size(self) -> None:
        for settings in (self.coarse(self.large), self.fine):
            check_size(self.forecast.problem, settings)

    def pin(self, n_max: int | None, shifts: int | None) -> Settings:
        """One flow at the user's truncation."""
        size = self.large if n_max is None else n_max
        settings = self._replace(small=size, large=size).fine._replace(
            band=NO_BAND, reversible=False
        )
        if shifts is None:
            return settings
        # The series knows no truncation in the shifts, so it serves only where that is exact.
        if shifts == self.shifts == 0 or self.forecast.voltage == 0:
            return settings._replace(shifts=shifts)
        step = settings.step / 1.5
        return settings._replace(shifts=shifts, start=math.inf, step=step, single=False)


def make_plan(
    problem: Problem,
    tol: float,
    gauge: str | None,
    smooth: bool = False,
    absorb: bool = False,
    g_osc: bool = False,
) -> Plan:
    """`smooth` asks for float64 and whole products, as a root finder needs. `absorb` insists on
    shifts = 0 where the coupling gauge allows it."""
    forecast, target = Forecast(problem), min(tol, 1e-3)
    turns = problem.resonance if forecast.driven and gauge != "potential" else None
    # With many turns, or slow ones, the error falls in steps, which two sizes cannot reveal.
    if turns and not absorb and (abs(turns) > 1 + 0.6 * forecast.photons or problem.omega < 3):
        turns = None
    if turns is not None and gauge is None:
        plain = forecast.n_max(target, "potential")
        if forecast.n_max(target, "coupling", turns) ** 3 > _RESONANT_SAVING * plain**3:
            turns = None
    gauge = gauge or ("potential" if turns is None else "coupling")
    errors = 10 * target, min(0.4 * target, _BELOW_THE_ECHO)
    small, large = (forecast.n_max(error, gauge, turns or 0) for error in errors)
    if forecast.driven:
        large = max(large, well_above(small))
    level = min(TOP_LEVEL, max(1.0, math.log(_ERROR_AT_LEVEL_0 / (0.4 * tol), GAIN)))
    shifts = 2 + math.ceil(level - 0.1) if turns is None else 0
    # Near zero bias the error falls less evenly. Two thirds of those points need no more shifts.
    shift_gain = 15 if 3 * abs(problem.v_avg) < problem.omega + 3 else 30
    single = not smooth and _single_suffices(forecast, large, tol)
    # The phase of the coupling is too wide for a band. And a band is cut by tiles, so unevenly:
    # it would leave a trace in the modes that the half-period symmetry forbids.
    has_half_period = problem.v_avg == 0 and problem.odd_modes_only
    banded = gauge == "potential" and not (smooth or has_half_period)
    # The start at Λ_0 breaks the symmetry, by about a twentieth of energy/Λ_0 in the matrices.
    reversible = gauge == "potential" and forecast.driven and not problem.modes.imag.any()
    reversible &= 3 * forecast.energy < tol * problem.cutoff
    if g_osc and single:
        single = nudge_for(forecast, tol, single).rounding < _G_OSC_ROUNDING * tol
    nudge = nudge_for(forecast, tol, single) if g_osc else None
    in_full = small < _SMALLEST_HALVED or len(problem.modes) > small / 2
    return Plan(
        forecast,
        level,
        small,
        small,
        large,
        shifts,
        gauge,
        single,
        shift_gain,
        in_full,
        banded,
        reversible,
        nudge,
    )


def smooth_plan(problem: Problem, tol: float) -> Plan:
    """A plan that stays the same, or changes smoothly, under a tiny change of the problem.

    A result jumps within its error wherever a setting changes by a whole step. That is harmless
    unless it happens between the two inputs of a finite difference. But settings do change at
    round inputs, such as V_avg = 0 or V_avg = Ω/2, and optimisers start from just those. So the
    plan is made for a slightly different problem, whose numbers are not round.
    """
    v_avg = math.hypot(_OFF_ROUND[0] * problem.v_avg, _OFF_ROUND[0] - 1)
    nearby = problem._replace(v_avg=v_avg, modes=_OFF_ROUND[1] * problem.modes)
    return make_plan(nearby, tol, "potential", smooth=True)


def _single_suffices(forecast: Forecast, n_max: int, tol: float) -> bool:
    """Whether float32 is worth it, and its rounding stays far below `tol`."""
    x_left = forecast.problem.model.x_left
    if n_max < 3 or tol < 2e-5 or x_left * (1 - x_left) < 1e-6:
        return False
    return 1e-7 * forecast.energy < tol / 100 * forecast.voltage
