"""Drives that are given by their harmonics, or by samples of one period."""

from __future__ import annotations

import dataclasses
from dataclasses import KW_ONLY, dataclass
from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.arguments import whole
from ..core.array_arguments import numbers_and_unit, warn_of_label
from ..core.errors import InputError
from ..core.quantities import RATIO, UnitsGiven
from ..core.units import ENERGY, Unit, parse_unit, theory_size
from ..system.console import printable_repr
from .base import LARGEST_VALUE, MOST_SAMPLES, NEGLIGIBLE, Drive, Numbers, Value
from .series import Series, modes_of, symmetries_of


@printable_repr
@dataclass(frozen=True)
class Harmonic(Drive):
    """The bias V(t) = v_avg + v_osc·cos(omega·t).

    Args:
        v_avg: The average bias, in T_K or such as "50uV".
        v_osc: The peak amplitude of the oscillation, in T_K or such as "80uV".
        omega: The photon energy ħΩ in T_K, or the frequency Ω/2π such as "13.47GHz". Zero gives the
            adiabatic limit, in which the dot follows the drive instantly.

    Raises:
        InputError: If a value is not a finite number, has an unknown unit, or `omega` is negative.

    Example:
        >>> drive = fr.Harmonic(v_avg="50uV", v_osc="80uV", omega="13.47GHz")
        >>> round(fr.solve(drive, t_k="300mK").g_avg, 2)
        0.43
    """

    kind = "harmonic"
    _bias = "v_avg"
    v_avg: Value = 0.0
    v_osc: Value = 0.0
    omega: Value = 0.0

    def _spectrum(self) -> NDArray[np.complex128]:
        return np.array([self.v_avg, float(self.v_osc) / 2], complex)

    def _always_mirrors(self) -> bool:
        return True

    def _rough_photons(self, numbers: Numbers) -> NDArray:
        return abs(numbers[RATIO] if RATIO in numbers else numbers["v_osc"] / numbers["omega"])

    def _rough_size(self, numbers: Numbers) -> NDArray:
        """A bias that the oscillation cannot bring to zero leaves few harmonics."""
        photons, bias = self._rough_photons(numbers), abs(numbers["v_avg"]) / numbers["omega"]
        in_reach = np.minimum(1, (photons / bias) ** 2, where=bias > 0, out=np.ones_like(bias))
        return np.where(photons > 0, 4 + (1.6 * photons + 0.8 * bias) * in_reach, 0)


def _series(
    name: str, given: Any, unit: Unit | None, kinds: str, shortest: int
) -> tuple[tuple[Any, ...], Unit | None]:
    """The numbers in `unit`, or in their own if that is None; and which unit that is."""
    array, own = numbers_and_unit(name, given, ENERGY, MOST_SAMPLES, kinds)
    warn_of_label(name, given, own or unit)
    if array.ndim != 1 or len(array) < shortest:
        kind = "complex" if "c" in kinds else "real"
        raise InputError(f"{name} must be a flat list of at least {shortest} {kind} numbers.")
    array = array * (own.size / unit.size) if own and unit else array
    if not (fine := abs(array) <= LARGEST_VALUE).all():
        index = int(np.argmin(fine))
        value = "missing or NaN" if np.isnan(array[index]) else array[index]
        raise InputError(f"{name}[{index}] is {value}; give finite numbers below 1e9.")
    return tuple(array.tolist()), unit or own


@printable_repr
@dataclass(frozen=True)
class Fourier(Drive):
    """The bias V(t) = v_avg + scale·Σ (V_n·exp(-i·n·omega·t) + c.c.), summed over n ≥ 1.

    Args:
        v_avg: The average bias, in T_K or such as "50uV".
        modes: The complex modes V_1, V_2, …, in T_K. A real V_n gives 2·V_n·cos(n·omega·t).
        omega: The photon energy ħΩ in T_K, or the frequency Ω/2π such as "13.47GHz".
        scale: A factor on all modes, so that a sweep can vary their size.

    Raises:
        InputError: If `modes` is not a flat list of numbers, or another value is invalid.

    Example:
        >>> two_tones = fr.Fourier(v_avg=0, modes=[2, 1], omega=5)
        >>> two_tones.voltage([0])
        array([6.])
    """

    kind = "fourier"
    _bias = "v_avg"
    v_avg: Value
    modes: ArrayLike
    omega: Value
    _: KW_ONLY
    scale: float = 1.0

    def _check_shape(self) -> None:
        modes, unit = _series("modes", self.modes, None, "biufc", 0)
        if unit:
            raise InputError("modes take no unit. Give them as plain numbers, in T_K.")
        object.__setattr__(self, "modes", modes)

    def _units_given(self) -> UnitsGiven:
        lab, plain = super()._units_given()
        return UnitsGiven(lab, ["modes"] * bool(np.any(self.modes)) + plain)

    def _spectrum(self) -> NDArray[np.complex128]:
        return np.append(complex(self.v_avg), self.scale * np.asarray(self.modes))

    def _always_mirrors(self) -> bool:
        return symmetries_of({"bias": Series(0, np.asarray(self.modes))}).mirror

    def _rough_photons(self, numbers: Numbers) -> NDArray:
        return abs(2 * np.abs(self.modes).sum() * numbers["scale"] / numbers["omega"])

    def _rough_size(self, numbers: Numbers) -> NDArray:
        return np.size(self.modes) + super()._rough_size(numbers)


@printable_repr
@dataclass(frozen=True)
class Sampled(Drive):
    """A bias of any shape: V(t) = baseline + scale·(the Fourier series through `values`).

    Args:
        values: Evenly spaced samples of one period, in T_K or in `values_unit`. They start at
            t = 0, and do not repeat the first sample at the end.
        omega: The repetition rate, as ħΩ in T_K or as Ω/2π such as "5GHz".
        scale: A factor on all samples, so that a sweep can vary their size.
        baseline: A constant bias that is added, in T_K or such as "10uV".
        values_unit: The lab unit of the samples, such as "uV".
        max_harmonic: Higher harmonics are cut. The result notes that, and counts it in its `error`.

    Raises:
        InputError: If `values` is not a flat list of real numbers, or another value is invalid.

    Example:
        >>> fr.Sampled([3, 0, -1, 0], omega=np.pi).voltage([0, 1]).round(6)
        array([ 3., -1.])
    """

    kind = "sampled"
    _bias = "baseline"
    values: ArrayLike = dataclasses.field(repr=False)
    omega: Value
    _: KW_ONLY
    scale: float = 1.0
    baseline: Value = 0.0
    values_unit: str | None = None
    max_harmonic: int = 64

    def _check_shape(self) -> None:
        given = self.values_unit
        unit = None if given is None else parse_unit("values_unit", given, ENERGY)
        values, unit = _series("values", self.values, unit, "biuf", 2)
        vars(self).update(
            values=values,
            values_unit=given if isinstance(given, str) else unit and unit.symbol,
            max_harmonic=whole("max_harmonic", self.max_harmonic, 1),
        )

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
        """Read one period of the bias from a table.

        Args:
            path: A file with the voltage alone, or beside evenly spaced times.
            omega: The repetition rate, as for `Sampled`. The file's times only order the samples.
            column: The voltage's column, by name or by its number from 1, if there are several.
            decimal: "comma" or "point", if the file leaves its decimal mark unclear.
            **others: Any other arguments of `Sampled`. By default `values_unit` is the header's.

        Returns:
            A `Sampled` drive.

        Raises:
            InputError: If the file cannot be read, lacks a sample, or leaves the column unclear.

        Example:
            >>> np.savetxt("wave.txt", [30, 0, -10, 0], header="V (uV)")
            >>> fr.Sampled.from_file("wave.txt", omega="5GHz").values
            (30.0, 0.0, -10.0, 0.0)
        """
        from ..files.waveform import read_waveform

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
        if abs(modes[0]) < NEGLIGIBLE * abs(values).max():
            modes[0] = 0
        return modes

    def _rough_photons(self, numbers: Numbers) -> NDArray:
        return abs(np.ptp(np.asarray(self.values)) / 2 * numbers["scale"] / numbers["omega"])
