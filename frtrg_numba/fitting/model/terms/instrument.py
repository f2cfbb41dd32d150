"""What lies between the dot and the file: a resistor in series, and a lock-in amplifier."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from ....core.errors import InputError
from ....core.units import lab_units
from ....files.trace import Trace
from ..data import STATED, Data, Parameter, Point
from ..peak import Curve
from ..quantities import not_negative, ohms, uncertain
from ..request import FitRequest
from .term import AGREEMENT, Condition, FitTerm, or_stated

_RESISTOR_SPACING = 0.1  # on the peak's bias scale; a cubic spline is then right to about 1e-5
_LARGEST_SHARE = 0.98  # of the measured resistance, that a fitted resistor may have
_RMS_OF_A_PEAK = 1 / math.sqrt(2)


class LockIn(Condition):
    name, words, symbol = "lock_in_rms", "the lock-in's modulation", r"V_\mathrm{mod}"
    unit, ending, absent = "µV rms", "_uv", "no modulation"

    def added_to(self, data: Data, request: FitRequest) -> Data:
        rms, peak = request.lock_in_rms, request.lock_in_peak
        if rms is not None and peak is not None:
            raise InputError("Give the lock-in's amplitude once: as rms or as peak.")
        if rms is None and peak is None:
            return data.with_condition(or_stated([None], [*map(self._stated, request.traces)]))
        name, given = ("lock_in_rms", rms) if peak is None else ("lock_in_peak", peak)
        value, uncertainty = uncertain(name, given, partial(not_negative, name))
        share = 1.0 if peak is None else _RMS_OF_A_PEAK
        return data.with_condition([Parameter(self.name, share * value, share * uncertainty)])

    def _stated(self, trace: Trace) -> Parameter | None:
        if not (stated := trace.lock_in_rms_uv or trace._vague_modulation_uv):
            return None
        if abs(trace._bias_factor) != 1:
            raise InputError(
                f"{trace.name} states a modulation of {stated:.4g} µV, and it is unclear whether "
                "--v-factor applies to that too. Give the modulation at the sample, with "
                "--lock-in-rms or --lock-in-peak."
            )
        if trace.lock_in_rms_uv:
            return Parameter(self.name, abs(stated), origin=STATED)
        # It may be an rms or a peak value, so it counts as their mean, with both in reach.
        low = _RMS_OF_A_PEAK * stated
        return Parameter(self.name, (stated + low) / 2, (stated - low) / 2, origin=STATED)

    def check(self, data: Data, request: FitRequest) -> None:
        for trace, own, span in zip(
            request.traces, data.by_trace, data.spans_of_traces, strict=True
        ):
            peak = own.get(self.name, 0) / _RMS_OF_A_PEAK
            if trace.axis == "bias" and peak > span:
                raise InputError(
                    f"{trace.name} spans {span:.3g} µV, less than the lock-in's amplitude of "
                    f"{peak:.3g} µV. Check its unit and any divider, and give the modulation at "
                    "the sample with --lock-in-rms."
                )

    def remarks(self, data: Data, request: FitRequest) -> Iterator[str]:
        rows = (data.parameters[key] for key in data.keys(self.name))
        if any(row.origin == STATED and row.uncertainty for row in rows):
            yield (
                "The file does not say whether its modulation is an rms or a peak value, so the "
                "errors cover both. --lock-in-rms or --lock-in-peak settles it."
            )

    def warnings(
        self, data: Data, request: FitRequest, errors: Mapping[str, float]
    ) -> Iterator[str]:
        for trace, own in zip(request.traces, data.by_trace, strict=True):
            stated, used = trace.lock_in_rms_uv, own.get(self.name, 0.0)
            readings = (abs(factor * (stated or 0)) for factor in (1, trace._bias_factor))
            if stated and not any(math.isclose(x, used, rel_tol=AGREEMENT) for x in readings):
                yield (
                    f"{trace._label} states a modulation of {stated:.4g} µV rms, but {used:.4g} µV "
                    "rms was used."
                )


class SeriesResistance(FitTerm):
    name, words, symbol = "series_resistance", "the series resistance", r"R_\mathrm{s}"
    unit, ending, quoted_in, absent = "Ω", "_ohm", "kΩ", "no series resistance"
    is_condition = True

    def added_to(self, data: Data, request: FitRequest) -> Data:
        if request.series_resistance is None:
            return super().added_to(data, request)
        value, uncertainty = uncertain(self.name, request.series_resistance, ohms)
        return data.with_condition([Parameter(self.name, value, uncertainty)])

    def read(self, spelling: str, value: Any, data: Data, request: FitRequest) -> float:
        return ohms(value)

    def bounds(self, data: Data, key: str) -> tuple[float, float]:
        return 0.0, _LARGEST_SHARE * _lowest_measured_ohms(data)

    def size(self, data: Data, own: Point) -> float:
        return _lowest_measured_ohms(data) / 4

    def check(self, data: Data, request: FitRequest) -> None:
        row = data.parameters.get(self.name)
        if not row or not (row.bounds or row.value):
            return
        if not request.has_real_units:
            raise InputError(
                "A series resistance cannot be used with arbitrary units: what drops across it "
                "depends on the true conductance. Give the trace's --g-unit, or leave out "
                "--series-resistance."
            )
        highest = max(np.quantile(sweep.y, 0.98) for sweep in data.sweeps)  # but for spikes
        if (share := resistance_of(data.point, data.quantum) * highest) >= 1:
            raise InputError(
                f"A series resistance of {row.value:.4g} Ω is {share:.3g} times the whole measured "
                "resistance at the peak. Check it and the trace's unit, and that it was not taken "
                "off already."
            )


def _lowest_measured_ohms(data: Data) -> float:
    return data.quantum / (abs(data.measured).max() * lab_units()["Ω"].size)


def resistance_of(own: Point, quantum: float) -> float:
    """In the inverse of the conductance's unit, in which 2e²/h is `quantum`."""
    return own.get("series_resistance", 0.0) * lab_units()["Ω"].size / quantum


def behind_resistance(
    curve: Curve, resistance: float, grid: Callable[[float, float], NDArray]
) -> Curve:
    """G/(1 + RG) against the applied bias V + R·I(V). `grid` is that of the curve's `Peak`."""

    def table(reach: float) -> tuple[NDArray, NDArray]:
        half = grid(reach, _RESISTOR_SPACING)
        voltage = np.append(-half[:0:-1], half)
        # Far from any fit G can be so negative that the applied bias would turn back.
        conductance = np.maximum(curve(voltage), -0.5 / resistance)
        current = CubicSpline(voltage, conductance).antiderivative()
        applied = voltage + resistance * (current(voltage) - current(0))
        applied = np.maximum.accumulate(applied) + 1e-12 * voltage
        return applied, conductance / (1 + resistance * conductance)

    def seen(asked: NDArray) -> NDArray:
        applied, conductance = table(reach := float(abs(asked).max(initial=0)))
        if min(-applied[0], applied[-1]) < reach:  # where G < 0, the dot sees up to twice the bias
            applied, conductance = table(2 * reach)
        return CubicSpline(applied, conductance)(asked)

    return seen


def through_lock_in(curve: Curve, peak: float, width: float) -> Curve:
    """The average over a semicircle, by Gauss-Chebyshev quadrature."""
    count = min(12 + math.ceil(6 * peak / width), 200)
    angles = math.pi * np.arange(1, count + 1) / (count + 1)
    offsets, weights = peak * np.cos(angles), 2 * np.sin(angles) ** 2 / (count + 1)

    def averaged(voltage: NDArray) -> NDArray:
        around = np.add.outer(voltage, offsets)
        return curve(around.ravel()).reshape(around.shape) @ weights

    return averaged
