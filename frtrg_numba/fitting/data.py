"""The traces of a fit, with how they were measured, and the model of what they show."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid

from ..drives import Harmonic
from ..model import Model
from ..solver.line_shape import TIP, transmission
from ..solver.ruler import Ruler
from . import instrument
from .instrument import Curve

# t_k, amplitude, v_shift, scale, offset and x_left. Perhaps also temperature, g_factor, slope and
# fano_phase. An x_left of zero is the tip of an STM, and the scale then includes 4 x_L x_R.
Point = Mapping[str, float]


# The Hilbert transform integrates this far beyond the bias that is asked for. The rest is taken
# as constant, which changes it by about 1e-5 of the peak's height.
_TAIL = 256
_FURTHEST = 1e5  # in T_K; the solver ends at 1% of its cutoff, and a curve needs nodes beyond
_TRANSFORM_SPACING = 0.4  # on the ruler, with four Gauss points to a step


class Peak:
    """G_avg in 2e²/h against the dot's bias in µV. The ruler, in T_K, is made only if needed."""

    def __init__(self, at: Curve, ruler: Callable[[], Ruler], t_k: float) -> None:
        self.at, self._ruler, self._t_k = at, cache(ruler), t_k
        self._transforms: dict[int, Curve] = {}

    def grid(self, reach: float, spacing: float) -> NDArray:
        """Voltages from 0 to just beyond `reach`, which crowd where the curve is sharp."""
        return self._t_k * self._ruler().marks(reach / self._t_k, spacing)

    def transform(self, voltage: NDArray) -> NDArray:
        """The Hilbert transform. One table serves all voltages up to the next power of two."""
        octave = math.ceil(math.log2(abs(voltage).max(initial=self._t_k)))
        if octave not in self._transforms:
            reach = max(min(_TAIL * 2**octave, _FURTHEST * self._t_k), 2**octave)
            grid = self.grid(reach, _TRANSFORM_SPACING)
            self._transforms[octave] = instrument.hilbert_transform(self.at, grid)
        return self._transforms[octave](voltage)


Peaks = Callable[[Point, float, float, float], Peak]  # also given V_osc, T and the Zeeman splitting


@dataclass(frozen=True)
class Data:
    """Energies are in µeV, and conductances in the first trace's unit."""

    voltages: list[NDArray]  # by trace
    conductances: list[NDArray]
    nominal: list[float]  # times the parameter "amplitude", each trace's V_osc
    temperatures: list[float]  # unless the parameter "temperature" holds for all
    fields: list[float]  # times any parameter "g_factor", each trace's Zeeman splitting
    omega: float
    quantum: float  # 2e²/h
    lock_in: float = 0.0  # the peak amplitude
    resistance: float = 0.0
    has_nominal: bool = False  # amplitudes, so that the parameter "amplitude" is a calibration
    has_own_temperatures: bool = False
    has_tesla: bool = False  # so that there is a parameter "g_factor"

    @property
    def measured(self) -> NDArray:
        return np.concatenate(self.conductances)

    def settings(self, point: Point) -> list[tuple[float, float, float]]:
        """V_osc, the temperature and the Zeeman splitting of each trace."""
        return [
            (
                point["amplitude"] * nominal,
                point.get("temperature", T),
                point.get("g_factor", 1) * h,
            )
            for nominal, T, h in zip(self.nominal, self.temperatures, self.fields, strict=True)
        ]

    def in_kondo_units(
        self, point: Point, v_osc: float, temperature: float, field: float
    ) -> tuple[Harmonic, Model]:
        """The drive without its bias, and the model, in T_K."""
        t_k = point["t_k"]
        model = Model(
            x_left=point["x_left"] or TIP, temperature=temperature / t_k, field=field / t_k
        )
        return Harmonic(0.0, v_osc / t_k, self.omega / t_k), model

    def peaks(self, point: Point, theory: Peaks) -> list[Peak]:
        return [theory(point, *each) for each in self.settings(point)]

    def bare(self, point: Point, peak: Peak) -> Curve:
        """The dot and its background, against the bias from the peak's centre."""
        shape = peak.at
        if phase := point.get("fano_phase"):
            shape = instrument.with_fano_phase(shape, peak.transform, phase)
        scale, slope = point["scale"] * self.quantum, point.get("slope", 0.0)
        scale /= 1 if point["x_left"] else transmission(TIP)
        return instrument.on_background(shape, scale, point["offset"], slope)

    def seen(self, point: Point, peak: Peak) -> Curve:
        """What the instrument makes of the bare curve."""
        curve = self.bare(point, peak)
        if self.resistance:
            curve = instrument.behind_resistance(curve, self.resistance, peak.grid)
        if self.lock_in:
            curve = instrument.through_lock_in(curve, self.lock_in, point["t_k"] / 2)
        return curve

    def sampled(self, point: Point, peaks: list[Peak]) -> NDArray:
        """The model at the voltages of all traces, given the peak of each."""
        pairs = zip(peaks, self.voltages, strict=True)
        return np.concatenate([self.seen(point, peak)(v - point["v_shift"]) for peak, v in pairs])

    def residuals(self, point: Point, theory: Peaks) -> NDArray:
        return self.sampled(point, self.peaks(point, theory)) - self.measured

    def without_resistance(self, centre: float) -> "Data":
        """As if the resistor were taken out; exact where there is no lock-in."""
        if not self.resistance:
            return self
        voltages = []
        for voltage, conductance in zip(self.voltages, self.conductances, strict=True):
            current = cumulative_trapezoid(conductance, voltage, initial=0)
            voltages.append(
                voltage - self.resistance * (current - np.interp(centre, voltage, current))
            )
        conductances = [g / np.maximum(1 - self.resistance * g, 0.02) for g in self.conductances]
        return dataclasses.replace(
            self, voltages=voltages, conductances=conductances, resistance=0.0
        )
