"""T_K against the gate voltage, by Haldane's formula (Phys. Rev. Lett. 40, 416).

With the level's full width Γ, the charging energy U, and the level ε = -U/2 - α (V_gate - V_0),

    T_0 = ½ √(ΓU) · exp(π ε (ε + U) / ΓU).

T_0 is 1/(4χ), with the spin susceptibility χ. So ln T_K is a parabola in the gate voltage. Its
centre, its lowest value and its curvature are three numbers, which fix V_0 and two of Γ, U and α.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import brentq

from ..core.arguments import parse_quantity
from ..core.errors import InputError, choice
from ..core.units import ENERGY, lab_units
from ..display.fit_table import axis_columns, is_determined
from ..files.tables.headings import parse_heading
from ..kondo.exact.table import exact_table
from ..system.console import printable
from .model.quantities import energy, uncertain, with_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_CUTS = 4
_LEAST_KONDO = 2.0  # U/Γ; below it the charge fluctuates too, and the formula fails
_POOR_FIT = 3  # χ² for each degree of freedom
_UNITS = {"t_half_min": "mK", "coupling": "meV", "charging_energy": "meV", "lever_arm": ""}
_NEEDS_ONE = (
    "T_K against the gate fixes only two of the level's width Γ, the charging energy U and the "
    "lever arm. Give exactly one of coupling, charging_energy and lever_arm, as from the Coulomb "
    "diamonds."
)


@dataclass(frozen=True, eq=False, repr=False)
class HaldaneFit:
    """What `fit_haldane` found.

    Attributes:
        values: "centre", the gate voltage of the lowest T_K, in the unit of its column;
            "t_half_min", T* there, in mK; "coupling" Γ and "charging_energy" U, in meV; and
            "lever_arm". The last three are missing if none of them was given.
        errors: Their standard errors, in the same units.
        warnings: Reasons to doubt the fit, if there are any.

    Example:
        >>> table = fr.fit_each("examples/synthetic-gate-map.csv", temperature="50mK")
        >>> sorted(fr.fit_haldane(table).values)
        ['centre', 't_half_min']
    """

    values: dict[str, float]
    errors: dict[str, float]
    warnings: tuple[str, ...]
    _table: pd.DataFrame
    _gate: str
    _curvature: float  # of ln T_K, by the square of the gate's unit

    def __repr__(self) -> str:
        units = {"centre": parse_heading(self._gate).unit_text, **_UNITS}
        lines = [
            f"{key:<17}{with_error(value, self.errors[key] or None)} {units[key]}".rstrip()
            for key, value in self.values.items()
        ]
        return printable("\n".join([*lines, *(f"Warning: {text}" for text in self.warnings)]))

    def plot(self) -> "Figure":
        """Draw T* against the gate voltage, with Haldane's formula.

        Returns:
            The Matplotlib figure.

        Example:
            >>> table = fr.fit_each("examples/synthetic-gate-map.csv", temperature="50mK")
            >>> fr.fit_haldane(table, lever_arm=0.1).plot().savefig("haldane.png")
        """
        from ..display.fit_table import plot_fits

        figure = plot_fits(self._table, self._gate)
        gates = np.linspace(self._table[self._gate].min(), self._table[self._gate].max(), 200)
        rise = np.exp(self._curvature * (gates - self.values["centre"]) ** 2)
        figure.axes[0].plot(
            gates, self.values["t_half_min"] * rise, "C3", label="Haldane's formula"
        )
        figure.axes[0].legend(frameon=False)
        return figure


def fit_haldane(
    table: pd.DataFrame,
    *,
    coupling: str | None = None,
    charging_energy: str | None = None,
    lever_arm: float | str | None = None,
    gate: str | None = None,
) -> HaldaneFit:
    """Fit Haldane's formula to T_K against the gate voltage.

    The data fix only two of Γ, U and the lever arm, so give one of them. It may have an
    uncertainty, as in "2±0.1meV". Rows without a well determined T_K are left out.

    Args:
        table: From `fit_each`, of a map against the gate voltage.
        coupling: The level's full width Γ, such as "0.5meV". Give one of these three; without any,
            only the valley's centre and its T* are found.
        charging_energy: U, such as "2meV". By default it is fitted.
        lever_arm: How many meV the level moves for each mV on the gate. By default it is fitted.
        gate: The table's column with the gate voltage; by default the map's only axis. Its name
            must have its unit, as in "Vgate (mV)".

    Returns:
        A `HaldaneFit`.

    Raises:
        InputError: If there are too few rows, T_K has no minimum, or the given value is impossible.

    Example:
        >>> table = fr.fit_each("examples/synthetic-gate-map.csv", temperature="50mK")
        >>> round(fr.fit_haldane(table, charging_energy="2meV").values["lever_arm"], 2)
        0.1
    """
    known = given_parameter(coupling, charging_energy, lever_arm)
    gate = _gate_column(table, gate)
    rows = table[is_determined(table) & table[gate].notna()]
    if rows[gate].nunique() < _FEWEST_CUTS:
        raise InputError(
            f"Haldane's formula needs T_K at {_FEWEST_CUTS} gate voltages or more, and only "
            f"{rows[gate].nunique()} have one with an error below 30%."
        )
    x, y = rows[gate].to_numpy(float), np.log(rows["t_half_mk"].to_numpy(float))
    spreads, shared = _own_and_shared_errors(rows)
    parabola, covariance = np.polyfit(x - x.mean(), y, 2, w=1 / spreads, cov="unscaled")
    misfit = np.sum(((np.polyval(parabola, x - x.mean()) - y) / spreads) ** 2) / (len(x) - 3)
    if parabola[0] <= 0:
        raise InputError(
            "T_K has no minimum along the gate, as it would in the middle of a Coulomb valley. "
            "Keep only the rows of one valley with an odd number of electrons."
        )
    unit = parse_heading(gate).unit(ENERGY)
    if known and not unit:
        raise InputError(
            f"The column {gate!r} names no unit of voltage. Rename it, as in 'Vgate (mV)'."
        )

    def derived(numbers: NDArray) -> dict[str, float]:
        a, b, c, given = numbers.tolist()
        found = {"centre": x.mean() - b / (2 * a), "t_half_min": math.exp(c - b * b / (4 * a))}
        if known and unit:
            found |= _dot(found["t_half_min"], a * (1000 / unit.size) ** 2, known[0], given)
        return found

    numbers = np.append(parabola, known[1] if known else 0)
    deviations = np.zeros((5, 4))  # five independent changes, of one standard error each
    deviations[:3, :3] = np.linalg.cholesky(covariance * max(misfit, 1)).T
    deviations[3, :3] = np.polyfit(x - x.mean(), shared, 2, w=1 / spreads)
    deviations[4, 3] = known[2] if known else 0
    values = derived(numbers)
    moved = [derived(numbers + 1e-4 * each) for each in deviations]
    errors = {
        key: 1e4 * math.hypot(*(m[key] - value for m in moved)) for key, value in values.items()
    }
    warnings = [_NEEDS_ONE] * (not known)
    if misfit > _POOR_FIT:
        warnings.append(
            f"ln T_K is no parabola within its errors (χ² is {misfit:.1f} for each degree of "
            "freedom), so the errors were scaled up. Leave out the rows near the Coulomb peaks."
        )
    if known and (ratio := values["charging_energy"] / values["coupling"]) < _LEAST_KONDO:
        warnings.append(
            f"U is only {ratio:.2g} Γ, and Haldane's formula needs it to be far larger."
        )
    if not x.min() <= values["centre"] <= x.max():
        warnings.append("The lowest T_K lies beyond the gate voltages that were measured.")
    values = {key: float(value) for key, value in values.items()}
    return HaldaneFit(values, errors, tuple(warnings), table, gate, float(parabola[0]))


def _own_and_shared_errors(rows: pd.DataFrame) -> tuple[NDArray, NDArray]:
    """Of ln T*. An uncertain condition moves all rows together, so it does not average out."""
    total, shared = (
        np.asarray(rows.get(name, 0) / rows["t_half_mk"], float)
        for name in ("t_half_mk_error", "t_half_mk_shared_error")
    )
    return np.sqrt(np.where(shared < total, total**2 - shared**2, total**2)), shared


def given_parameter(
    coupling: Any, charging_energy: Any, lever_arm: Any
) -> tuple[str, float, float] | None:
    """Its name, value and uncertainty, in meV or as a pure number."""
    all_three = {"coupling": coupling, "charging_energy": charging_energy, "lever_arm": lever_arm}
    if len(given := {name: value for name, value in all_three.items() if value is not None}) > 1:
        raise InputError(_NEEDS_ONE)
    for name, text in given.items():

        def read(value: Any, name: str = name) -> float:
            return (
                parse_quantity(name, value, None)[0]
                if name == "lever_arm"
                else energy(name, value) / 1000
            )

        value, uncertainty = uncertain(name, text, read)
        if value <= 0:
            raise InputError(f"{name} must be positive, not {text!r}.")
        return name, value, uncertainty
    return None


def _gate_column(table: Any, given: str | None) -> str:
    axes = axis_columns(table)
    if given is not None:
        names = {str(name).lower(): name for name in table.columns}
        return names[choice("gate", given, names)]
    if len(axes) != 1:
        raise InputError(
            "Haldane's formula needs the fits of a map with one axis, the gate voltage. For "
            "separate files, add a column such as 'Vgate (mV)' to the table, and name it with "
            "gate=."
        )
    return axes[0]


def _dot(t_half_min: float, curvature: float, name: str, given: float) -> dict[str, float]:
    """Γ, U and α, from one of them. T* is in mK, and the curvature in 1/mV²."""
    t_0 = t_half_min * lab_units()["mK"].size / 1000 / exact_table().record["t_half_over_t_0"]

    def dot(ratio: float) -> dict[str, float]:
        """The one with this U/Γ that has the measured parabola."""
        product = (2 * t_0 * math.exp(math.pi * ratio / 4)) ** 2  # ΓU
        return {
            "coupling": math.sqrt(product / ratio),
            "charging_energy": math.sqrt(product * ratio),
            "lever_arm": math.sqrt(curvature * product / math.pi),
        }

    lowest, highest = 2 / math.pi, 100  # between these, all three rise with U/Γ
    if given >= dot(highest)[name]:
        raise InputError(
            f"The parabola's lowest T* is {t_half_min:.2g} mK, which is too low for a {name} of "
            f"{given:g} {_UNITS[name]}".rstrip()
            + ". Check that value, and that the rows reach the middle of the valley."
        )
    if given <= dot(lowest)[name]:
        raise InputError(
            f"No Kondo dot with this T_K has a {name} of {given:g} {_UNITS[name]}".rstrip()
            + f"; it would be at least {dot(lowest)[name]:.2g}. Check the value and the units."
        )
    return dot(brentq(lambda r: dot(r)[name] - given, lowest, highest, xtol=1e-14)) | {name: given}
