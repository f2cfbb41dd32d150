"""Drives that are given by their harmonics, or by samples of one period."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from os import PathLike
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.arguments import whole
from ..core.array_arguments import check_label, numbers_and_unit
from ..core.errors import InputError
from ..core.quantities import RATIO, UnitsGiven
from ..core.units import ENERGY, parse_unit, theory_size
from ..system.console import printable_repr
from .base import LARGEST_VALUE, MOST_SAMPLES, NEGLIGIBLE, NO_FREQUENCY, Drive, Numbers, Value
from .series import Series, cosine, modes_of, symmetries_of

_HIGHEST_TONE = 100  # of two; the matrices must be several times as large


@printable_repr
@dataclass(frozen=True)
class Harmonic(Drive):
    """The bias V(t) = v_avg + v_osc·cos(omega·t).

    Args:
        v_avg: The average bias, in T_K or such as "50uV".
        v_osc: The peak amplitude of the oscillation, in T_K or such as "80uV".
        omega: The photon energy ħΩ in T_K, or the frequency Ω/2π such as "13.47GHz". An amplitude
            needs it. Zero gives the adiabatic limit, in which the dot follows the drive instantly.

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
    omega: Value = NO_FREQUENCY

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


@printable_repr
@dataclass(frozen=True)
class TwoTones(Drive):
    """The bias V(t) = v_avg + v_first·cos(m·omega·t) + v_second·cos(n·omega·t + relative_phase).

    Args:
        v_avg: The average bias, in T_K or such as "50uV".
        v_first, v_second: The peak amplitudes of the two tones, in T_K or such as "80uV".
        omega: The frequency of which both tones are multiples, as ħΩ in T_K or such as "5GHz".
        relative_phase: The phase of the second tone, in radians.
        orders: The two whole numbers m and n. For tones at 10 and 15 GHz, give (2, 3) and "5GHz".

    Raises:
        InputError: If `orders` is not two different positive numbers, or another value is invalid.

    Example:
        >>> fr.TwoTones(v_first=4, v_second=2, omega=1).voltage([0, np.pi]).round(6)
        array([ 6., -2.])
    """

    kind = "two_tones"
    _bias = "v_avg"
    v_avg: Value = 0.0
    v_first: Value = 0.0
    v_second: Value = 0.0
    omega: Value = NO_FREQUENCY
    relative_phase: float = 0.0
    _: KW_ONLY
    orders: Sequence[int] = (1, 2)

    def _check_shape(self) -> None:
        given = self.orders if isinstance(self.orders, list | tuple | np.ndarray) else ()
        orders = tuple(whole("Each of the orders", n, 1, _HIGHEST_TONE) for n in given[:3])
        if len(orders) != 2 or orders[0] == orders[1]:
            raise InputError(
                f"orders must be two different numbers, as in (1, 2); not {self.orders!r:.60}."
            )
        object.__setattr__(self, "orders", orders)

    def _spectrum(self) -> NDArray[np.complex128]:
        modes = np.zeros(1 + max(self.orders), complex)
        tones = float(self.v_first) / 2, cosine(float(self.v_second), self.relative_phase)
        modes[[0, *self.orders]] = float(self.v_avg), *tones
        return modes

    def _always_mirrors(self) -> bool:
        return all(order % 2 for order in self.orders)

    def _rough_photons(self, numbers: Numbers) -> NDArray:
        return (abs(numbers["v_first"]) + abs(numbers["v_second"])) / numbers["omega"]

    def _rough_size(self, numbers: Numbers) -> NDArray:
        return 2 * max(self.orders) + super()._rough_size(numbers)


class _Listed(Drive):
    """A drive with a list of energies. Their unit stands in the field of that name + "_unit"."""

    _list: ClassVar[str]

    def _check_list(self, kinds: str, shortest: int) -> None:
        name, given, symbol = self._list, getattr(self, self._list), self._list_unit
        unit = None if symbol is None else parse_unit(f"{name}_unit", symbol, ENERGY)
        array, own = numbers_and_unit(name, given, ENERGY, MOST_SAMPLES, kinds)
        check_label(name, given, own or unit)
        if array.ndim != 1 or len(array) < shortest:
            kind = "complex" if "c" in kinds else "real"
            raise InputError(f"{name} must be a flat list of at least {shortest} {kind} numbers.")
        array = array * (own.size / unit.size) if own and unit else array
        if not (fine := abs(array) <= LARGEST_VALUE).all():
            index = int(np.argmin(fine))
            value = "missing or NaN" if np.isnan(array[index]) else array[index]
            raise InputError(f"{name}[{index}] is {value}; give finite numbers below 1e9.")
        symbol = symbol if isinstance(symbol, str) else (unit := unit or own) and unit.symbol
        vars(self).update({name: tuple(array.tolist()), f"{name}_unit": symbol})

    @property
    def _list_unit(self) -> Any:
        return getattr(self, f"{self._list}_unit")

    def _units_given(self) -> UnitsGiven:
        lab, plain = super()._units_given()
        if self._list_unit is not None:
            return UnitsGiven([self._list, *lab], plain)
        return UnitsGiven(lab, [self._list] * bool(np.any(getattr(self, self._list))) + plain)

    def _converted(self, energy_uev: float | None) -> dict[str, Any]:
        changes, name = super()._converted(energy_uev), self._list
        if self._list_unit is None:
            return changes
        factor = parse_unit(name, self._list_unit).size / theory_size(ENERGY, energy_uev)
        return changes | {name: factor * np.asarray(getattr(self, name)), f"{name}_unit": None}


@printable_repr
@dataclass(frozen=True)
class Fourier(_Listed):
    """The bias V(t) = v_avg + scale·Σ (V_n·exp(-i·n·omega·t) + c.c.), summed over n ≥ 1.

    Args:
        v_avg: The average bias, in T_K or such as "50uV".
        modes: The complex modes V_1, V_2, …, in T_K, in `modes_unit`, or such as ["40uV", "5uV"].
            A real V_n gives 2·V_n·cos(n·omega·t).
        omega: The photon energy ħΩ in T_K, or the frequency Ω/2π such as "13.47GHz".
        scale: A factor on all modes, so that a sweep can vary their size.
        modes_unit: The lab unit of the modes, such as "uV". Without it they are in T_K.

    Raises:
        InputError: If `modes` is not a flat list of numbers, or another value is invalid.

    Example:
        >>> two_tones = fr.Fourier(v_avg=0, modes=[2, 1], omega=5)
        >>> two_tones.voltage([0])
        array([6.])
    """

    kind = "fourier"
    _bias, _list = "v_avg", "modes"
    v_avg: Value
    modes: ArrayLike
    omega: Value
    _: KW_ONLY
    scale: float = 1.0
    modes_unit: str | None = None

    def _check_shape(self) -> None:
        self._check_list("biufc", 0)

    def _spectrum(self) -> NDArray[np.complex128]:
        return np.append(complex(self.v_avg), self.scale * np.asarray(self.modes))

    def _always_mirrors(self) -> bool:
        return symmetries_of({"bias": Series(0, np.asarray(self.modes))}).mirror

    def _rough_photons(self, numbers: Numbers) -> NDArray:
        swing = 2 * np.abs(numbers.get("modes", self.modes)).sum(axis=-1)
        return abs(swing * numbers.get("scale", 1) / numbers["omega"])

    def _rough_size(self, numbers: Numbers) -> NDArray:
        return np.size(self.modes) + super()._rough_size(numbers)


@printable_repr
@dataclass(frozen=True)
class Sampled(_Listed):
    """A bias of any shape: V(t) = baseline + scale·(the Fourier series through `values`).

    Args:
        values: Evenly spaced samples of one period, in T_K or in `values_unit`. They start at
            t = 0, and do not repeat the first sample at the end.
        omega: The repetition rate, as ħΩ in T_K or as Ω/2π such as "5GHz".
        scale: A factor on all samples, so that a sweep can vary their size.
        baseline: A constant bias that is added, in T_K or such as "10uV".
        values_unit: The lab unit of the samples, such as "uV". Without it they are in T_K.
        max_harmonic: Higher harmonics are cut. The result notes that, and counts it in its `error`.

    Raises:
        InputError: If `values` is not a flat list of real numbers, or another value is invalid.

    Example:
        >>> fr.Sampled([3, 0, -1, 0], omega=np.pi).voltage([0, 1]).round(6)
        array([ 3., -1.])
    """

    kind = "sampled"
    _bias, _list = "baseline", "values"
    values: ArrayLike = dataclasses.field(repr=False)
    omega: Value
    _: KW_ONLY
    scale: float = 1.0
    baseline: Value = 0.0
    values_unit: str | None = None
    max_harmonic: int = 64

    def _check_shape(self) -> None:
        self._check_list("biuf", 2)
        object.__setattr__(self, "max_harmonic", whole("max_harmonic", self.max_harmonic, 1))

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
