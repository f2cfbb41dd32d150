"""The traces of a fit, with how they were measured, and the model of what they show."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid

from . import instrument
from .instrument import Curve

# t_k, amplitude, v_shift, scale, offset and x_left; perhaps temperature, slope and fano_phase.
Point = Mapping[str, float]


@dataclass(frozen=True)
class Peak:
    """G_avg in 2e²/h against the dot's bias in µV, and voltages that resolve it."""

    at: Curve
    nodes: Callable[[], NDArray]

    @cached_property
    def transform(self) -> Curve:
        return instrument.hilbert_transform(self.at, self.nodes())


Peaks = Callable[[Point, float, float], Peak]  # given also V_osc and the temperature


@dataclass(frozen=True)
class Data:
    """Energies are in µeV, and conductances in the first trace's unit."""

    voltages: list[NDArray]  # by trace
    conductances: list[NDArray]
    nominal: list[float]  # times the parameter "amplitude", each trace's V_osc
    temperatures: list[float]  # unless the parameter "temperature" holds for all
    omega: float
    quantum: float  # 2e²/h
    lock_in: float = 0.0  # the peak amplitude
    resistance: float = 0.0

    @property
    def measured(self) -> NDArray:
        return np.concatenate(self.conductances)

    def reach(self, point: Point) -> float:
        """The largest bias that the dot can see."""
        return (
            max(abs(voltage - point["v_shift"]).max() for voltage in self.voltages) + self.lock_in
        )

    def settings(self, point: Point) -> list[tuple[float, float]]:
        """V_osc and the temperature of each trace."""
        pairs = zip(self.nominal, self.temperatures, strict=True)
        return [(point["amplitude"] * nominal, point.get("temperature", T)) for nominal, T in pairs]

    def peaks(self, point: Point, theory: Peaks) -> list[Peak]:
        return [theory(point, *each) for each in self.settings(point)]

    def bare(self, point: Point, peak: Peak) -> Curve:
        """The dot and its background, against the bias from the peak's centre."""
        shape = peak.at
        if phase := point.get("fano_phase"):
            shape = instrument.with_fano_phase(shape, peak.transform, phase)
        scale, slope = point["scale"] * self.quantum, point.get("slope", 0.0)
        return instrument.on_background(shape, scale, point["offset"], slope)

    def seen(self, point: Point, curve: Curve) -> Curve:
        width = point["t_k"] / 2
        if self.resistance:
            curve = instrument.behind_resistance(curve, self.resistance, self.reach(point), width)
        return instrument.through_lock_in(curve, self.lock_in, width) if self.lock_in else curve

    def sampled(self, point: Point, curves: list[Curve]) -> NDArray:
        """What the instrument makes of a curve for each trace."""
        pairs = zip(curves, self.voltages, strict=True)
        return np.concatenate([self.seen(point, c)(v - point["v_shift"]) for c, v in pairs])

    def residuals(self, point: Point, theory: Peaks) -> NDArray:
        curves = [self.bare(point, peak) for peak in self.peaks(point, theory)]
        return self.sampled(point, curves) - self.measured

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
