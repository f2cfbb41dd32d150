"""The satellite peaks melt as the temperature rises."""

import numpy as np
from _common import G_AVG, V_AVG, panels, pick, save, sweep

import frtrg_numba as fr

OMEGA, TEMPERATURES = 7.55, [0, 0.2, 0.5, 1, 2, 5]

v_avg = np.linspace(-3.5 * OMEGA, 3.5 * OMEGA, pick(113, 337))
curves = sweep(
    fr.Harmonic, v_avg=v_avg, v_osc_over_omega=[1, 2], omega=OMEGA, temperature=TEMPERATURES
).g_avg.compute()

for axes, photons in zip(panels(1, 2, sharey=True), (1, 2), strict=True):
    for temperature in TEMPERATURES:
        curve = curves.sel(v_osc_over_omega=photons, temperature=temperature)
        axes.plot(v_avg, curve, label=f"$T$ = {temperature:g} $T_K$")
    axes.set(
        xlabel=V_AVG, ylabel=G_AVG, title=rf"Ω = {OMEGA} $T_K$, $V_\mathrm{{osc}}$ = {photons} Ω"
    )
axes.legend(fontsize="small", ncols=2)
save()
