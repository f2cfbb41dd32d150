"""Writes synthetic-trace.csv: the theory plus seeded noise. It is not a measurement."""

from pathlib import Path

import numpy as np

import frtrg_numba as fr

voltage = np.linspace(-200, 200, 81)
drives = (fr.Harmonic(f"{v - 6}uV", "85uV", "13.47GHz") for v in voltage)
clean = 0.05 + 0.4 * np.array([fr.solve(d, t_k="26ueV").to("g_avg", "e2/h") for d in drives])
noisy = clean + 0.01 * clean.max() * np.random.default_rng(0).normal(size=len(clean))
header = """\
# SYNTHETIC data, not a measurement: the theory at 13.47 GHz with 1% noise.
# True values: T_K 26 µeV; V_osc 85 µV; shift 6 µV; scale 0.4; offset 0.05 e^2/h.
Vsd (µV),dI/dV (e^2/h)"""
path = Path(__file__).with_name("synthetic-trace.csv")
np.savetxt(path, np.c_[voltage, noisy], "%.5g", ",", header=header, comments="", encoding="utf-8")
