"""What a sweep computes: a drive, a grid over its parameters, and the options."""

import dataclasses
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import drives
from ..core.arguments import real, whole
from ..core.errors import InputError, suggestion
from ..core.model import DEFAULTS, PARAMETERS, Model
from ..core.options import Options
from ..core.quantities import QUANTITIES, RATIO, warn_of_mixed_units
from ..drives import Drive
from ..solver.point import check_model, unit_micro_ev
from .axes import Dimension, GivenNumbers, check_count, columns_of, parse_values, rounded
from .batch import BatchSettings
from .recipe import PointTable, Recipe
from .store.attributes import describe_values
from .store.creation import Blueprint, Coordinate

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
    parameters |= {name: value for name, value in DEFAULTS.items() if parameters.get(name) is None}
    return {name: value for name, value in parameters.items() if value is not None}


class Spec:
    """A checked sweep. Points are numbered in C order over the `dimensions`."""

    def __init__(
        self,
        drive: type[Drive] | Drive,
        parameters: dict[str, Any],
        options: Options,
        points: Any = None,
        harmonics: int | None = None,
        title: str = "",
        interpolate: float | None = None,
    ) -> None:
        if getattr(drive, "kind", None) not in drives.KINDS:
            raise InputError(f"Give a kind of drive, such as Harmonic, not {drive!r}.")
        if (own := drive if isinstance(drive, type) else type(drive)) is not drives.KINDS[
            drive.kind
        ]:
            raise InputError(
                f"A sweep cannot take {own.__name__}, which is a subclass of a drive. Call solve "
                "for each point, or give its modes to Fourier."
            )
        listed = {} if points is None else columns_of(points)
        if twice := sorted(set(listed) & set(parameters)):
            raise InputError(f"{twice[0]} is given both in the points and beside them. Drop one.")
        everything = _with_defaults(drive, {**listed, **parameters})
        self.interpolate = None
        if interpolate is not None:
            self.interpolate = real("interpolate", interpolate, 1e-7, 0.1)
            tol = min(options.tol, float(f"{self.interpolate / _SOLVES_FINER_BY:.12g}"))
            options = dataclasses.replace(options, tol=tol)
        self.options, self.title = options, str(title)
        self.harmonics = (
            None if harmonics is None else whole("harmonics", harmonics, 0, MOST_HARMONICS)
        )
        self.given: dict[str, GivenNumbers] = {}
        axes_size = 1
        for name in (name for name in everything if name in QUANTITIES):
            self.given[name] = values = parse_values(name, everything[name])
            if name in listed and values.numbers.ndim == 0:
                raise InputError(f"In a list of points, {name} must have one value for each point.")
            check_count(axes_size := axes_size * (1 if name in listed else values.numbers.size))
        self.values: PointTable = {
            name: values.in_theory_units(self.unit_uev, options.g_factor)
            for name, values in self.given.items()
        }
        self.dimensions = self._dimensions(list(listed))
        self.shape = tuple(dimension.size for dimension in self.dimensions)
        self.size = math.prod(self.shape)
        check_count(self.size)
        shape = {name: value for name, value in everything.items() if name not in QUANTITIES}
        if "values" in shape:  # which may bring their unit with them
            samples = drives.Sampled(shape["values"], 0, values_unit=shape.get("values_unit"))
            shape["values"] = samples.values
            shape |= {"values_unit": unit} if (unit := samples.values_unit) else {}
        # One of its drives, which can tell the symmetries and rough sizes of all.
        self.sample = sample = self._check_extremes(Recipe(drive.kind, shape))
        self.recipe = Recipe(drive.kind, {name: getattr(sample, name) for name in shape})
        self._warn_of_mixed_units(sample)

    @property
    def unit_uev(self) -> float | None:
        return unit_micro_ev(self.options.scheme, self.options.unit, self.options.t_k)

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

    def _check_extremes(self, recipe: Recipe) -> Drive:
        """Every range of validity is an interval, so that the extremes vouch for all values."""
        for extreme in (np.min, np.max):
            point = {name: float(extreme(values)) for name, values in self.values.items()}
            check_model(Model.checked(point), self.options)
            drive = recipe.drive(point)
        drive._in_theory_units(self.unit_uev)
        return drive

    def _warn_of_mixed_units(self, sample: Drive) -> None:
        """As for one drive. The sample's numbers are converted, so only its shape can tell."""
        shape = self.recipe.shape
        lab, plain = ([name for name in names if name in shape] for names in sample._units_given())
        for name, (numbers, unit) in self.given.items():
            if unit and name not in PARAMETERS:
                lab.append(name)
            elif not unit and QUANTITIES[name].dimension and numbers.any():
                plain.append(name)
        warn_of_mixed_units(lab, plain)

    def table(self, indices: NDArray) -> PointTable:
        """The parameters of some points, without lab units."""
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
        return name if self.sample._always_mirrors() and self.values[name].ndim else None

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
            name: describe_values(numbers, unit and unit.symbol)
            for name, (numbers, unit) in self.given.items()
        }
        options = {**dataclasses.asdict(self.options), "harmonics": self.harmonics}
        if self.options.g_factor is None:
            del options["g_factor"]
        return {
            "drive": {**self.recipe.describe(), **parameters},
            "dimensions": [dimension.name for dimension in self.dimensions],
            "options": options | ({"interpolate": self.interpolate} if self.interpolate else {}),
        }

    def blueprint(self) -> Blueprint:
        """What a store needs to know of this sweep."""
        along = {name: each.name for each in self.dimensions for name in each.columns}
        coordinates = {
            name: Coordinate(numbers, along.get(name), unit and unit.symbol)
            for name, (numbers, unit) in self.given.items()
        }
        return Blueprint(self.describe(), coordinates, self.shape, self.title, self.unit_uev)


def spec_from_keywords(drive: type[Drive] | Drive, keywords: dict[str, Any], *others: Any) -> Spec:
    """Sort the keywords of a call into the drive's parameters and the options."""
    options = {name: keywords[name] for name in Options.__dataclass_fields__ if name in keywords}
    parameters = {name: value for name, value in keywords.items() if name not in options}
    return Spec(drive, parameters, Options(**options), *others)
