"""G at zero bias against the field and the frequency: a resonant drive restores the peak."""

import numpy as np
from _common import G_AVG, panels, pick, save, sweep

import frtrg_numba as fr

CUTS = [4, 8, 12]

side = pick(37, 181)
field, omega = np.linspace(2, 20, side), np.linspace(2, 20, side)
driven = sweep(fr.Harmonic, field=field, omega=omega, v_osc_over_omega=1, interpolate=1e-3)
driven, static = driven.g_avg.compute(), sweep(fr.Harmonic, field=field).g_avg.compute()

left, right = panels(1, 2)
ratio = driven / static.drop_vars("omega")
ratio.plot(ax=left, x="field", cbar_kwargs={"label": r"$G_\mathrm{avg}$ over $G$ without a drive"})
left.plot(field, field, "w--", linewidth=0.8, label="Ω = $h$")
left.set(xlabel="$h/T_K$", ylabel="Ω/$T_K$", title=r"$V_\mathrm{avg}$ = 0, $V_\mathrm{osc}$ = Ω")
left.legend(loc="upper left", fontsize="small", facecolor="0.6")
right.plot(field, static, "k--", label="no drive")
for frequency in CUTS:
    right.plot(field, driven.sel(omega=frequency, method="nearest"), label=f"Ω = {frequency} $T_K$")
right.set(xlabel="$h/T_K$", ylabel=G_AVG)
right.legend(fontsize="small")
save()
