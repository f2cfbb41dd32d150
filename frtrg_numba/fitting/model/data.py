"""The sweeps of a fit, with a table of every number that their model needs.

A row of the table has a key. If all sweeps share it, that is its term's name, such as "offset".
Otherwise the rows of one name are numbered from 1, as in "offset_2". A sweep lists the keys that it
uses.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...core.units import BOHR_MAGNETON, lab_units

Point = Mapping[str, float]  # a value for each key; or, within one sweep, for each name

# Where a row comes from.
ASKED = "asked"  # the user gave it, fixed it or freed it
USUAL = "usual"  # every such fit has it
STATED = "stated"  # the file gave its value or its lower bound

_LONGEST_STRETCH = 8  # sweeps; its cost grows as the cube, if each has parameters of its own
_TYPICAL_G_FACTOR = 2  # only for the rough size of an axis in tesla


class Parameter(NamedTuple):
    name: str
    value: float = math.nan  # of a free one it is a first guess, or NaN for none
    uncertainty: float = 0.0  # as the user states it, for one that is fixed
    bounds: tuple[float, float] | None = None  # None if it is fixed
    origin: str = ASKED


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


def energy_per_unit(axis: str, own: Point) -> float:
    """What one µV, kelvin or tesla along an axis is in µeV."""
    per_tesla = BOHR_MAGNETON * own.get("g_factor", _TYPICAL_G_FACTOR)
    return {"bias": 1.0, "temperature": lab_units()["K"].size, "field": per_tesla}[axis]


@dataclass(frozen=True)
class Data:
    sweeps: Sequence[Sweep]
    parameters: Mapping[str, Parameter]
    quantum: float  # 2e²/h, in the first trace's unit
    window: tuple[float, float] | None = None  # of the bias, in µV
    spikes: Sequence[Sweep] = ()  # for each sweep, the points that were left out

    @cached_property
    def measured(self) -> NDArray:
        return np.concatenate([sweep.y for sweep in self.sweeps])

    @cached_property
    def weights(self) -> NDArray:
        return np.concatenate([sweep.weights for sweep in self.sweeps])

    @cached_property
    def contrast(self) -> float:
        return float(np.ptp(self.measured))

    @cached_property
    def has_bias(self) -> bool:
        """Whether any trace sweeps it."""
        return any(sweep.axis == "bias" for sweep in self.sweeps)

    @cached_property
    def ends(self) -> tuple[float, float]:
        """Of the bias; or else of the other axes, as energies from zero on."""
        if not self.has_bias:
            return 0.0, max(abs(s.x).max() * energy_per_unit(s.axis, {}) for s in self.sweeps)
        biases = np.concatenate([sweep.x for sweep in self.sweeps if sweep.axis == "bias"])
        return float(biases.min()), float(biases.max())

    @property
    def span(self) -> float:
        return self.ends[1] - self.ends[0]

    @cached_property
    def rows(self) -> list[slice]:
        """Where each sweep stands among all residuals."""
        ends = accumulate((len(sweep.x) for sweep in self.sweeps), initial=0)
        return [slice(*pair) for pair in pairwise(ends)]

    @cached_property
    def sweeps_of_traces(self) -> list[list[int]]:
        """For each trace, the numbers of its sweeps."""
        groups = groupby(range(len(self.sweeps)), lambda number: self.sweeps[number].trace)
        return [[*numbers] for _, numbers in groups]

    @property
    def spans_of_traces(self) -> list[float]:
        """Each along its own axis."""
        axes = ([self.sweeps[number].x for number in each] for each in self.sweeps_of_traces)
        return [float(np.ptp(np.concatenate(each))) for each in axes]

    @cached_property
    def stretches(self) -> list[list[int]]:
        """The numbers of the sweeps that were measured in one go, and whose noise may be linked."""
        most, traces = _LONGEST_STRETCH, self.sweeps_of_traces
        return [
            each[first : first + most] for each in traces for first in range(0, len(each), most)
        ]

    @cached_property
    def rows_of_stretches(self) -> list[slice]:
        rows = self.rows
        return [slice(rows[each[0]].start, rows[each[-1]].stop) for each in self.stretches]

    @cached_property
    def free(self) -> Mapping[str, tuple[float, float]]:
        """The bounds of the free parameters."""
        return {key: each.bounds for key, each in self.parameters.items() if each.bounds}

    @cached_property
    def point(self) -> Point:
        return {key: each.value for key, each in self.parameters.items()}

    @cached_property
    def users(self) -> Mapping[str, list[Sweep]]:
        """The sweeps that use each key."""
        users: dict[str, list[Sweep]] = {key: [] for key in self.parameters}
        for sweep in self.sweeps:
            for key in sweep.keys.values():
                users[key].append(sweep)
        return users

    @property
    def by_trace(self) -> list[dict[str, float]]:
        """For each trace, the values by name that its last sweep uses."""
        return [self.sweeps[numbers[-1]].own(self.point) for numbers in self.sweeps_of_traces]

    @property
    def has_uncertainties(self) -> bool:
        return any(each.uncertainty for each in self.parameters.values())

    def keys(self, *names: str) -> list[str]:
        return [key for key, each in self.parameters.items() if each.name in names]

    def free_keys(self, *names: str) -> list[str]:
        return [key for key in self.keys(*names) if key in self.free]

    def values(self, *names: str) -> list[float]:
        return [self.point[key] for key in self.keys(*names)]

    def with_rows(self, row: Parameter, group: Callable[[int, Sweep], Hashable]) -> Self:
        """With a copy of the row for each group of sweeps. Those in the group None get none."""
        groups = [group(number, sweep) for number, sweep in enumerate(self.sweeps)]
        distinct = [each for each in dict.fromkeys(groups) if each is not None]
        keys: dict[Hashable, str] = {
            each: f"{row.name}_{number}" if len(distinct) > 1 else row.name
            for number, each in enumerate(distinct, start=1)
        }
        return self._with([*map(keys.get, groups)], dict.fromkeys(keys.values(), row))

    def with_condition(self, rows: Sequence[Parameter | None]) -> Self:
        """From one row for all traces, or from a row or None for each."""
        keys = [row and f"{row.name}_{number}" for number, row in enumerate(rows, start=1)]
        if len(rows) == 1:
            keys = [rows[0] and rows[0].name]
        table = {key: row for key, row in zip(keys, rows, strict=True) if key and row}
        by_sweep = [keys[sweep.trace if len(rows) > 1 else 0] for sweep in self.sweeps]
        return self._with(by_sweep, table)

    def _with(self, keys: Sequence[str | None], table: Mapping[str, Parameter]) -> Self:
        """There is a key or None for each sweep. A sweep needs no value for its own axis."""
        sweeps = [*self.sweeps]
        for number, (sweep, key) in enumerate(zip(self.sweeps, keys, strict=True)):
            if key and table[key].name != sweep.axis:
                sweeps[number] = sweep._replace(keys={**sweep.keys, table[key].name: key})
        return replace(self, parameters={**self.parameters, **table}).only(sweeps, self.spikes)

    def without(self, name: str) -> Self:
        sweeps = [
            sweep._replace(keys={other: key for other, key in sweep.keys.items() if other != name})
            for sweep in self.sweeps
        ]
        return self.only(sweeps, self.spikes)

    def only(self, sweeps: Sequence[Sweep], spikes: Sequence[Sweep] = ()) -> Self:
        """With these sweeps, and the rows that they use."""
        used = {key for sweep in sweeps for key in sweep.keys.values()}
        table = {key: each for key, each in self.parameters.items() if key in used}
        pairs = zip(spikes, sweeps, strict=False)
        spikes = [left_out._replace(keys=sweep.keys) for left_out, sweep in pairs]
        return replace(self, sweeps=sweeps, parameters=table, spikes=spikes)

    def changing(self, keys: Iterable[str], **changes: Any) -> Self:
        """With these entries of some rows replaced."""
        return self.replacing({key: self.parameters[key]._replace(**changes) for key in keys})

    def replacing(self, rows: Mapping[str, Parameter]) -> Self:
        return replace(self, parameters={**self.parameters, **rows})

    def at(self, point: Point) -> Self:
        rows = self.parameters.items()
        return self.replacing({key: each._replace(value=point[key]) for key, each in rows})

    def holding(self, keys: Iterable[str], point: Point) -> Self:
        """With these rows fixed at their values in `point`."""
        return self.replacing(
            {key: self.parameters[key]._replace(value=point[key], bounds=None) for key in keys}
        )

    def inside(self, point: Point) -> dict[str, float]:
        """The nearest point that the table allows."""
        free = {key: min(max(point[key], low), high) for key, (low, high) in self.free.items()}
        return {**point, **self.point, **free}
