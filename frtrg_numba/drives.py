"""Periodic bias voltages, V(t) = Σ_n V_n exp(-inΩt).

A parameter is a number in the solver's `unit`, or text with a lab unit, such as "13.47GHz".
"""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from os import PathLike
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .console import printable_repr
from .errors import InputError, TooLargeError, whole
from .fourier_series import modes_of, synthesise
from .mixed_units import UnitsGiven, sort_by_unit, warn_of_mixed_units
from .quantities import QUANTITIES
from .units import ENERGY, parse_quantity, parse_unit, theory_size, to_theory

Value = float | str
LARGEST_VALUE = 1e9
MOST_SAMPLES = 100_000
_NEGLIGIBLE = 1e-13  # a mode that is this small beside the largest is rounding


class Drive(ABC):
    """The base of all drives."""

    kind: ClassVar[str]
    omega: Value
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __post_init__(self) -> None:
        for name in self._numeric_parameters():
            if (value := getattr(self, name)) is None and name in ("phase", "height", "separation"):
                continue
            number, unit = parse_quantity(name, value, QUANTITIES[name].dimension)
            if number < 0 and name in ("omega", "fwhm", "separation"):
                raise InputError(f"{name} must not be negative; give {-number:g}, not {value}.")
            if unit is None:
                if abs(number) > LARGEST_VALUE:
                    raise InputError(f"{name} must be below {LARGEST_VALUE:g}, not {number:g}.")
                object.__setattr__(self, name, number)
        self._check_shape()
        if any(isinstance(value, str) for value in vars(self).values()):
            warn_of_mixed_units(*self._units_given())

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

    def spectrum(self) -> NDArray[np.complex128]:
        """The modes V_0, V_1, …, up to the last that is not zero."""
        modes = self._in_theory_units(None)._spectrum()
        if len(modes) > 2:
            modes[1:][abs(modes[1:]) < _NEGLIGIBLE * abs(modes).max()] = 0
        return modes[: 1 + (int(np.flatnonzero(modes)[-1]) if modes[1:].any() else 0)]

    def voltage(self, t: ArrayLike) -> Any:
        """V(t)."""
        return synthesise(self.spectrum(), float(self._in_theory_units(None).omega), t)


@printable_repr
@dataclass(frozen=True)
class Harmonic(Drive):
    """V(t) = v_avg + v_osc·cos(omega·t). With omega = 0 it is the adiabatic limit."""

    kind = "harmonic"
    v_avg: Value = 0.0
    v_osc: Value = 0.0
    omega: Value = 0.0

    def _spectrum(self) -> NDArray[np.complex128]:
        return np.array([self.v_avg, float(self.v_osc) / 2], complex)


def _series(name: str, values: Any, dtype: type, shortest: int) -> tuple[Any, ...]:
    try:
        array = np.asarray(values)
        valid = array.ndim == 1 and np.can_cast(array.dtype, dtype, "same_kind")
    except ValueError:
        valid = False
    if not valid or len(array) < shortest:
        kind = "real" if dtype is float else "complex"
        raise InputError(f"{name} must be a flat list of at least {shortest} {kind} numbers.")
    if len(array) > MOST_SAMPLES:
        raise TooLargeError(
            f"{name} has {len(array)} entries; thin them to {MOST_SAMPLES} or less."
        )
    if not (fine := abs(array) <= LARGEST_VALUE).all():
        index = int(np.argmin(fine))
        raise InputError(f"{name}[{index}] is {array[index]}; give finite numbers below 1e9.")
    return tuple(array.astype(dtype).tolist())


@printable_repr
@dataclass(frozen=True)
class Fourier(Drive):
    """V(t) = v_avg + scale·Σ_{n≥1} (modes[n-1]·exp(-i·n·omega·t) + c.c.)."""

    kind = "fourier"
    v_avg: Value
    modes: ArrayLike
    omega: Value
    _: KW_ONLY
    scale: float = 1.0

    def _check_shape(self) -> None:
        object.__setattr__(self, "modes", _series("modes", self.modes, complex, 0))

    def _units_given(self) -> UnitsGiven:
        lab, plain = super()._units_given()
        return UnitsGiven(lab, ["modes"] * bool(np.any(self.modes)) + plain)

    def _spectrum(self) -> NDArray[np.complex128]:
        return np.append(complex(self.v_avg), self.scale * np.asarray(self.modes))


@printable_repr
@dataclass(frozen=True)
class Sampled(Drive):
    """V(t) = baseline + scale·(the trigonometric interpolation of `values`).

    The values cover one period evenly, from t = 0, without repeating the first at the end.
    `values_unit` is their lab unit, if any. Harmonics above `max_harmonic` are cut, which the
    result notes and counts in its error.
    """

    kind = "sampled"
    values: ArrayLike = dataclasses.field(repr=False)
    omega: Value
    _: KW_ONLY
    scale: float = 1.0
    baseline: Value = 0.0
    values_unit: str | None = None
    max_harmonic: int = 64

    def _check_shape(self) -> None:
        object.__setattr__(self, "values", _series("values", self.values, float, 2))
        object.__setattr__(self, "max_harmonic", whole("max_harmonic", self.max_harmonic, 1))
        if self.values_unit is not None:
            parse_unit("values_unit", self.values_unit, ENERGY)

    @classmethod
    def from_file(
        cls,
        path: str | PathLike[str],
        omega: Value,
        *,
        column: str | int | None = None,
        decimal: str | None = None,
        **others: Any,
    ) -> Self:
        """Read one period from a table: the voltage alone, or beside evenly spaced times."""
        from .files.waveform import read_waveform

        values, unit = read_waveform(path, column, decimal)
        return cls(values, omega, **{"values_unit": unit, **others})

    def _units_given(self) -> UnitsGiven:
        lab, plain = super()._units_given()
        if self.values_unit is not None:
            return UnitsGiven(["values", *lab], plain)
        return UnitsGiven(lab, ["values"] * bool(np.any(self.values)) + plain)

    def _converted(self, energy_uev: float | None) -> dict[str, Any]:
        changes = super()._converted(energy_uev)
        if self.values_unit is None:
            return changes
        factor = parse_unit("values_unit", self.values_unit).size / theory_size(ENERGY, energy_uev)
        return changes | {"values": factor * np.asarray(self.values), "values_unit": None}

    def _spectrum(self) -> NDArray[np.complex128]:
        values = float(self.baseline) + self.scale * np.asarray(self.values)
        modes = modes_of(values)
        if len(values) % 2 == 0:
            modes[-1] /= 2  # the highest harmonic is its own partner at -n
        if abs(modes[0]) < _NEGLIGIBLE * abs(values).max():
            modes[0] = 0
        return modes


@printable_repr
@dataclass(frozen=True)
class GaussianPulse(Drive):
    """A Gaussian pulse at t = 0, repeated with frequency `omega`, on a constant `baseline`.

    Give its area, `phase` = ∫V dt, or its `height`. `fwhm` is its full width at half maximum.
    """

    kind = "gaussian_pulse"
    phase: float | None = None
    fwhm: Value = None  # type: ignore[assignment]  # needed, but follows an optional parameter
    omega: Value = None  # type: ignore[assignment]
    _: KW_ONLY
    height: Value | None = None
    baseline: Value = 0.0

    def __post_init__(self) -> None:
        if (self.phase is None) == (self.height is None):
            raise InputError("A pulse needs its phase or its height: give exactly one of them.")
        for name in ("fwhm", "omega"):
            value = getattr(self, name)
            if value is None or parse_quantity(name, value, QUANTITIES[name].dimension)[0] == 0:
                raise InputError(f"A pulse needs {name}: give a positive value.")
        super().__post_init__()

    def _pattern(self, orders: NDArray) -> NDArray:
        """The modes of the pulses' arrangement within a period."""
        return np.ones(len(orders), complex)

    def _spectrum(self) -> NDArray[np.complex128]:
        fwhm, omega = float(self.fwhm), float(self.omega)
        width = omega * fwhm / (4 * math.sqrt(math.log(2)))
        if (count := 5.6 / max(width, 1e-300)) > MOST_SAMPLES:
            raise TooLargeError(
                f"A pulse with fwhm·omega = {omega * fwhm:.3g} needs too many harmonics. "
                "Raise omega or fwhm."
            )
        area = self.phase
        if area is None:
            area = float(self.height or 0) * fwhm * math.sqrt(math.pi / (4 * math.log(2)))
        orders = np.arange(math.ceil(count) + 1)
        modes = area * omega / math.tau * np.exp(-((orders * width) ** 2)) * self._pattern(orders)
        modes[0] += float(self.baseline)
        return modes


@printable_repr
@dataclass(frozen=True)
class AlternatingPulses(GaussianPulse):
    """A Gaussian pulse at t = 0, and its negative half a period later."""

    kind = "alternating_pulses"

    def _pattern(self, orders: NDArray) -> NDArray:
        return 2 * (orders % 2) + 0j


@printable_repr
@dataclass(frozen=True)
class UpDownPulses(GaussianPulse):
    """A Gaussian pulse at t = -separation/2, and its negative at +separation/2.

    The separation is twice the `fwhm` unless given.
    """

    kind = "up_down_pulses"
    _: KW_ONLY
    separation: Value | None = None

    def _separation(self) -> float:
        return 2 * float(self.fwhm) if self.separation is None else float(self.separation)

    def _pattern(self, orders: NDArray) -> NDArray:
        return -2j * np.sin(orders * float(self.omega) * self._separation() / 2)


KINDS: dict[str, type[Drive]] = {
    drive.kind: drive
    for drive in (Harmonic, Fourier, Sampled, GaussianPulse, AlternatingPulses, UpDownPulses)
}
