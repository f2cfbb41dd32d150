"""The solution at one point."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.array_arguments import check_label, numbers_and_unit
from ..core.errors import InputError, choice
from ..core.model import ENERGIES
from ..core.observables import FROM_MODES, NUMBERS, OBSERVABLES
from ..core.quantities import QUANTITIES
from ..core.units import THEORY_UNITS, TIME, parse_unit, theory_size, theory_symbol
from ..drives import Drive
from ..drives.series import synthesise
from ..system.console import html_table, printable


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The current and the conductance under one drive, as `solve` returns them.

    Printing it shows the main values with their units.

    Attributes:
        conductance_modes: The Fourier modes G_0, G_1, … of G(t) = Σ G_n exp(-inΩt), in 2e²/h.
        current_modes: The same for I(t), in e·`unit`/ħ.
        g_osc: G_osc = π dI_osc/dV_osc in 2e²/h, or None if it was not asked for.
        g_osc_error: The estimated absolute error of `g_osc`, in 2e²/h.
        gamma: The rate at which the dot's spin relaxes, in `unit`.
        error: The estimated relative numerical error: the larger of `max|ΔG_n|/|G_0|` and
            `max|ΔI_n|/max|I_n|`. The theory's own uncertainty is not part of it.
        notes: Remarks on this result, such as that harmonics of the drive were cut.
        drive: The drive, converted to `unit`.
        temperature, field: The temperature and the Zeeman splitting, in `unit`.
        x_left, gate_depth, gate_phase, scheme, unit, tol, lambda0: The arguments of `solve`.
        unit_uev: The size of `unit` in µeV, or None if no `t_k` was given.
        n_max, shifts, gauge: The numerical settings that were used.
        steps, flops: The integration steps and the floating-point operations that it took.

    Example:
        >>> result = fr.solve(fr.Harmonic(v_avg=1))
        >>> print(f"G = {result.g_avg:.2f}, error within tol: {result.converged}")
        G = 0.50, error within tol: True
    """

    conductance_modes: NDArray[np.complex128]
    current_modes: NDArray[np.complex128]
    g_osc: float | None
    gamma: float
    error: float
    notes: tuple[str, ...]

    drive: Drive  # in `unit`
    x_left: float
    scheme: str
    unit: str
    unit_uev: float | None  # the size of `unit`, if `t_k` was given
    tol: float
    lambda0: float

    n_max: int
    shifts: int
    gauge: str
    steps: int
    flops: int
    _: KW_ONLY
    temperature: float = 0.0  # in `unit`
    field: float = 0.0  # the Zeeman splitting, in `unit`
    gate_depth: float = 0.0
    gate_phase: float = 0.0
    g_osc_error: float | None = None

    @property
    def converged(self) -> bool:
        """Whether `error` is within `tol`."""
        return bool(self.error <= self.tol)

    @property
    def g_avg(self) -> float:
        """The differential conductance, averaged over a period, in 2e²/h."""
        return self._from_mode("g_avg")

    @property
    def i_avg(self) -> float:
        """The current, averaged over a period, in e·`unit`/ħ."""
        return self._from_mode("i_avg")

    @property
    def i_osc(self) -> float:
        """The amplitude of the current at the drive's frequency, in e·`unit`/ħ."""
        return self._from_mode("i_osc")

    def _from_mode(self, name: str) -> float:
        source, order, function = FROM_MODES[name]
        return float(function(modes[order])) if order < len(modes := getattr(self, source)) else 0.0

    def conductance(self, t: ArrayLike) -> Any:
        """Give the conductance G(t) = dI(t)/dV_avg at any time.

        Args:
            t: One time or an array of times, in ħ/`unit`; or one with a unit, such as "20ps".

        Returns:
            G(t) in 2e²/h, in the shape of `t`.

        Raises:
            InputError: If the drive oscillates with omega = 0, or a lab unit lacks `t_k`.

        Example:
            >>> fr.solve(fr.Harmonic(v_osc=5, omega=2)).conductance([0, 1]).round(2)
            array([0.21, 0.46])
        """
        return self._at_time(self.conductance_modes, t)

    def current(self, t: ArrayLike) -> Any:
        """Give the current I(t) at any time.

        Args:
            t: One time or an array of times, in ħ/`unit`; or one with a unit, such as "20ps".

        Returns:
            I(t) in e·`unit`/ħ, in the shape of `t`.

        Raises:
            InputError: If the drive oscillates with omega = 0, or a lab unit lacks `t_k`.

        Example:
            >>> fr.solve(fr.Harmonic(v_osc=5, omega=2)).current([0, 1]).round(2)
            array([ 0.69, -0.17])
        """
        return self._at_time(self.current_modes, t)

    def _at_time(self, modes: NDArray, t: ArrayLike) -> Any:
        if self.drive.omega == 0 and len(modes) > 1:
            raise InputError(
                "With omega = 0 there is no time axis: sum the modes over the phase of the drive, "
                "or use adiabatic() with a frequency."
            )
        time, unit = numbers_and_unit("t", t, TIME)
        check_label("t", t, unit)
        time = time * unit.size / theory_size(TIME, self.unit_uev) if unit else time
        return synthesise(modes, self.drive.omega, time)

    def to(self, name: str, unit: str) -> Any:
        """Give a value in a lab unit.

        Args:
            name: Which value, such as "g_avg", "i_avg", "gamma" or "current_modes".
            unit: A unit that suits it, such as "uS", "e2/h", "nA" or "ueV".

        Returns:
            A plain number in that unit, or an array for the modes.

        Raises:
            InputError: If the unit does not suit the value, or needs a `t_k` that was not given.

        Example:
            >>> round(fr.solve(fr.Harmonic(v_avg="26uV"), t_k="26ueV").to("i_avg", "nA"), 1)
            1.5
        """
        name = choice("name", name, (*OBSERVABLES, "g_osc_error"))
        target = parse_unit(name, unit, QUANTITIES[name].dimension)
        if (value := getattr(self, name)) is None:
            raise InputError("g_osc was not computed: solve with g_osc=True.")
        return value * theory_size(target.dimension, self.unit_uev) / target.size

    def _rows(self, values: dict[str, tuple[float, str]]) -> list[tuple[str, str]]:
        verdict = "converged" if self.converged else "NOT CONVERGED"
        rows = {name: f"{value:.7g} {symbol}" for name, (value, symbol) in values.items()}
        if self.g_osc and self.g_osc_error is not None:
            value, symbol = values["g_osc"]
            rows["g_osc"] = (
                f"{value:.7g} {symbol}, ± {abs(value / self.g_osc) * self.g_osc_error:.0e}"
            )
        rows["error"] = f"{self.error:.1e}, {verdict} at tol = {self.tol:g}"
        rows["settings"] = (
            f"{self.scheme}, n_max = {self.n_max}, shifts = {self.shifts}, "
            f"{self.gauge} gauge, {self.steps} steps"
        )
        for name in ENERGIES:
            if energy := getattr(self, name):
                rows["settings"] += (
                    f", {QUANTITIES[name].symbol} = {energy:.6g} {THEORY_UNITS[self.unit]}"
                )
        if self.gate_depth:
            rows["gate"] = f"depth {self.gate_depth:.6g}, phase {self.gate_phase:.6g}"
        return [*rows.items(), *(("note", note) for note in self.notes)]

    def _summary(self, values: dict[str, tuple[float, str]]) -> str:
        return "\n".join(f"{name:<9}{text}" for name, text in self._rows(values))

    def _values(self) -> dict[str, tuple[float, str]]:
        return {
            name: (value, theory_symbol(QUANTITIES[name].dimension, self.unit))
            for name in NUMBERS
            if (value := getattr(self, name)) is not None
        }

    def __repr__(self) -> str:
        return printable(self._summary(self._values()))

    def _repr_html_(self) -> str:
        return html_table(self._rows(self._values()))
