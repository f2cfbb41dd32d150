"""A synthetic experiment. It shares no code with the fit's model of an instrument."""

import math

import numpy as np
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

import frtrg_numba as fr

PHOTON = 55.7074  # 13.47 GHz in µeV
KLITZING = 25812.807  # h/e² in Ω
MILLIKELVIN = 0.08617333  # in µeV
MAGNETON = 57.8838  # in µeV/T


def theory(t_k, temperature, x_left, reach, v_osc=0.0, field=0.0):
    """G_avg in e²/h against the bias in µV: under a drive, from solves on a grid."""
    if not v_osc:
        model = {"temperature": temperature, "field": field, "x_left": x_left, "scheme": "nrg"}
        return lambda bias: 2 * fr.conductance(bias, t_k=t_k, **model)
    spacing = min(t_k / 3 + temperature / 2, reach / 12)
    spacing = max(spacing, field / 120)  # a split peak is wider than that
    bias = np.linspace(0, reach, math.ceil(reach / spacing) + 1)
    drives = (fr.Harmonic(v / t_k, v_osc / t_k, PHOTON / t_k) for v in bias)
    model = {"temperature": temperature / t_k, "field": field / t_k, "scheme": "nrg"}
    values = [2 * fr.solve(drive, **model, x_left=x_left, tol=3e-4).g_avg for drive in drives]
    return CubicSpline(np.append(-bias[:0:-1], bias), np.append(values[:0:-1], values))


def measure(applied, conductance, rms, ohms):
    """What a lock-in reads: the first harmonic of the current through the dot and a resistor."""
    reach = abs(applied).max() + 2 * rms
    across_dot = np.linspace(-reach, reach, 20001)
    g = conductance(across_dot)
    current = np.append(0, np.cumsum((g[1:] + g[:-1]) / 2 * np.diff(across_dot)))
    current -= current[len(current) // 2]
    phases, peak = np.linspace(0, 2 * np.pi, 128, endpoint=False), math.sqrt(2) * rms
    in_time = applied[:, None] + peak * np.cos(phases)
    flowing = np.interp(in_time, across_dot + current * ohms / KLITZING, current)
    return 2 * (flowing * np.cos(phases)).mean(axis=1) / peak


def trace(random, truth, rms, ohms, reach, points=120, noise=0.003):
    """`truth` has t_k, temperature, v_osc, v_shift, x_left, offset, and perhaps a field in µeV."""
    applied = np.linspace(-reach, reach, points)
    widest = reach + abs(truth["v_shift"]) + 2 * rms
    dot = truth["t_k"], truth["temperature"], truth["x_left"]
    peak = theory(*dot, widest, truth["v_osc"], truth.get("field", 0))
    clean = measure(applied - truth["v_shift"], lambda v: truth["offset"] + peak(v), rms, ohms)
    return fr.Trace(applied, clean + noise * clean.max() * random.normal(size=points), "uV", "e2/h")


def fano_trace(t_k, temperature, phase, bias):
    """Without noise, with the Hilbert transform by adaptive quadrature."""
    x = np.linspace(0, 11, 90)
    values = fr.conductance(np.sinh(x) / 2, temperature=temperature / t_k, scheme="nrg")
    spline = CubicSpline(x, values, bc_type=((1, 0), "not-a-knot"))

    def g(v):
        return spline(np.arcsinh(2 * abs(v) / t_k))

    def transform(v):
        return (
            quad(
                lambda s: g(v - math.exp(s)) - g(v + math.exp(s)),
                -8,
                math.log(1e4 * t_k),
                epsabs=1e-6,
                limit=200,
            )[0]
            / math.pi
        )

    return math.cos(phase) * g(bias) + math.sin(phase) * np.array([*map(transform, bias)])


MAP = {"t_k": 26.0, "temperature": 80 * MILLIKELVIN, "v_shift": 4.0, "x_left": 0.1, "offset": 0.05}
MAP_OPTIONS = {"temperature": "80mK", "lock_in_rms": "3uV", "series_resistance": "2kOhm"}
CALIBRATION = 0.07


def write_map(path, millivolts, points, reach):
    """Against the nominal amplitude of the drive."""
    random, rows = np.random.default_rng(15), []
    for nominal in millivolts:
        cut = trace(random, MAP | {"v_osc": 1000 * nominal * CALIBRATION}, 3, 2000, reach, points)
        rows += [(nominal, v, g) for v, g in zip(cut.voltage, cut.conductance, strict=True)]
    header = "Synthetic data\nRF amplitude (mV),Vsd (uV),G (e^2/h)"
    np.savetxt(path, rows, "%.6g", ",", header=header)
    return path


def field_series(random, truth, teslas, rms, ohms, reach, points=120):
    """`truth` also has a g_factor."""
    splittings = MAGNETON * truth["g_factor"] * abs(np.asarray(teslas))
    return [trace(random, truth | {"field": h}, rms, ohms, reach, points) for h in splittings]


FIELD_MAP = MAP | {"v_osc": 0.0, "g_factor": 0.44}


def write_field_map(path, teslas, points, reach, heading="Synthetic data"):
    cuts = field_series(np.random.default_rng(28), FIELD_MAP, teslas, 3, 2000, reach, points)
    rows = [
        (tesla, v, g)
        for tesla, cut in zip(teslas, cuts, strict=True)
        for v, g in zip(cut.voltage, cut.conductance, strict=True)
    ]
    header = f"{heading}\nB (T),Vsd (uV),G (e^2/h)"
    np.savetxt(path, rows, "%.5g", ",", header=header, encoding="utf-8")
    return path


def gate_map(random, gates, repulsion=2000.0, lever_arm=0.1, centre=-512.0, lowest=200.0):
    """Rows of the gate in mV, the bias in µV and G in e²/h, at 50 mK. `lowest` is T* in mK."""

    def t_half(width, level):  # Haldane's formula gives T*/1.04, in µeV
        exponent = math.pi * level * (level + repulsion) / (width * repulsion)
        return 1.04 * math.sqrt(width * repulsion) / 2 * math.exp(exponent)

    width = brentq(lambda w: t_half(w, -repulsion / 2) - lowest * MILLIKELVIN, 10, repulsion)
    bias, rows = np.linspace(-400, 400, 81), []
    for gate in gates:
        own = t_half(width, -repulsion / 2 - 1000 * lever_arm * (gate - centre))
        clean = fr.conductance(bias, temperature=50 * MILLIKELVIN, x_left=0.3, t_half=own)
        noisy = 0.05 + 2 * clean + 0.005 * random.normal(size=len(bias))
        rows.append(np.c_[np.full(len(bias), gate), bias, noisy])
    return np.vstack(rows)
