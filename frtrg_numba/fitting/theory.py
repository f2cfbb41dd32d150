"""G_avg(V) for traces in µV, from the flow or from the exact table."""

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
from ..kondo.exact.line_shape import CurveWithErrors, exact_conductance, exact_half_temperature
from ..solver.bias_curve import BiasCurve
from ..solver.many import on_all_cores, rough_conductances
from ..solver.point import bias_scale_for
from ..solver.static import half_temperature, in_half_temperatures
from .data import Data, Sweep
from .signal import Peak, signal

# For the solves, and again for the interpolation between them. "nrg" takes only the difference of
# two flows, whose errors largely cancel, and its table has a larger error of its own.
_TOLERANCE, _TOLERANCE_IN_NRG = 3e-4, 1e-3
_REMEMBERED = 4096  # curves

Shapes = Callable[
    [Harmonic, Model], CurveWithErrors
]  # G_avg against the bias, with energies in T_K


def flow_options(scheme: str) -> Options:
    return Options("nlo", _TOLERANCE_IN_NRG) if scheme == NRG else Options(scheme, _TOLERANCE)


def t_half_of(scheme: str) -> float:
    """T*/T_K."""
    return exact_half_temperature() if scheme == NRG else half_temperature(scheme)


def flow_shapes(scheme: str, rough: bool = False) -> Shapes:
    """Each is a `BiasCurve`, which is solved on a few nodes and interpolated.

    So the cost does not grow with the number of data points, and v_shift costs hardly a solve.
    A `rough` one takes each node from one coarse flow, and does not check its error.
    """
    options = flow_options(scheme)
    if rough:  # its slopes give the standard errors, which a looser plan would move by a tenth
        options = replace(options, tol=_TOLERANCE)

    def solve(drive: Harmonic, model: Model, nodes: NDArray) -> Observed:
        points = [(Harmonic(v, drive.v_osc, drive.omega), model) for v in nodes.tolist()]
        if rough:
            return {"g_avg": rough_conductances(points, options), "error": 0 * nodes}
        results = [*on_all_cores(points, options)]
        return {name: [getattr(each, name) for each in results] for name in ("g_avg", "error")}

    @cache
    def shape(drive: Harmonic, model: Model) -> CurveWithErrors:
        scale = bias_scale_for(drive, model, options)
        curve = BiasCurve(
            partial(solve, drive, model), scale, options.tol, not rough, bool(model.gate_depth)
        )

        def with_absolute_errors(bias: NDArray) -> NDArray:
            found = curve(bias)
            return np.stack([found["g_avg"], abs(found["g_avg"]) * found["error"]])

        return with_absolute_errors

    return shape


def table_shapes(drive: Harmonic, model: Model) -> CurveWithErrors:
    """The table alone, without what a current through the dot changes. It needs no solve."""
    return exact_conductance(drive, model, None, _TOLERANCE)


def shapes_of(scheme: str, rough: bool = False) -> Shapes:
    flows = flow_shapes(scheme, rough)
    if scheme != NRG:
        return flows

    @in_half_temperatures
    def undriven(model: Model, bias: NDArray) -> NDArray:
        return flows(Harmonic(), model)(bias)

    return lambda drive, model: exact_conductance(drive, model, undriven, _TOLERANCE)


class PeakTheory:
    """Gives the `Peak` of a sweep, and remembers it. `tick` is called for each new one."""

    def __init__(
        self, scheme: str, shapes: Shapes, tick: Callable[[], object] | None = None
    ) -> None:
        self._options, self._tick = flow_options(scheme), tick
        self._shape, self._peak = (
            lru_cache(_REMEMBERED)(shapes),
            lru_cache(_REMEMBERED)(self._new_peak),
        )
        # Of solves and of interpolation; "nrg" is the difference of two such curves.
        self._allowed_error = 2 * self._options.tol * (2 if scheme == NRG else 1)
        self.misses = 0  # how often a value was given that missed its tolerance

    def _new_peak(self, t_k: float, drive: Harmonic, model: Model) -> Peak:
        if self._tick:
            self._tick()
        shape = self._shape(drive, model)

        def at(voltage: NDArray) -> NDArray:
            values, errors = shape(voltage.ravel() / t_k)
            self.misses += bool((errors > self._allowed_error * abs(values)).any())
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
