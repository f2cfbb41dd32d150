"""A measured trace."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.arguments import real, unwrapped, whole
from ..core.array_arguments import numbers_in
from ..core.errors import InputError, choice
from ..core.units import (
    ARBITRARY,
    CONDUCTANCE,
    ENERGY,
    MAGNETIC,
    find_any_unit,
    find_unit,
    is_arbitrary,
    lab_units,
    parse_unit,
)
from ..system.console import as_unicode, printable
from .tables.table import OVERLOAD

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEWEST_POINTS = 10  # for a fit against the bias
# What a trace can sweep: its symbol, and the unit in which a fit works.
AXES = {"bias": ("V", "µV"), "temperature": ("T", "K"), "field": ("B", "T")}


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """A measured curve of the differential conductance dI/dV, usually against the bias.

    `read_trace` makes one from a file. Make one yourself to fit arrays that you already have, and
    give them in the order of measurement. A fit then tells a sweep from its return.

    Args:
        voltage: The values along the `axis`, in `v_unit`. They are kept in ascending order.
        conductance: The conductance at each of them, in `g_unit`.
        v_unit: The unit of the axis, such as "uV" or "mV"; or "mK" or "T".
        g_unit: The unit of the conductance, such as "uS" or "e2/h", or "a.u." if it is arbitrary.
        name: What messages and figures call the trace.
        missing: How many points were dropped. Those that are NaN, masked or overloaded add to it.
        temperature_k: The temperature that the file states, in kelvin, or None.
        lock_in_rms_uv: The lock-in's modulation that the file states, in µV rms, or None.
        notes: Remarks on how the file was read.
        field_t: The magnetic field that the file states, in tesla, or None.
        axis: What was swept: the "bias"; or, at zero bias, the "temperature" or the "field".
        conductance_error: The standard error of each conductance, in `g_unit`. A fit weighs the
            points by it, and without it equally.

    Raises:
        InputError: If the arrays differ in length, a unit is unknown, or an error is not positive.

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
    axis: str = "bias"
    conductance_error: ArrayLike | None = None
    _unclear_field: str = ""  # what the file says, if that is no value
    _is_from_stm: bool = False  # by the format of its file
    _stated_drive: str = ""  # what the file says of microwaves
    _stated_frequency: float | None = None  # in µeV
    _vague_modulation_uv: float | None = None  # if the file does not say whether it is rms or peak
    _bias_factor: float = 1.0  # that the reader applied to the bias, and not to the modulation
    # What a map's axes or a resting column set: the nominal "amplitude", "temperature", "frequency"
    # or "bias" in µeV, or the "field" in tesla. `_place` has the axes as they are in the file.
    _setting: Mapping[str, float] = field(default_factory=dict)
    _place: Mapping[str, float] = field(default_factory=dict)
    _times: ArrayLike = ()  # for each point, a number that rises in the order of measurement

    def __post_init__(self) -> None:
        axis = choice("axis", self.axis, AXES)
        unit = parse_unit("v_unit", self.v_unit, MAGNETIC if axis == "field" else ENERGY)
        if axis == "field" and unit.dimension != MAGNETIC:
            raise InputError(f"{self.name}: give a field in T, mT or µT, not in {self.v_unit}.")
        is_raw = is_arbitrary(str(self.g_unit))
        g_unit = None if is_raw else parse_unit("g_unit", self.g_unit, CONDUCTANCE)
        signal = g_unit or find_unit(unwrapped("conductance", self.conductance)[1])
        units = {"voltage": unit, "conductance": signal}
        units |= {} if self.conductance_error is None else {"conductance_error": signal}
        given = [numbers_in(name, getattr(self, name), units[name], "biuf") for name in units]
        if not given[0].ndim or any(each.size != len(given[0]) for each in given):
            raise InputError(f"{self.name}: {', '.join(units)} must be lists of one length.")
        columns = np.array([each.ravel() for each in given])
        complete, count = (abs(columns) < OVERLOAD).all(axis=0), columns.shape[1]
        if (columns[2:, complete] <= 0).any():
            raise InputError(f"{self.name}: every conductance_error must be positive.")
        times = np.asarray(self._times) if np.size(self._times) == count else np.arange(count)
        kept = np.flatnonzero(complete)[np.lexsort(columns[1::-1, complete])]
        if axis == "temperature" and (columns[0, kept] < 0).any():
            raise InputError(f"{self.name}: a temperature cannot be negative.")
        vars(self).update(
            voltage=columns[0, kept],
            conductance=columns[1, kept],
            conductance_error=columns[2, kept] if len(columns) > 2 else None,
            name=as_unicode(self.name),
            axis=axis,
            v_unit=unit.symbol,
            g_unit=g_unit.symbol if g_unit else ARBITRARY,
            missing=whole("missing", self.missing, 0) + count - len(kept),
            _times=times[kept],
        )
        for name, symbol in (("temperature_k", "K"), ("lock_in_rms_uv", "µV"), ("field_t", "T")):
            if (value := getattr(self, name)) is not None:
                vars(self)[name] = real(name, numbers_in(name, value, find_any_unit(symbol)))

    def __repr__(self) -> str:
        x, g = np.asarray(self.voltage), np.asarray(self.conductance)
        parts = [f"{len(x)} points"] + [f"{self.missing} missing"] * bool(self.missing)
        if len(x):
            parts.append(f"{self.axis} from {x[0]:.4g} to {x[-1]:.4g} {self.v_unit}")
            parts.append(f"dI/dV from {g.min():.4g} to {g.max():.4g} {self.g_unit}")
        return printable(f"<Trace {self._label!r}: {', '.join(parts)}>")

    def plot(self, *, axes: Any = None) -> "Figure":
        """Draw the points, joined in the order of measurement.

        Args:
            axes (Matplotlib Axes): Where to draw; by default into a new figure.

        Returns:
            The Matplotlib figure.

        Raises:
            InputError: If `axes` is not one of Matplotlib's Axes.

        Example:
            >>> fr.read_trace("examples/synthetic-trace.csv").plot().savefig("trace.png")
        """
        from matplotlib.axes import Axes

        from ..core.figures import new_figure

        if axes is None:
            axes = new_figure()[1]
        elif not isinstance(axes, Axes):
            raise InputError("axes must be one of Matplotlib's Axes.")
        order = np.argsort(self._times)
        x, g = np.asarray(self.voltage)[order], np.asarray(self.conductance)[order]
        errors = self.conductance_error
        axes.errorbar(
            x, g, errors if errors is None else np.asarray(errors)[order], fmt=".-", lw=0.5
        )
        axes.set_xlabel(f"${AXES[self.axis][0]}$ ({self.v_unit})")
        axes.set_ylabel(f"$dI/dV$ ({self.g_unit})")
        axes.set_title(self._label, parse_math=False)
        return axes.figure

    @property
    def _axis_size(self) -> float:
        """The size of `v_unit`, in the unit of `AXES`."""
        sizes = (parse_unit("", unit, MAGNETIC).size for unit in (self.v_unit, AXES[self.axis][1]))
        return next(sizes) / next(sizes)

    @property
    def _label(self) -> str:
        place = (f"{name} = {value:.6g}" for name, value in self._place.items())
        return ", ".join([Path(self.name).name, *place])

    def _in_units(self, g_unit: str) -> tuple[NDArray, NDArray]:
        """The axis in µV, kelvin or tesla, and the conductances in `g_unit`."""
        voltage = np.asarray(self.voltage) * self._axis_size
        if g_unit == self.g_unit:
            return voltage, np.asarray(self.conductance)
        if ARBITRARY in (g_unit, self.g_unit):
            raise InputError(
                f"{self.name} is in {self.g_unit}, but the first trace is in {g_unit}. "
                "Fit them apart, or give --g-unit a.u. if their numbers are on one scale."
            )
        ratio = lab_units()[self.g_unit].size / lab_units()[g_unit].size
        return voltage, np.asarray(self.conductance) * ratio
