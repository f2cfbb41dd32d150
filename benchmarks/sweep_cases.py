"""The sweeps on which the interpolation is measured. Energies are in T_K."""

import math
from typing import Any

import numpy as np

import frtrg_numba as fr

Case = tuple[Any, dict[str, Any]]


def _up_to(stop: float, count: int) -> np.ndarray:
    return np.linspace(0, stop, count)


def _paper(side: int) -> Case:
    return fr.Harmonic, {"v_avg": _up_to(75.5, side), "v_osc": _up_to(75.5, side), "omega": 7.55}


MAPS = {"paper-201": _paper(201), "paper-401": _paper(401)}
VOLUME = {
    "volume": (
        fr.Harmonic,
        {"v_avg": _up_to(30, 201), "v_osc": _up_to(30, 101), "omega": np.linspace(5, 10, 21)},
    )
}
# Pulses and tones start above zero, since G_osc needs a first harmonic.
OTHERS = {
    "fast and weak": (
        fr.Harmonic,
        {"v_avg": _up_to(130, 401), "v_osc": _up_to(30, 61), "omega": 40},
    ),
    "slow": (fr.Harmonic, {"v_avg": _up_to(5, 101), "v_osc": _up_to(5, 101), "omega": 0.75}),
    "log axes": (
        fr.Harmonic,
        {"v_avg": np.geomspace(0.01, 50, 201), "v_osc": np.geomspace(0.1, 30, 81), "omega": 10},
    ),
    "pulses": (
        fr.GaussianPulse,
        {
            "baseline": _up_to(6, 101),
            "phase": np.linspace(0.1, 2 * math.pi, 61),
            "fwhm": 0.3,
            "omega": 3,
        },
    ),
    "temperature": (
        fr.Harmonic,
        {"v_avg": _up_to(25, 201), "temperature": _up_to(5, 61), "v_osc": 10, "omega": 7.55},
    ),
    "asymmetric": (
        fr.Harmonic,
        {"v_avg": _up_to(30, 201), "v_osc": _up_to(20, 81), "omega": 7.55, "x_left": 0.1},
    ),
    "across zero": (
        fr.Harmonic,
        {"v_avg": np.linspace(-13, 24, 250), "v_osc": _up_to(20, 81), "omega": 5},
    ),
    "two tones, across zero": (
        fr.Fourier,
        {
            "v_avg": np.linspace(-15, 15, 200),
            "scale": np.linspace(0.1, 5, 51),
            "modes": [1, 0.5j],
            "omega": 6,
        },
    ),
    "frequency": (
        fr.Harmonic,
        {"v_avg": _up_to(20, 161), "omega": np.geomspace(2, 40, 101), "v_osc": 8},
    ),
    "one axis": (fr.Harmonic, {"v_avg": np.linspace(-40, 40, 2001), "v_osc": 15, "omega": 12}),
}
