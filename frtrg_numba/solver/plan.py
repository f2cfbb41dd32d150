"""Numerical settings, and the flows that they stand for. `first_plan.py` picks the first ones.

A `Plan` has three truncations: the size n_max, the number of shifts, and the level (see
`tuning.py`). It names up to five flows, whose differences measure the error of each truncation.
`refine.py` runs them, and improves the plan until the errors are small enough.

A *direct* plan has only one size. It needs no coarse flows, unless its fine one casts doubt on it.
"""

import math
import os
from typing import NamedTuple

from ..core.errors import TooLargeError
from ..engine.compiler.lanes.tiling import Reach
from ..engine.linalg.product import NO_BAND
from ..kondo.flow.basis import stretch_of
from ..kondo.flow.gate_expansion import start_below
from ..kondo.flow.problem import Problem, Settings
from ..kondo.flow.run import lanes_bytes, peak_bytes
from ..kondo.forecast import Forecast
from ..kondo.gate import terms_for
from ..kondo.thermal import Rule
from ..system.machine import memory_limit
from . import tuning
from .response import AmplitudeStep

LARGEST_N_MAX = 600
ROOM_FOR_ANY_LANES = 2e9  # bytes; a warm, asymmetric point in a field takes the most, up to half


def nominal_error(level: float) -> float:
    return tuning.ERROR_AT_LEVEL_0 / tuning.GAIN_PER_LEVEL**level


def well_above(n_max: int) -> int:
    """The error oscillates with the size, so two sizes that are too close can agree by accident."""
    gap = min(n_max // tuning.GAP_DIVISOR, tuning.LARGE_GAP + n_max // tuning.LARGE_GAP_DIVISOR)
    return n_max + max(tuning.LEAST_GAP, gap)


def rounded_up(size: int) -> int:
    """To the next size of flows in lanes; or zero, if there is none."""
    return min((n for n in tuning.SIZES_IN_LANES if n >= size), default=0)


def largest_in_lanes(forecast: Forecast) -> int:
    is_low = forecast.bias_per_photon < tuning.LARGE_LANES_FROM_BIAS
    most = tuning.LARGEST_IN_LANES_AT_LOW_BIAS if is_low else tuning.LARGEST_IN_LANES
    return min(most, forecast.problem.theory.largest_in_lanes)


def start_for_the_gate(problem: Problem, error: float) -> float:
    return tuning.GATE_START_ERROR * problem.depth * problem.omega / error


def has_slow_gate(problem: Problem) -> bool:
    return bool(problem.depth) and problem.omega < tuning.SLOW_GATE


def feels_the_band(forecast: Forecast) -> bool:
    """With uneven leads at a low bias, the harmonics that products drop matter more."""
    is_uneven = forecast.problem.model.x_left != 0.5
    return is_uneven and forecast.bias_per_photon < tuning.UNEVEN_BAND_BELOW_BIAS


def carries_poorly(forecast: Forecast) -> bool:
    """Whether the difference of two coarse flows is a poor guide to that of fine ones."""
    problem = forecast.problem
    return bool(forecast.pole) or len(problem.modes) > 1 or has_slow_gate(problem)


class Flow(NamedTuple):
    settings: Settings
    amplitude_step: AmplitudeStep | None = None  # then it runs twice, on either side of V_osc


class Flows(NamedTuple):
    """All flows of a plan. Some are often the same, and then run once."""

    probes: list[Flow]  # two cheap ones that differ in the number of shifts alone, or none
    small: Flow  # three coarse ones that differ in their size alone; in a direct plan, the fine one
    middle: Flow
    large: Flow
    fine: Flow
    centre: Flow | None  # `small` at V_osc itself, if the step to either side is wide

    @property
    def fine_is_large(self) -> bool:
        return self.fine.settings.n_max == self.large.settings.n_max

    def distinct(self) -> list[Flow]:
        return [*dict.fromkeys([*self.probes, *filter(None, self[1:])])]


class Plan(NamedTuple):
    forecast: Forecast
    level: float
    small: int  # n_max
    middle: int  # what `large` is checked against
    large: int
    shifts: int  # 0 if the gauge absorbs V_avg
    gauge: str
    single: bool  # float32
    shift_gain: float  # in accuracy, of one more shift
    shift_error: float | None  # if it is known well enough that no flow needs to probe it
    probe_in_full: bool  # the shifts are probed at the size `small`, not at half of it
    banded: bool  # products drop the harmonics beyond n_max, which count as zero anyway
    reversible: bool
    amplitude_step: AmplitudeStep | None  # if G_osc is wanted
    together: bool  # with other points, so that small flows should run in lanes

    @property
    def is_direct(self) -> bool:
        return self.together and 0 < self.small == self.large

    def _narrowed(self, step: float, sharp_step: float) -> float:
        return step + (sharp_step - step) * self.forecast.sharpness

    @property
    def in_lanes(self) -> bool:
        fits = self.is_direct or 0 < self.large <= largest_in_lanes(self.forecast)
        return self.together and self.gauge == "potential" and fits

    @property
    def reaches(self) -> tuple[Reach, ...]:
        """How far the products of its flows reach in lanes; empty if they run one by one."""
        if not self.in_lanes:
            return ()
        if not self.banded:
            return (Reach(math.inf),)
        whole_shifts = self.shifts - tuning.SHIFTS_OF_REACHES
        if self.forecast.problem.model.x_left != 0.5:
            whole_shifts += tuning.WHOLE_SHIFTS_IF_ASYMMETRIC
        # The lower the bias, the more the outer shifts matter.
        if self.forecast.problem.depth:
            whole_shifts += self.forecast.has_low_bias or self.small < tuning.SMALL_FOR_A_GATE
        is_low = self.forecast.bias_per_photon < tuning.WHOLE_BELOW_BIAS
        halves = 2 if is_low else int(not self.forecast.is_biased)
        return (Reach(1.0),) * (2 * whole_shifts + halves) + tuning.REACHES

    @property
    def _starts_narrow(self) -> bool:
        """Whether its first steps may keep few harmonics."""
        problem = self.forecast.problem
        is_plain = len(problem.modes) == 1 and self.level == tuning.LOWEST_LEVEL
        is_plain = is_plain and not feels_the_band(self.forecast)
        return (
            is_plain and problem.theory.has_calibrated_shortcuts and self.banded and self.in_lanes
        )

    def _settings(self, level: float, n_max: int, step: float, bands: tuple[int, ...]) -> Settings:
        energy, pole, halvings = self.forecast.energy, self.forecast.pole, 2**level
        problem, of_terms = self.forecast.problem, tuning.GATE_TERMS_SHARE * nominal_error(level)
        at_edge = tuning.START_PER_EDGE * self.large * problem.omega * stretch_of(pole)
        start = max(tuning.START_PER_ENERGY * energy, at_edge) * halvings
        if problem.depth:
            start = max(start, start_for_the_gate(problem, nominal_error(level)))
            start = start_below(problem.cutoff, problem.depth, start)
        spread = (energy / tuning.SPREAD_UNIT) ** tuning.SPREAD_EXPONENT - tuning.SPREAD_OFFSET
        nodes = tuning.NODES_AT_LEVEL_0 + tuning.NODES_PER_LEVEL * level
        return Settings(
            n_max=n_max,
            shifts=self.shifts,
            gauge=self.gauge,
            start=start,
            step=step / halvings,
            scale=tuning.SCALE_PER_ENERGY * energy,
            single=self.single,
            nodes=1 + math.ceil(nodes * min(spread, tuning.MOST_SPREAD)),
            rule=self.thermal_rule(level)[0],
            extra_width=self.forecast.extra_width,
            band=n_max if self.banded else NO_BAND,
            reversible=self.reversible and start < math.inf,
            reaches=self.reaches,
            early_bands=bands,
            pole=pole,
            among_poles=n_max >= tuning.SMALLEST_WITH_POLE
            and self._starts_narrow
            and not problem.depth,
            gate_terms=terms_for(problem.depth, of_terms) if problem.depth else 0,
        )

    def thermal_rule(self, level: float) -> tuple[Rule | None, float]:
        """The cheapest that suits a level, and its error."""
        return self.forecast.thermal_rule(tuning.THERMAL_ALLOWANCE * nominal_error(level))

    @property
    def fine(self) -> Settings:
        # In the coupling gauge the error of the size depends on the level, and would not cancel.
        n_max = self.large if self.gauge == "coupling" else self.small
        step = tuning.STEP_IN_EQUILIBRIUM + tuning.STEP_PER_WIDTH * self.forecast.extra_width
        widest = self._narrowed(tuning.WIDEST_STEP, tuning.WIDEST_SHARP_STEP)
        step, bands = min(step, widest), tuple[int, ...]()
        is_sharp = len(self.forecast.problem.modes) > tuning.SHARP_HARMONICS
        is_sharp = is_sharp or abs(self.forecast.pole) > tuning.SHARP_POLE
        if is_sharp or has_slow_gate(self.forecast.problem):
            step *= tuning.NARROWER_STEP
        elif self._starts_narrow:
            is_high = self.forecast.bias_per_photon > tuning.WHOLE_BELOW_BIAS
            is_long = (
                self.forecast.energy > tuning.WIDER_FROM_ENERGY and not self.forecast.problem.depth
            )
            step *= tuning.WIDER_AT_HIGH_BIAS if is_high and is_long else 1
            bands = tuple(
                max(least, math.ceil(share * n_max)) + more * (not is_high)
                for least, share, more in tuning.EARLY_BANDS
            )
        return self._settings(self.level, n_max, step, bands)

    def coarse(self, n_max: int) -> Settings:
        step = self._narrowed(tuning.COARSE_STEP, tuning.COARSE_SHARP_STEP)
        least, share = tuning.EARLY_BAND_IF_COARSE  # the same for all sizes, so that it cancels
        bands = (max(least, math.ceil(share * self.large)),) * self._starts_narrow
        return self._settings(self.level - 1, n_max, step, bands)

    def _probes(self, probe: Settings) -> list[Flow]:
        half = max(tuning.SMALLEST_PROBE, (self.small + 1) // 2)
        half = min(n for n in tuning.PROBES_IN_LANES if n >= half) if self.in_lanes else half
        if half < self.small and not self.probe_in_full:
            # It serves nothing else, and a few percent of its outcome do not matter.
            probe = self.coarse(half)._replace(rule=self.thermal_rule(self.level - 2)[0])
        return [Flow(probe), Flow(probe._replace(shifts=self.shifts - 1))]

    def flows(self) -> Flows:
        fine = Flow(self.fine, step := self.amplitude_step)
        is_probed = self.shift_error is None
        sizes = (
            [self.small] * is_probed if self.is_direct else {self.small, self.middle, self.large}
        )
        coarse = {n_max: self.coarse(n_max) for n_max in sizes}
        probes = self._probes(coarse[self.small]) if is_probed else []
        if self.is_direct:
            return Flows(probes, fine, fine, fine, fine, None)
        return Flows(
            probes=probes,
            small=Flow(coarse[self.small], step),
            middle=Flow(coarse[self.middle], step),
            large=Flow(coarse[self.large], step),
            fine=fine,
            centre=Flow(coarse[self.small]) if step and self.single else None,
        )

    def lanes_bytes(self) -> int:
        """The memory of its flows in lanes; zero if they run one by one."""
        flows = (self.fine, self.coarse(self.large)) if self.in_lanes else ()
        return max((lanes_bytes(self.forecast.problem, each) for each in flows), default=0)

    def within_memory(self) -> "Plan":
        """Lanes take several times the memory of one flow. Without it, flows run one by one."""
        if not self.together or (limit := memory_limit()) > ROOM_FOR_ANY_LANES:
            return self
        if self.lanes_bytes() <= limit:
            return self
        return (self.with_two_sizes() if self.is_direct else self)._replace(together=False)

    def with_two_sizes(self) -> "Plan":
        """What follows a direct plan."""
        large = well_above(self.small)
        return self._replace(large=rounded_up(large) or large)

    def check_size(self) -> None:
        if surely_fits(self.forecast.problem, self.large):
            return
        for settings in (self.coarse(self.large), self.fine):
            check_size(self.forecast.problem, settings)

    def pin(self, n_max: int | None, shifts: int | None) -> Flow:
        """One flow at the user's truncation."""
        size = self.large if n_max is None else n_max
        settings = self._replace(
            small=size, large=size, banded=False, reversible=False, together=False
        ).fine
        if shifts is not None:
            settings = settings._replace(shifts=shifts)
        # The series knows no truncation in the shifts, so it serves only where that is exact.
        if not (shifts is None or shifts == self.shifts == 0 or self.forecast.voltage == 0):
            step = settings.step / tuning.PINNED_STEP_DIVISOR
            settings = settings._replace(start=math.inf, step=step, single=False)
        return Flow(settings, self.amplitude_step)


def surely_fits(problem: Problem, n_max: int) -> bool:
    return n_max <= problem.theory.always_fits and "FRTRG_MEMORY_GB" not in os.environ


def check_size(problem: Problem, settings: Settings) -> None:
    """Refuse, before anything is allocated, what cannot fit."""
    if surely_fits(problem, settings.n_max):
        return
    advice = "Lower the amplitude, raise omega or tol, or use the adiabatic approximation."
    if settings.n_max > LARGEST_N_MAX:
        raise TooLargeError(
            f"This drive is too strong: it needs n_max of at least {settings.n_max}, and to bound "
            f"memory and time the limit is {LARGEST_N_MAX}. {advice}"
        )
    if (needed := peak_bytes(problem, settings)) > memory_limit():
        raise TooLargeError(
            f"n_max = {settings.n_max} needs {needed / 1e9:.3g} GB of memory, and "
            f"{memory_limit() / 1e9:.3g} GB may be used (FRTRG_MEMORY_GB). {advice}"
        )
