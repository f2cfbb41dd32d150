"""G_avg at Ω = 0.75 T_K beside its adiabatic limit, which would miscalibrate V_osc."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import frtrg_numba as fr

FULL = sys.argv[1:] == ["full"]  # the resolution of the manual; else a quick, low one
V_AVG = r"$V_\mathrm{avg}/T_K$"
V_OSC = r"$V_\mathrm{osc}/T_K$"
G_AVG = r"$G_\mathrm{avg}$ ($2e^2/h$)"
v_avg, v_osc = np.linspace(-5, 5, 601 if FULL else 201), np.linspace(0, 5, 301 if FULL else 101)
grid = fr.sweep(
    fr.Harmonic, v_avg=v_avg, v_osc=v_osc, omega=0.75, interpolate=1e-3 if FULL else 1e-2
)

maps = {"FRTRG, Ω = 0.75 $T_K$": grid.g_avg.compute(), "adiabatic": fr.adiabatic(grid).g_avg}
_, panels = plt.subplots(1, 2, figsize=(9.6, 3.6), layout="constrained")
for axes, (title, conductance) in zip(panels, maps.items(), strict=True):
    conductance.plot(ax=axes, x="v_avg", cbar_kwargs={"label": G_AVG}, vmin=0.2, vmax=0.7)
    axes.plot(conductance.sel(v_avg=slice(0, None)).idxmax("v_avg"), v_osc, "w.", markersize=3)
    axes.set(xlabel=V_AVG, ylabel=V_OSC, title=f"{title} (dots: the maximum)")
plt.savefig("calibration.png", dpi=100)
