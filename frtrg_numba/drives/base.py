"""What all drives share: checking their numbers, lab units, and the spectrum."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.arguments import as_typed, parse_quantity, to_theory
from ..core.array_arguments import numbers_in
from ..core.errors import InputError
from ..core.quantities import QUANTITIES, UnitsGiven, check_units, sort_by_unit
from .series import Series, synthesise

Value = float | str
Numbers = Mapping[str, NDArray]  # of many drives of one shape, by parameter, without lab units
LARGEST_VALUE = 1e9
MOST_SAMPLES = 100_000
NEGLIGIBLE = 1e-13  # a mode that is this small beside the largest is rounding


class LeftOut(float):
    """A zero that nobody has given."""


NO_FREQUENCY = LeftOut()
NEEDS_FREQUENCY = (
    "An oscillation needs its frequency. Give omega (--omega), as in 7.55 or '13.47GHz'; or 0 for "
    "the adiabatic limit, in which the dot follows it instantly."
)


class Drive(ABC):
    """The base of all drives."""

    kind: ClassVar[str]
    _bias: ClassVar[str]  # the parameter that adds a constant to V(t)
    omega: Value
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __post_init__(self) -> None:
        for name in self._numeric_parameters():
            if (value := getattr(self, name)) is None and name in ("phase", "height", "separation"):
                continue
            if isinstance(value, LeftOut):
                continue
            number, unit = parse_quantity(name, value, QUANTITIES[name].dimension)
            if number < 0 and name in ("omega", "fwhm", "separation"):
                raise InputError(f"{name} must not be negative; give {-number:g}, not {value}.")
            if unit is None and abs(number) > LARGEST_VALUE:
                raise InputError(f"{name} must be below {LARGEST_VALUE:g}, not {number:g}.")
            object.__setattr__(self, name, as_typed(name, value) if unit else number)
        self._check_shape()
        if any(isinstance(value, str) for value in vars(self).values()):
            check_units(*self._units_given())

    def _check_frequency(self, has_gate: bool) -> None:
        """Only when it is solved, since a sweep may yet give it one."""
        if isinstance(self.omega, LeftOut):
            names = set(self._numeric_parameters()) - {self._bias}
            if has_gate or any(names & {*each} for each in self._units_given()):
                raise InputError(NEEDS_FREQUENCY)

    def _check_shape(self) -> None:  # noqa: B027  # most drives have none
        """Check and normalise the parameters that are not single numbers."""

    def _units_given(self) -> UnitsGiven:
        return sort_by_unit({name: getattr(self, name) for name in self._numeric_parameters()})

    @classmethod
    def _numeric_parameters(cls) -> list[str]:
        return [name for name in cls.__dataclass_fields__ if name in QUANTITIES]

    def _converted(self, energy_uev: float | None) -> dict[str, Any]:
        """New values for the parameters that have a lab unit."""
        return {
            name: to_theory(name, value, QUANTITIES[name].dimension, energy_uev)
            for name in self._numeric_parameters()
            if isinstance(value := getattr(self, name), str)
        }

    def _in_theory_units(self, energy_uev: float | None) -> Self:
        changes = self._converted(energy_uev)
        return dataclasses.replace(self, **changes) if changes else self

    @abstractmethod
    def _spectrum(self) -> NDArray[np.complex128]:
        """V_0, V_1, …, for a drive without lab units."""

    # A sweep asks these three of one drive, for all others that differ from it only in numbers.

    def _always_mirrors(self) -> bool:
        """Whether they all have the mirror symmetry, with `_bias` as their average."""
        return False

    @abstractmethod
    def _rough_photons(self, numbers: Numbers) -> NDArray:
        """V_osc/Ω, or its like: about the amplitude of the phase ∫V dt."""

    def _rough_size(self, numbers: Numbers) -> NDArray:
        """About the n_max that each needs. It orders work, and decides no result."""
        return 8 + 2 * self._rough_photons(numbers)

    def spectrum(self) -> NDArray[np.complex128]:
        """Give the Fourier modes of V(t) = Σ V_n exp(-inΩt).

        Returns:
            The complex modes V_0, V_1, …, up to the last that is not zero, in the drive's unit.

        Raises:
            InputError: If the drive has lab units. Ask the `drive` of its result instead.

        Example:
            >>> fr.Harmonic(v_avg=1, v_osc=4, omega=2).spectrum()
            array([1.+0.j, 2.+0.j])
        """
        modes = self._in_theory_units(None)._spectrum()
        if len(modes) > 2:
            modes[1:][abs(modes[1:]) < NEGLIGIBLE * abs(modes).max()] = 0
        return modes[: 1 + (int(np.flatnonzero(modes)[-1]) if modes[1:].any() else 0)]

    def _series(self, size: float) -> dict[str, Series]:
        """By what they modulate, with energies times `size`."""
        bias = size * self.spectrum()
        return {"bias": Series(float(bias[0].real), bias[1:])}

    def voltage(self, t: ArrayLike) -> Any:
        """Give the bias V(t) at any time.

        Args:
            t: One time or an array of times, in ħ over the drive's unit.

        Returns:
            V(t) in the drive's unit, in the shape of `t`.

        Raises:
            InputError: If the drive has lab units. Ask the `drive` of its result instead.

        Example:
            >>> fr.Harmonic(v_avg=1, v_osc=4, omega=2).voltage([0, np.pi / 2])
            array([ 5., -3.])
        """
        omega = float(self._in_theory_units(None).omega)
        return synthesise(self.spectrum(), omega, numbers_in("t", t, None))
