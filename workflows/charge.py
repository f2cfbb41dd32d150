"""The charge per pulse and the recovery time, against the pulse's phase and its duration."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import frtrg_numba as fr

FULL = sys.argv[1:] == ["full"]  # the resolution of the manual; else a quick, low one
PHASES = {"π/2": np.pi / 2, "π": np.pi, "3π/2": 3 * np.pi / 2, "2π": 2 * np.pi}
OMEGA, TOL = 0.75 if FULL else 1.5, 1e-3
phases = np.linspace(0, 6 * np.pi, 73 if FULL else 37)
durations = np.geomspace(0.075, 0.6, 8 if FULL else 6)

by_phase = fr.sweep(fr.GaussianPulse, phase=phases, fwhm=0.33, omega=OMEGA, tol=TOL)
rarer = fr.sweep(
    fr.GaussianPulse, phase=phases[:: 6 if FULL else 4], fwhm=0.33, omega=OMEGA / 2, tol=TOL
)
by_duration = fr.sweep(
    fr.GaussianPulse, fwhm=durations, phase=[*PHASES.values()], omega=OMEGA, tol=TOL
)

measures = {"$Q$ ($e$)": fr.charge_per_pulse, r"$t_\mathrm{recover}$ ($ħ/T_K$)": fr.recovery_time}
_, panels = plt.subplots(2, 2, figsize=(9.6, 7.2), layout="constrained")
for (left, right), (label, measure) in zip(panels, measures.items(), strict=True):
    left.plot(phases / np.pi, measure(by_phase), label=f"Ω = {OMEGA} $T_K$")
    left.plot(rarer.phase / np.pi, measure(rarer), "k.", label=f"Ω = {OMEGA / 2} $T_K$")
    left.set(xlabel="φ/π", ylabel=label, title=r"$t_\mathrm{pulse}$ = 0.33 $ħ/T_K$")
    right.semilogx(durations, measure(by_duration), ".-", label=[f"φ = {text}" for text in PHASES])
    right.set(xlabel=r"$t_\mathrm{pulse}$ ($ħ/T_K$)", ylabel=label)
    right.set_xticks([0.1, 0.2, 0.5], ["0.1", "0.2", "0.5"])
    right.minorticks_off()
    left.legend()
    right.legend()
    change = abs(measure(rarer) - measure(by_phase)).max()
    print(f"At half the rate, {measure.__name__} changes by at most {float(change):.1e}.")
plt.savefig("charge.png", dpi=100)
