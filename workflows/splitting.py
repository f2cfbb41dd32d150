"""G against the bias and the magnetic field: the Kondo peak splits."""

import numpy as np
from _common import V_AVG, colour_map, panels, pick, save, sweep

import frtrg_numba as fr

TEMPERATURE, CUTS, G = 0.1, [0, 0.5, 1, 2, 4], "$G$ ($2e^2/h$)"

side = pick(101, 401)
grid = {"v_avg": np.linspace(-6, 6, side), "field": np.linspace(0, 5, side)}
conductance = sweep(fr.Harmonic, **grid, temperature=TEMPERATURE, interpolate=1e-3).g_avg.compute()

left, right = panels(1, 2)
colour_map(left, conductance, G)
left.plot([-5, 0, 5], [5, 0, 5], "w--", linewidth=0.8, label="$V = ±h$")
left.set(ylabel="$h/T_K$", title=f"$T$ = {TEMPERATURE} $T_K$")
left.legend(loc="lower right", fontsize="small", facecolor="0.6")
for field in CUTS:
    cut = conductance.sel(field=field, method="nearest")
    right.plot(cut.v_avg, cut, label=f"$h$ = {field:g} $T_K$")
right.set(xlabel=V_AVG, ylabel=G, ylim=(0, 1))
right.legend(fontsize="small")
save()
