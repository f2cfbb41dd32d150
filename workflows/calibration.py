"""G_avg at Ω = 0.75 T_K beside its adiabatic limit, which would miscalibrate V_osc."""

import numpy as np
from _common import G_AVG, colour_map, panels, pick, save, sweep

import frtrg_numba as fr

v_avg, v_osc = np.linspace(-5, 5, pick(201, 601)), np.linspace(0, 5, pick(101, 301))
grid = sweep(fr.Harmonic, v_avg=v_avg, v_osc=v_osc, omega=0.75, interpolate=pick(1e-2, 1e-3))

maps = {"FRTRG, Ω = 0.75 $T_K$": grid.g_avg.compute(), "adiabatic": fr.adiabatic(grid).g_avg}
for axes, (title, conductance) in zip(panels(1, 2), maps.items(), strict=True):
    colour_map(axes, conductance, G_AVG, vmin=0.2, vmax=0.7)
    axes.plot(conductance.sel(v_avg=slice(0, None)).idxmax("v_avg"), v_osc, "w.", markersize=3)
    axes.set_title(f"{title} (dots: the maximum)")
save()
