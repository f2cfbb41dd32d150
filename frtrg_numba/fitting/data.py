"""The sweeps of a fit with their table of parameters, and the residuals of a theory."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .parameters import GATE, Parameter, Point
from .signal import Peaks, signal, splitting_of, temperature_of

_REMEMBERED = 24  # residuals of each sweep, which is about two Jacobians


class Sweep(NamedTuple):
    """One pass along a trace's axis, in the order of measurement."""

    trace: int
    axis: str
    x: NDArray  # in µV, kelvin or tesla
    y: NDArray  # in the first trace's unit
    weights: NDArray  # near 1; the inverse of each point's error
    keys: Mapping[str, str]  # of its parameters, by their names

    def own(self, point: Point) -> dict[str, float]:
        return {name: point[key] for name, key in self.keys.items()}

    def take(self, chosen: NDArray | slice) -> Self:
        return self._replace(x=self.x[chosen], y=self.y[chosen], weights=self.weights[chosen])


@dataclass(frozen=True)
class Data:
    sweeps: Sequence[Sweep]
    parameters: Mapping[str, Parameter]
    quantum: float  # 2e²/h, in the first trace's unit
    window: tuple[float, float] | None = None  # of the bias, in µV
    spikes: Sequence[Sweep] = ()  # for each sweep, the points that were left out

    @cached_property
    def _recent(self) -> dict[tuple[object, ...], NDArray]:
        """Residuals by sweep. A search asks for the same ones again, for a Jacobian or a check."""
        return {}

    @cached_property
    def measured(self) -> NDArray:
        return np.concatenate([sweep.y for sweep in self.sweeps])

    @cached_property
    def weights(self) -> NDArray:
        return np.concatenate([sweep.weights for sweep in self.sweeps])

    @cached_property
    def rows(self) -> list[slice]:
        """Where each sweep stands among all residuals."""
        ends = accumulate((len(sweep.x) for sweep in self.sweeps), initial=0)
        return [slice(*pair) for pair in pairwise(ends)]

    @cached_property
    def rows_of_traces(self) -> list[slice]:
        groups = groupby(zip(self.sweeps, self.rows, strict=True), lambda pair: pair[0].trace)
        parts = ([rows for _, rows in group] for _, group in groups)
        return [slice(rows[0].start, rows[-1].stop) for rows in parts]

    @cached_property
    def free(self) -> dict[str, tuple[float, float]]:
        """The bounds of the free parameters."""
        return {key: each.bounds for key, each in self.parameters.items() if each.bounds}

    @property
    def point(self) -> dict[str, float]:
        return {key: each.value for key, each in self.parameters.items()}

    @property
    def by_trace(self) -> list[dict[str, float]]:
        """For each trace, the values by name that its last sweep uses."""
        point = self.point
        return [*{sweep.trace: sweep.own(point) for sweep in self.sweeps}.values()]

    def keys(self, *names: str) -> list[str]:
        return [key for key, each in self.parameters.items() if each.name in names]

    def free_keys(self, *names: str) -> list[str]:
        return [key for key in self.keys(*names) if key in self.free]

    @property
    def is_driven(self) -> bool:
        return bool(self.keys("frequency"))

    @property
    def is_warm(self) -> bool:
        """Whether any temperature is not zero, or is still to be found."""
        point = self.point
        return any(s.axis == "temperature" or temperature_of(s.own(point)) for s in self.sweeps)

    @property
    def lacks_temperature(self) -> bool:
        """None was given, so zero is assumed."""
        return not self.is_warm and not self.keys("temperature")

    @property
    def has_uncertainties(self) -> bool:
        return any(each.uncertainty for each in self.parameters.values())

    @property
    def has_field(self) -> bool:
        point = self.point
        return any(s.axis == "field" or splitting_of(s.own(point)) for s in self.sweeps)

    @property
    def has_gate(self) -> bool:
        return any(key in self.free or self.point[key] for key in self.keys("gate_depth"))

    @property
    def gates(self) -> list[tuple[str, str]]:
        """The keys of the depth and the phase, for each frequency."""
        return [*zip(*map(self.keys, GATE), strict=True)]

    def without_gate(self) -> Self:
        return self.changing(self.keys(*GATE), value=0.0, bounds=None)

    def changing(self, keys: Iterable[str], **changes: object) -> Self:
        """With these entries of some rows replaced."""
        changed = {key: self.parameters[key]._replace(**changes) for key in keys}  # type: ignore[arg-type]
        return replace(self, parameters={**self.parameters, **changed})

    def at(self, point: Point) -> Self:
        table = {key: each._replace(value=point[key]) for key, each in self.parameters.items()}
        return replace(self, parameters=table)

    def only(self, sweeps: Sequence[Sweep]) -> Self:
        """With these sweeps, and the rows that they use."""
        used = {key for sweep in sweeps for key in sweep.keys.values()}
        table = {key: each for key, each in self.parameters.items() if key in used}
        return replace(self, sweeps=sweeps, parameters=table, spikes=())

    def inside(self, point: Point) -> dict[str, float]:
        """The nearest point that the table allows."""
        free = {key: min(max(point[key], low), high) for key, (low, high) in self.free.items()}
        return {**point, **self.point, **free}

    def residuals_of(self, sweep: Sweep, point: Point, theory: Peaks) -> NDArray:
        own = sweep.own(point)
        if (known := self._recent.get(key := (id(sweep), theory, *own.values()))) is None:
            if len(self._recent) >= _REMEMBERED * len(self.sweeps):
                del self._recent[next(iter(self._recent))]
            model = signal(sweep.axis, sweep.x, own, theory, self.quantum)
            known = self._recent[key] = sweep.weights * (model - sweep.y)
        return known

    def residuals(self, point: Point, theory: Peaks) -> NDArray:
        """The model minus the data, weighted."""
        return np.concatenate([self.residuals_of(sweep, point, theory) for sweep in self.sweeps])

    def changes(self, point: Point, theory: Peaks, moved: Mapping[str, float]) -> NDArray:
        """For each key, a column: how the residuals change if it alone takes its `moved` value."""
        found, columns = (
            np.zeros((len(self.measured), len(moved))),
            {k: i for i, k in enumerate(moved)},
        )
        for sweep, rows in zip(self.sweeps, self.rows, strict=True):
            here = self.residuals_of(sweep, point, theory)
            for key in columns.keys() & sweep.keys.values():
                there = self.residuals_of(sweep, {**point, key: moved[key]}, theory)
                found[rows, columns[key]] = there - here
        return found

    def jacobian(self, point: Point, theory: Peaks) -> NDArray:
        """Forward differences, with steps wide enough to ignore the solver's tolerance."""
        steps = {}
        for key, (_, high) in self.free.items():
            each = self.parameters[key]
            is_relative = each.kind.is_logarithmic or each.name == "x_left"
            step = each.step * (point[key] if is_relative else 1)
            if each.name == "v_shift":  # the points may lie further apart than a peak is wide
                step = min(step, point["t_k"] / 100)
            steps[key] = -step if point[key] + step > high else step
        moved = {key: point[key] + step for key, step in steps.items()}
        return self.changes(point, theory, moved) / [*steps.values()]

    def powers(self, point: Point, *degrees: int) -> NDArray:
        """Weighted columns of the bias from the peak's centre, or of any other axis, to a power."""
        x = [s.x - point[s.keys["v_shift"]] if s.axis == "bias" else abs(s.x) for s in self.sweeps]
        return self.weights[:, None] * np.concatenate(x)[:, None] ** degrees

    def split(self, column: NDArray, name: str | None = None) -> dict[str, NDArray]:
        """A column for each key of this name, with zeros in the rows of sweeps that do not use it.

        Without a name, there is one for each sweep.
        """
        found: dict[str, NDArray] = {}
        for number, (sweep, rows) in enumerate(zip(self.sweeps, self.rows, strict=True)):
            if key := sweep.keys.get(name) if name else str(number):
                found.setdefault(key, np.zeros(len(column)))[rows] = column[rows]
        return found
