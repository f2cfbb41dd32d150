"""A measured dI/dV trace."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..console import printable_repr
from ..errors import InputError
from ..units import ARBITRARY, CONDUCTANCE, ENERGY, is_arbitrary, lab_units, parse_unit
from .tables.table import OVERLOAD

FEWEST_POINTS = 10  # for a fit


@printable_repr
@dataclass(frozen=True, eq=False)
class Trace:
    """A measured curve of the differential conductance dI/dV against the bias.

    `read_trace` makes one from a file. Make one yourself to fit arrays that you already have.

    Args:
        voltage: The bias values, in `v_unit`. They are kept in ascending order.
        conductance: The conductance at each of them, in `g_unit`.
        v_unit: The unit of the bias, such as "uV" or "mV".
        g_unit: The unit of the conductance, such as "uS" or "e2/h", or "a.u." if it is arbitrary.
        name: What messages and figures call the trace.
        missing: How many points were dropped. Those with a NaN or an overload are added to it.
        temperature_k: The temperature that the file states, in kelvin.
        lock_in_rms_uv: The lock-in's modulation that the file states, in µV rms.
        notes: Remarks on how the file was read.
        field_t: The magnetic field that the file states, in tesla.

    Raises:
        InputError: If the two arrays differ in length, or a unit is unknown.

    Example:
        >>> trace = fr.Trace([0.1, 0.0, -0.1], [21.0, np.nan, 20.0], "mV", "uS")
        >>> trace.voltage, trace.missing
        (array([-0.1,  0.1]), 1)
    """

    voltage: ArrayLike
    conductance: ArrayLike
    v_unit: str
    g_unit: str
    name: str = "trace"
    missing: int = 0
    _: KW_ONLY
    temperature_k: float | None = None  # as the header states them
    lock_in_rms_uv: float | None = None
    notes: tuple[str, ...] = ()  # on how it was read
    field_t: float | None = None  # the magnetic field, as a header or a constant column states it
    _unclear_field: str = field(default="", repr=False)  # what the file says, if that is no value
    _is_from_stm: bool = field(default=False, repr=False)  # by the format of its file
    # Of a map's cut: its nominal "amplitude" or "temperature" in µeV, or its "field" in tesla;
    # and the axes as in the file.
    _setting: Mapping[str, float] = field(default_factory=dict, repr=False)
    _place: Mapping[str, float] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        try:
            pairs = np.array([self.voltage, self.conductance], float).reshape(2, len(self.voltage))  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise InputError(
                f"{self.name}: voltage and conductance must be lists of numbers of one length."
            ) from None
        complete = (abs(pairs) < OVERLOAD).all(axis=0)
        # In one order, so that the order in the file cannot change a fit.
        voltage, conductance = pairs[:, complete][:, np.lexsort(pairs[::-1, complete])]
        vars(self).update(
            voltage=voltage,
            conductance=conductance,
            v_unit=parse_unit("v_unit", self.v_unit, ENERGY).symbol,
            g_unit=ARBITRARY
            if is_arbitrary(str(self.g_unit))
            else parse_unit("g_unit", self.g_unit, CONDUCTANCE).symbol,
            missing=self.missing + int((~complete).sum()),
        )

    @property
    def _label(self) -> str:
        place = (f"{name} = {value:.6g}" for name, value in self._place.items())
        return ", ".join([Path(self.name).name, *place])

    def _in_units(self, g_unit: str) -> tuple[NDArray, NDArray]:
        """The voltages in µV, and the conductances in `g_unit`."""
        voltage = np.asarray(self.voltage) * lab_units()[self.v_unit].size
        if g_unit == self.g_unit:
            return voltage, np.asarray(self.conductance)
        if ARBITRARY in (g_unit, self.g_unit):
            raise InputError(
                f"{self.name} is in {self.g_unit}, but the first trace is in {g_unit}. "
                "Fit them apart, or give --g-unit a.u. if their numbers are on one scale."
            )
        ratio = lab_units()[self.g_unit].size / lab_units()[g_unit].size
        return voltage, np.asarray(self.conductance) * ratio
