"""G_avg(V) for traces in µV, in any scheme."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.model import Model
from ..core.observables import Observed
from ..core.options import NRG, Options
from ..drives import Harmonic
from ..kondo.exact.correction import transmission
from ..kondo.exact.line_shape import exact_conductance
from ..kondo.photons import Oscillation, Resolution, Undriven, driven_average
from ..kondo.scales import equivalent_temperature, narrowest_feature
from ..solver.bias_curve import BiasCurve
from ..solver.corrected_curve import needed_in
from ..solver.many import on_all_cores, rough_conductances
from ..solver.point import bias_curve_for, bias_scale_for, needs_a_flow, restate
from ..solver.static import kondo_ratio
from .data import Data, Sweep
from .signal import Peak, signal

TOLERANCE = 3e-4  # for the solves, and again for the interpolation between them
_REMEMBERED = 4096  # curves

# At a flat array of biases: G_avg, and the largest relative error among them.
Shape = Callable[[NDArray], tuple[NDArray, float]]
Shapes = Callable[[Harmonic, Model], Shape]  # with energies in T_K


def shapes_of(scheme: str, rough: bool = False) -> Shapes:
    """Each is a `BiasCurve`, which is solved on a few nodes and interpolated.

    So the cost does not grow with the number of data points, and v_shift costs hardly a solve.
    A `rough` one takes each node from one coarse flow, and does not check its error.
    """
    options = Options(scheme, TOLERANCE)

    def solve(drive: Harmonic, model: Model, nodes: NDArray) -> Observed:
        points = [(Harmonic(v, drive.v_osc, drive.omega), model) for v in nodes.tolist()]
        if rough:
            return {"g_avg": rough_conductances(points, options), "error": 0 * nodes}
        results = [*on_all_cores(points, options)]
        names = "g_avg", *needed_in(scheme)
        return {name: np.array([getattr(each, name) for each in results]) for name in names}

    @cache
    def shape(drive: Harmonic, model: Model) -> Shape:
        if not needs_a_flow(restate(drive, model, options).problem, options):
            return table_shapes(drive, model)
        at_nodes = partial(solve, drive, model)
        if rough:
            scale, lopsided = bias_scale_for(drive, model, options), bool(model.gate_depth)
            curve = BiasCurve(at_nodes, scale, TOLERANCE, refine=False, lopsided=lopsided)
        else:
            curve = bias_curve_for(at_nodes, drive, model, options, TOLERANCE)

        def with_error(bias: NDArray) -> tuple[NDArray, float]:
            values = curve(bias)
            return values["g_avg"], values["error"].max()

        return with_error

    return shape


def table_shapes(drive: Harmonic, model: Model) -> Shape:
    """The tunnelling limit, without what a current through the dot changes. It needs no solve."""
    size = kondo_ratio(NRG)
    exact, height = exact_conductance(model.for_the_flow(size)), transmission(model.x_left)
    return with_photons(lambda bias: height * exact(bias), drive, model, size)


def stand_in_shapes(drive: Harmonic, model: Model) -> Shape:
    """As cheap as the table, with heat in place of the dephasing by the drive."""
    heat = equivalent_temperature(model, float(drive.v_osc))
    return table_shapes(drive, replace(model, temperature=heat))


def with_photons(undriven: Undriven, drive: Harmonic, model: Model, size: float) -> Shape:
    """From a curve that takes T_K', in which T_K has this `size`."""
    oscillation = Oscillation(size * drive.spectrum()[1:], size * float(drive.omega))
    resolution = Resolution(narrowest_feature(model.for_the_flow(size)), TOLERANCE)
    return lambda bias: (driven_average(undriven, size * bias, oscillation, resolution), 0.0)


class PeakTheory:
    """Gives the `Peak` of a sweep, and remembers it. `tick` is called for each new one."""

    def __init__(
        self, scheme: str, shapes: Shapes, tick: Callable[[], object] | None = None
    ) -> None:
        self._options, self._tick = Options(scheme, TOLERANCE), tick
        self._shape, self._peak = (
            lru_cache(_REMEMBERED)(shapes),
            lru_cache(_REMEMBERED)(self._new_peak),
        )
        self.misses = 0  # how often a value was given that missed its tolerance

    def _new_peak(self, t_k: float, drive: Harmonic, model: Model) -> Peak:
        if self._tick:
            self._tick()
        shape = self._shape(drive, model)

        def at(voltage: NDArray) -> NDArray:
            values, error = shape(voltage.ravel() / t_k)
            self.misses += bool(error > 2 * TOLERANCE)
            return values.reshape(voltage.shape)

        return Peak(
            at, lambda: bias_scale_for(drive, model, self._options), t_k, bool(model.gate_depth)
        )

    def __call__(self, t_k: float, drive: Harmonic, model: Model) -> Peak:
        return self._peak(t_k, drive, model)


class Curves:
    """`data` has the fitted values. A theory that is not at hand is solved when it is needed."""

    def __init__(self, data: Data, scheme: str, theory: PeakTheory | None = None) -> None:
        self._data, self._scheme = data, scheme
        self._theory = theory or PeakTheory(scheme, shapes_of(scheme))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._data, self._scheme)

    def seen(self, sweep: Sweep, x: NDArray, **changes: float) -> NDArray:
        own = sweep.own(self._data.point) | changes
        return signal(sweep.axis, x, own, self._theory, self._data.quantum) if len(x) else x

    def bare(self, sweep: Sweep, x: NDArray) -> NDArray:
        return self.seen(sweep, x, lock_in_rms=0.0, series_resistance=0.0)
