"""G_avg(V) for traces in µV, in any scheme."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.model import Model
from ...core.observables import Observed
from ...core.options import NRG, Options
from ...drives import Harmonic
from ...kondo.bias_scale import bias_scale
from ...kondo.exact.correction import transmission
from ...kondo.exact.line_shape import exact_conductance
from ...kondo.flow.problem import Settings
from ...kondo.photons import Oscillation, Resolution, Undriven, driven_average
from ...kondo.scales import equivalent_temperature, narrowest_feature
from ...solver.bias_curve import BiasCurve
from ...solver.corrected_curve import curve_in, needed_in
from ...solver.first_plan import rough_flows
from ...solver.many import by_rough_flows, on_all_cores
from ...solver.point import bias_curve_for, bias_scale_for, needs_a_flow, restate
from ...solver.static import kondo_ratio
from .peak import Peak

TOLERANCE = 3e-4  # for the solves, and again for the interpolation between them
_REMEMBERED_CURVES = 4096
_REMEMBERED_VALUES = 16  # arrays; the derivatives of a sweep ask for the same ones again
# T/T_K. A rough flow treats heat as it would at this temperature at least. A cheaper thermal rule
# would get the size of a colder dot's small response wrong, and so the derivative by T.
_COLDEST_PLANNED = 0.15


class Dot(NamedTuple):
    """With energies in T_K."""

    drive: Harmonic
    model: Model

    @property
    def features(self) -> tuple[bool, ...]:
        """Dots that differ in these cannot share their numerical settings."""
        return bool(self.drive.v_osc), bool(self.model.field), bool(self.model.gate_depth)


# At a flat array of biases: G_avg, and the largest relative error among them.
Shape = Callable[[NDArray], tuple[NDArray, float]]
# That of the first dot. The second is the same or very near, and may lend its numerical settings.
Shapes = Callable[[Dot, Dot], Shape]


def accurate_shapes(scheme: str) -> Shapes:
    """Each is a `BiasCurve`, which is solved on a few nodes and interpolated.

    So the cost does not grow with the number of data points, and v_shift costs hardly a solve.
    """
    options = Options(scheme, TOLERANCE)

    def solve(drive: Harmonic, model: Model, nodes: NDArray) -> Observed:
        points = [(Harmonic(v, drive.v_osc, drive.omega), model) for v in nodes.tolist()]
        results = [*on_all_cores(points, options)]
        names = "g_avg", *needed_in(scheme)
        return {name: np.array([getattr(each, name) for each in results]) for name in names}

    def shape(dot: Dot, like: Dot) -> Shape:
        if not needs_a_flow(restate(*dot, options).problem, options):
            return table_shapes(dot, like)
        return _with_error(bias_curve_for(partial(solve, *dot), *dot, options, TOLERANCE))

    return shape


def rough_shapes(scheme: str) -> Shapes:
    """Each node is from one coarse flow, whose error is not checked.

    Such a curve jumps by about 1e-4 where a setting changes. That would spoil a derivative, so a
    dot takes its nodes and settings from the one that it is `like`. The nodes keep their places
    among the satellites, so that changes which cancel in the curve also cancel in its error.
    """
    options, unit = Options(scheme, TOLERANCE), kondo_ratio(scheme)

    @lru_cache(_REMEMBERED_CURVES)
    def settings_of(like: Dot, is_warm: bool) -> Callable[[float], Settings]:
        heat = max(like.model.temperature, _COLDEST_PLANNED) if is_warm else 0.0
        warmed = restate(like.drive, replace(like.model, temperature=heat), options).problem
        return rough_flows(warmed, TOLERANCE)

    def shape(dot: Dot, like: Dot) -> Shape:
        near, problem = (restate(*each, options).problem for each in (like, dot))
        if not needs_a_flow(near, options):
            return table_shapes(dot, like)
        stretch = problem.omega / near.omega if near.omega else 1.0
        scale = bias_scale(near, TOLERANCE, unit / stretch)
        settings = settings_of(like, dot.model.temperature > 0)
        solve = partial(by_rough_flows, *dot, options, lambda v_avg: settings(v_avg / stretch))
        return _with_error(curve_in(scheme, solve, problem, scale, TOLERANCE, unit, rough=True))

    return shape


def _with_error(curve: BiasCurve) -> Shape:
    def shape(bias: NDArray) -> tuple[NDArray, float]:
        values = curve(bias)
        return values["g_avg"], values["error"].max()

    return shape


def table_shapes(dot: Dot, like: Dot) -> Shape:
    """The tunnelling limit, without what a current through the dot changes. It needs no solve."""
    size = kondo_ratio(NRG)
    exact, height = exact_conductance(dot.model.for_the_flow(size)), transmission(dot.model.x_left)
    return with_photons(lambda bias: height * exact(bias), dot, size)


def stand_in_shapes(dot: Dot, like: Dot) -> Shape:
    """As cheap as the table, with heat in place of the dephasing by the drive."""
    heat = equivalent_temperature(dot.model, float(dot.drive.v_osc))
    return table_shapes(Dot(dot.drive, replace(dot.model, temperature=heat)), like)


def with_photons(undriven: Undriven, dot: Dot, size: float) -> Shape:
    """From a curve that takes T_K', in which T_K has this `size`."""
    oscillation = Oscillation(size * dot.drive.spectrum()[1:], size * float(dot.drive.omega))
    resolution = Resolution(narrowest_feature(dot.model.for_the_flow(size)), TOLERANCE)
    return lambda bias: (driven_average(undriven, size * bias, oscillation, resolution), 0.0)


class PeakTheory:
    """Gives the `Peak` of a sweep, and remembers it. `tick` is called for each new one."""

    def __init__(
        self, scheme: str, shapes: Shapes, tick: Callable[[], object] | None = None
    ) -> None:
        self._options, self._tick = Options(scheme, TOLERANCE), tick
        self._shape = lru_cache(_REMEMBERED_CURVES)(shapes)
        self._peak = lru_cache(_REMEMBERED_CURVES)(self._new_peak)
        self._values = lru_cache(_REMEMBERED_VALUES)(_values_of)
        self.misses = 0  # how often a value was given that missed its tolerance

    def __call__(self, t_k: float, dot: Dot, like: Dot) -> Peak:
        """`t_k` is in µeV."""
        return self._peak(t_k, dot, like if like.features == dot.features else dot)

    def _new_peak(self, t_k: float, dot: Dot, like: Dot) -> Peak:
        if self._tick:
            self._tick()
        shape = self._shape(dot, like)

        def at(voltage: NDArray) -> NDArray:
            values, error = self._values(shape, (voltage / t_k).tobytes())
            self.misses += bool(error > 2 * TOLERANCE)
            return values.reshape(voltage.shape)

        scale = partial(bias_scale_for, *like, self._options)
        return Peak(at, scale, t_k, bool(dot.model.gate_depth))


def _values_of(shape: Shape, bias: bytes) -> tuple[NDArray, float]:
    return shape(np.frombuffer(bias))
