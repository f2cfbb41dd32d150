"""Periodic bias voltages, V(t) = Σ_n V_n exp(-inΩt).

A parameter is a number in the solver's `unit`, or text with a lab unit, such as "13.47GHz".
"""

from .base import Drive
from .pulses import AlternatingPulses, GaussianPulse, UpDownPulses
from .waves import Fourier, Harmonic, Sampled, TwoTones

KINDS: dict[str, type[Drive]] = {
    drive.kind: drive
    for drive in (
        Harmonic,
        TwoTones,
        Fourier,
        Sampled,
        GaussianPulse,
        AlternatingPulses,
        UpDownPulses,
    )
}
