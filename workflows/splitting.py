"""G against the bias and the magnetic field: the Kondo peak splits."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import frtrg_numba as fr

FULL = sys.argv[1:] == ["full"]  # the resolution of the manual; else a quick, low one
V_AVG = r"$V_\mathrm{avg}/T_K$"
TEMPERATURE, CUTS, G = 0.1, [0, 0.5, 1, 2, 4], "$G$ ($2e^2/h$)"

side = 401 if FULL else 101
grid = {"v_avg": np.linspace(-6, 6, side), "field": np.linspace(0, 5, side)}
conductance = fr.sweep(
    fr.Harmonic, **grid, temperature=TEMPERATURE, interpolate=1e-3
).g_avg.compute()

_, (left, right) = plt.subplots(1, 2, figsize=(9.6, 3.6), layout="constrained")
conductance.plot(ax=left, x="v_avg", cbar_kwargs={"label": G})
left.plot([-5, 0, 5], [5, 0, 5], "w--", linewidth=0.8, label="$V = ±h$")
left.set(xlabel=V_AVG, ylabel="$h/T_K$", title=f"$T$ = {TEMPERATURE} $T_K$")
left.legend(loc="lower right", fontsize="small", facecolor="0.6")
for field in CUTS:
    cut = conductance.sel(field=field, method="nearest")
    right.plot(cut.v_avg, cut, label=f"$h$ = {field:g} $T_K$")
right.set(xlabel=V_AVG, ylabel=G, ylim=(0, 1))
right.legend(fontsize="small")
plt.savefig("splitting.png", dpi=100)
