"""What a sweep computes: a drive, a grid over its parameters, and the options."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import drives
from ..core.arguments import real, whole
from ..core.errors import InputError, suggestion
from ..core.model import DEFAULTS, ENERGIES, PARAMETERS, Model
from ..core.options import Options, default_scheme
from ..core.quantities import QUANTITIES, RATIO, check_units
from ..drives import Drive
from ..drives.base import NEEDS_FREQUENCY, LeftOut
from ..solver.point import check_model, unit_micro_ev
from ..system.console import notify
from .axes import Dimension, GivenNumbers, check_count, columns_of, parse_values, rounded
from .batch import BatchSettings
from .function import Drives, bound, call_for_each, is_built_in
from .recipe import FUNCTION, PointTable, Recipe, with_drives
from .store.attributes import describe_values
from .store.creation import Blueprint, Coordinate
from .store.schema import DRIVE_HARMONIC, DRIVE_OMEGA, VOLTAGE_MODES

MOST_HARMONICS = 2000
_POINTS_WORTH_LANES = 64  # fewer leave so many lanes empty that they are faster one by one
_POINTS_WORTH_A_CURVE = 32  # of one model; its curve G(V) costs as much as 10 to 50 without a drive
_SOLVES_FINER_BY = 10  # than the interpolation, which would else chase their noise


def _with_defaults(drive: type[Drive] | Drive, given: dict[str, Any]) -> dict[str, Any]:
    """All parameters: first the given ones, in their order, which is that of the dimensions."""
    fields = dataclasses.fields(drive)
    valid = [field.name for field in fields] + [*PARAMETERS] + [RATIO] * (drive.kind == "harmonic")
    for name in given:
        if name not in valid:
            hint = suggestion(name, [*valid, *Options.__dataclass_fields__, "interpolate"])
            raise InputError(f"A sweep of a {drive.kind} drive has no parameter {name!r}. {hint}")
    if RATIO in given and "v_osc" in given:
        raise InputError(f"Give v_osc or {RATIO}, not both.")
    parameters = dict(given)
    for field in fields:
        if field.name not in given and not (field.name == "v_osc" and RATIO in given):
            default = field.default if isinstance(drive, type) else getattr(drive, field.name)
            if default is dataclasses.MISSING:
                raise InputError(f"A {drive.kind} drive needs {field.name}; give it a value.")
            parameters[field.name] = default
    return {name: value for name, value in parameters.items() if value is not None}


def _are_whole(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return all(map(_are_whole, given))
    return (
        isinstance(given, int | range) or getattr(getattr(given, "dtype", None), "kind", "") == "i"
    )


class Spec:
    """A checked sweep. Points are numbered in C order over the `dimensions`.

    `settings` are the keywords of its `Options`. If they name no scheme, it takes the
    `stored_scheme` of an older store that it resumes, or else the default for its points.
    """

    def __init__(
        self,
        drive: Any,
        parameters: dict[str, Any],
        settings: Mapping[str, Any],
        points: Any = None,
        harmonics: int | None = None,
        title: str = "",
        interpolate: float | None = None,
        stored_scheme: str | None = None,
    ) -> None:
        listed = {} if points is None else columns_of(points)
        if twice := sorted(set(listed) & set(parameters)):
            raise InputError(f"{twice[0]} is given both in the points and beside them. Drop one.")
        function, everything = None, {**listed, **parameters}
        if is_built_in(drive):
            everything = _with_defaults(drive, everything)
        else:
            function, everything = bound(drive, everything)
        everything |= {
            name: value for name, value in DEFAULTS.items() if everything.get(name) is None
        }
        self.title = str(title)
        self.harmonics = (
            None if harmonics is None else whole("harmonics", harmonics, 0, MOST_HARMONICS)
        )
        self.given: dict[str, GivenNumbers] = {}
        axes_size = 1
        for name in (name for name in everything if function or name in QUANTITIES):
            self.given[name] = values = parse_values(name, everything[name])
            if name in listed and values.numbers.ndim == 0:
                raise InputError(f"In a list of points, {name} must have one value for each point.")
            check_count(axes_size := axes_size * (1 if name in listed else values.numbers.size))
        scheme = default_scheme(any(self.given[name].numbers.any() for name in ENERGIES))
        options = Options.from_keywords(settings, stored_scheme or scheme)
        if settings.get("scheme") is None and options.scheme != scheme:
            notify(
                f'the store keeps the scheme "{options.scheme}", in which it was begun. For '
                f'today\'s default, "{scheme}", choose a new path.'
            )
        self.interpolate = None
        if interpolate is not None:
            self.interpolate = real("interpolate", interpolate, 1e-7, 0.1)
            tol = min(options.tol, float(f"{self.interpolate / _SOLVES_FINER_BY:.12g}"))
            options = dataclasses.replace(options, tol=tol)
        self.options = options
        self.values: PointTable = {
            name: values.in_theory_units(self.unit_uev, options.g_factor)
            for name, values in self.given.items()
        }
        self.dimensions = self._dimensions(list(listed))
        self.shape = tuple(dimension.size for dimension in self.dimensions)
        self.size = math.prod(self.shape)
        check_count(self.size)
        for extreme in self._extremes():
            check_model(Model.checked(extreme), options)
        self.drives: Drives | None = None
        self._lacks_frequency = False
        if function:
            self._call(function, everything)
            return
        shape = {name: value for name, value in everything.items() if name not in QUANTITIES}
        for name in shape.keys() & {"values", "modes"}:  # which may bring their unit with them
            alone = {"omega": 0, drive._bias: 0} | shape
            checked = drives.KINDS[drive.kind](**alone)
            shape[name], unit = getattr(checked, name), getattr(checked, key := f"{name}_unit")
            shape |= {key: unit} if unit else {}
        # One of its drives, which can tell the symmetries and rough sizes of all.
        *_, self.sample = map(Recipe(drive.kind, shape).drive, self._extremes())
        self.sample._in_theory_units(self.unit_uev)
        self.recipe = Recipe(drive.kind, {name: getattr(self.sample, name) for name in shape})
        self._lacks_frequency = isinstance(everything.get("omega"), LeftOut)

    def _call(self, function: Callable[..., Any], as_given: dict[str, Any]) -> None:
        arguments = {name: values for name, values in self.values.items() if name not in PARAMETERS}
        for name in arguments:  # a whole number may be an index or a count
            if not self.given[name].unit and _are_whole(as_given[name]):
                arguments[name] = arguments[name].astype(int)
        self.drives = call_for_each(function, arguments, self.dimensions, self.unit_uev)
        cut = {"max_harmonic": most} if (most := self.drives.max_harmonic) else {}
        self.recipe = Recipe(FUNCTION, {"arguments": [*arguments], **cut})
        self.sample = drives.Fourier(0, np.ones(self.drives.modes.shape[-1] - 1), 1)

    @property
    def unit_uev(self) -> float | None:
        return unit_micro_ev(self.options)

    def _dimensions(self, listed: list[str]) -> list[Dimension]:
        if unfit := [name for name in listed if name not in self.values]:
            raise InputError(f"{unfit[0]} cannot change from point to point; give it once.")
        found = [Dimension("point", {name: self.values[name] for name in listed})] if listed else []
        for name, values in self.values.items():
            if values.ndim and name not in listed:
                found.append(Dimension(name, {name: values}))
        if not found:
            raise InputError(
                "The sweep has no axis. Give a list or a range for at least one parameter, "
                "or use solve for one point."
            )
        for dimension in found:
            if (index := dimension.first_repeat()) is not None:
                twice = (
                    f"{name} = {self.given[name].numbers[index]:g}" for name in dimension.columns
                )
                raise InputError(f"Duplicate value: {', '.join(twice)} occurs twice. Remove one.")
        return found

    def _extremes(self) -> list[dict[str, float]]:
        """Every range of validity is an interval, so that the extremes vouch for all values."""
        ends = (np.min, np.max, lambda values: values.flat[abs(values).argmax()])
        return [{name: float(end(v)) for name, v in self.values.items()} for end in ends]

    def refuse_slips(self, adiabatic: bool = False) -> None:
        """As for one drive. Only a new sweep must pass, since an older one must still resume."""
        shape = self.recipe.shape  # the sample's numbers are converted, so only this can tell
        lab, plain = ([n for n in names if n in shape] for names in self.sample._units_given())
        own = PARAMETERS if self.drives else QUANTITIES  # a function's arguments may be anything
        given = [n for n, each in self.given.items() if n in own and each.numbers.any()]
        energies = [name for name in given if QUANTITIES[name].dimension]
        lab += [name for name, each in self.given.items() if each.unit]
        check_units(lab, plain + [n for n in energies if n not in lab], self.options.g_factor)
        oscillating = {*energies} - {self.recipe.bias, *ENERGIES} | {*given} & {"gate_depth", RATIO}
        if self._lacks_frequency and oscillating and not adiabatic:
            raise InputError(NEEDS_FREQUENCY)

    def table(self, indices: NDArray) -> PointTable:
        """What the `recipe` needs of some points."""
        table = self.parameters(indices)
        if self.drives is None:
            return table
        places = zip(self.dimensions, np.unravel_index(indices, self.shape), strict=True)
        at = (
            0 * indices,
            *(place for each, place in places if each.name in self.drives.dimensions),
        )
        return with_drives(table, self.drives.omega[None][at], self.drives.modes[None][at])

    def parameters(self, indices: NDArray) -> PointTable:
        """Those of some points, without lab units."""
        table = {name: np.full(len(indices), v) for name, v in self.values.items() if not v.ndim}
        for dimension, at in zip(
            self.dimensions, np.unravel_index(indices, self.shape), strict=True
        ):
            table |= {name: column[at] for name, column in dimension.columns.items()}
        return table

    def locate(self, table: PointTable) -> NDArray[np.int64]:
        """The number of the point at each row of `table`, or -1."""
        positions = np.array([dimension.locate(table) for dimension in self.dimensions])
        found = (positions >= 0).all(axis=0)
        for name, value in self.values.items():
            if not value.ndim:
                found &= rounded(table[name], 0) == rounded(value, 0)
        return np.where(found, np.ravel_multi_index(tuple(positions), self.shape, "clip"), -1)

    @property
    def mirrored(self) -> str | None:
        """The swept parameter, if any, whose sign only mirrors the result."""
        name = self.recipe.bias
        holds = (
            not (self.drives or self.values["gate_depth"].any()) and self.sample._always_mirrors()
        )
        return name if holds and self.values[name].ndim else None

    @property
    def is_large(self) -> bool:
        """Whether its points are solved together."""
        return self.size >= _POINTS_WORTH_LANES

    @cached_property
    def uses_curves(self) -> bool:
        """Whether its points without a drive pay for a curve G(V) of each model."""
        models = 1
        for dimension in self.dimensions:
            if columns := [dimension.columns[n] for n in PARAMETERS if n in dimension.columns]:
                models *= np.unique(columns, axis=1).shape[1]
        # An interpolating sweep solves fewer points of a model than its curve would.
        is_dense = not self.interpolate or models == 1
        return self.is_large and is_dense and self.size >= _POINTS_WORTH_A_CURVE * models

    def job(self, harmonics: int) -> BatchSettings:
        """The methods depend on the grid alone, so that batches and workers change no result."""
        return BatchSettings(self.recipe, self.options, harmonics, self.is_large, self.uses_curves)

    def describe(self) -> dict[str, Any]:
        """All that decides the results, as JSON."""
        parameters = {
            name: describe_values(numbers, unit)
            for name, (numbers, _, unit) in self._coordinates().items()
        }
        options = {**dataclasses.asdict(self.options), "harmonics": self.harmonics}
        for name in ("g_factor", "t_half"):  # which older stores lack
            if options[name] is None:
                del options[name]
        return {
            "drive": {**self.recipe.describe(), **parameters},
            "dimensions": [dimension.name for dimension in self.dimensions],
            "options": options | ({"interpolate": self.interpolate} if self.interpolate else {}),
        }

    def _coordinates(self) -> dict[str, Coordinate]:
        along = {name: (each.name,) for each in self.dimensions for name in each.columns}
        coordinates = {
            name: Coordinate(numbers, along.get(name, ()), unit and unit.symbol)
            for name, (numbers, unit) in self.given.items()
        }
        if self.drives:
            names, omega, modes, _ = self.drives
            coordinates[DRIVE_OMEGA] = Coordinate(omega, names)
            coordinates[VOLTAGE_MODES] = Coordinate(modes, (*names, DRIVE_HARMONIC))
        return coordinates

    def blueprint(self) -> Blueprint:
        """What a store needs to know of this sweep."""
        return Blueprint(
            self.describe(), self._coordinates(), self.shape, self.title, self.unit_uev
        )


def spec_from_keywords(drive: Any, keywords: dict[str, Any], *others: Any) -> Spec:
    """Sort the keywords of a call into the drive's parameters and the options."""
    options = {name: keywords[name] for name in Options.__dataclass_fields__ if name in keywords}
    parameters = {name: value for name, value in keywords.items() if name not in options}
    return Spec(drive, parameters, options, *others)
