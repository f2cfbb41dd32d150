"""I(t) and G(t) after short Gaussian pulses. A lower rate shows their independence."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import frtrg_numba as fr

FULL = sys.argv[1:] == ["full"]  # the resolution of the manual; else a quick, low one
PHASES = {"π/2": np.pi / 2, "π": np.pi, "3π/2": 3 * np.pi / 2, "2π": 2 * np.pi}
FWHM, OMEGA, TOL = 0.058, 0.75 if FULL else 1.5, 1e-3

runs = fr.sweep(fr.GaussianPulse, phase=[*PHASES.values()], fwhm=FWHM, omega=OMEGA, tol=TOL)
rarer = fr.sweep(fr.GaussianPulse, phase=[PHASES["3π/2"]], fwhm=FWHM, omega=OMEGA * 2 / 3, tol=TOL)
t = np.linspace(-0.15, 1.5, 1000)
response, check = (fr.micromotion(run, t).compute() for run in (runs, rarer))

_, (during, after, conductance) = plt.subplots(3, 1, figsize=(4.8, 9), layout="constrained")
for axes, name in ((during, "current"), (after, "current"), (conductance, "conductance")):
    axes.plot(t, response[name].transpose("t", ...), label=[f"φ = {text}" for text in PHASES])
    axes.plot(t, check[name].squeeze(), "k:", label="3π/2, at 2/3 of the rate")
    axes.axhline(0, color="0.6", linewidth=0.5)
    axes.set_xlabel("$t$ ($ħ/T_K$)")
during.set(xlim=(-0.15, 0.15), ylabel="$I$ ($eT_K/ħ$)", title="during the pulse")
after.set(xlim=(0.05, 1), ylim=(-0.4, 0.4), ylabel="$I$ ($eT_K/ħ$)", title="after the pulse")
conductance.set(ylabel="$G$ ($2e^2/h$)", title=f"Ω = {OMEGA} $T_K$")
conductance.legend()
change = abs(check.conductance - response.conductance).max()
print(f"At 2/3 of the rate, G(t) changes by at most {float(change):.1e}.")
plt.savefig("pulse.png", dpi=100)
