"""The satellite peaks melt as the temperature rises."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import frtrg_numba as fr

FULL = sys.argv[1:] == ["full"]  # the resolution of the manual; else a quick, low one
V_AVG = r"$V_\mathrm{avg}/T_K$"
G_AVG = r"$G_\mathrm{avg}$ ($2e^2/h$)"
OMEGA, TEMPERATURES = 7.55, [0, 0.2, 0.5, 1, 2, 5]

v_avg = np.linspace(-3.5 * OMEGA, 3.5 * OMEGA, 337 if FULL else 113)
curves = fr.sweep(
    fr.Harmonic, v_avg=v_avg, v_osc_over_omega=[1, 2], omega=OMEGA, temperature=TEMPERATURES
).g_avg.compute()

_, panels = plt.subplots(1, 2, sharey=True, figsize=(9.6, 3.6), layout="constrained")
for axes, photons in zip(panels, (1, 2), strict=True):
    for temperature in TEMPERATURES:
        curve = curves.sel(v_osc_over_omega=photons, temperature=temperature)
        axes.plot(v_avg, curve, label=f"$T$ = {temperature:g} $T_K$")
    axes.set(
        xlabel=V_AVG, ylabel=G_AVG, title=rf"Ω = {OMEGA} $T_K$, $V_\mathrm{{osc}}$/Ω = {photons}"
    )
axes.legend(fontsize="small", ncols=2)
plt.savefig("melting.png", dpi=100)
