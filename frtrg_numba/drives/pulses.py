"""Trains of Gaussian pulses."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import NDArray

from ..core.arguments import parse_quantity
from ..core.errors import InputError, TooLargeError
from ..core.quantities import QUANTITIES
from ..system.console import printable_repr
from .base import MOST_SAMPLES, Drive, Numbers, Value


@printable_repr
@dataclass(frozen=True)
class GaussianPulse(Drive):
    """A Gaussian voltage pulse at t = 0, which repeats with the period 2π/omega.

    Args:
        phase: The pulse's area (e/ħ)∫V dt, in radians. Give either this or `height`.
        fwhm: The pulse's full width at half maximum, in ħ/T_K or such as "5ps". It is needed.
        omega: The repetition rate, as ħΩ in T_K or as Ω/2π such as "5GHz". It is needed too.
        height: The pulse's height, in T_K or such as "1mV". Give either this or `phase`.
        baseline: A constant bias under the pulses, in T_K or such as "10uV".

    Raises:
        InputError: If `fwhm` or `omega` is not positive, or both or neither of `phase` and `height`
            are given.

    Example:
        >>> fr.GaussianPulse(height=10, fwhm=0.5, omega=2).voltage([0, 0.25]).round(6)
        array([10.,  5.])
    """

    kind = "gaussian_pulse"
    _bias = "baseline"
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

    def _rough_photons(self, numbers: Numbers) -> NDArray:
        area = numbers["phase"] if self.height is None else numbers["height"] * numbers["fwhm"]
        return abs(area / 2)

    def _rough_size(self, numbers: Numbers) -> NDArray:
        """The harmonics of the pulse's own shape, and the photons that its height allows."""
        height = numbers["phase"] / numbers["fwhm"] if self.height is None else numbers["height"]
        return (9 / numbers["fwhm"] + 1.5 * abs(height)) / numbers["omega"]


@printable_repr
@dataclass(frozen=True)
class AlternatingPulses(GaussianPulse):
    """A Gaussian pulse at t = 0, and its negative half a period later.

    Args:
        phase, fwhm, omega, height, baseline: As for `GaussianPulse`, and in its units.

    Raises:
        InputError: As for `GaussianPulse`.

    Example:
        >>> fr.AlternatingPulses(height=10, fwhm=0.2, omega=np.pi).voltage([0, 1]).round(6)
        array([ 10., -10.])
    """

    kind = "alternating_pulses"

    def _pattern(self, orders: NDArray) -> NDArray:
        return 2 * (orders % 2) + 0j

    def _always_mirrors(self) -> bool:
        return True


@printable_repr
@dataclass(frozen=True)
class UpDownPulses(GaussianPulse):
    """A Gaussian pulse at t = -separation/2, and its negative at t = +separation/2.

    Args:
        phase, fwhm, omega, height, baseline: As for `GaussianPulse`, and in its units.
        separation: The time between the two pulses, in ħ/T_K or such as "10ps". By default it is
            twice `fwhm`.

    Raises:
        InputError: As for `GaussianPulse`.

    Example:
        >>> fr.UpDownPulses(height=10, fwhm=0.2, omega=2).voltage([-0.2, 0.2]).round(3)
        array([ 10., -10.])
    """

    kind = "up_down_pulses"
    _: KW_ONLY
    separation: Value | None = None

    def _separation(self) -> float:
        return 2 * float(self.fwhm) if self.separation is None else float(self.separation)

    def _pattern(self, orders: NDArray) -> NDArray:
        return -2j * np.sin(orders * float(self.omega) * self._separation() / 2)
