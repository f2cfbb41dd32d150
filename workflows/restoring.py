"""G at zero bias against the field and the frequency: a resonant drive restores the peak."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import frtrg_numba as fr

FULL = sys.argv[1:] == ["full"]  # the resolution of the manual; else a quick, low one
G_AVG = r"$G_\mathrm{avg}$ ($2e^2/h$)"
CUTS = [4, 8, 12]

side = 181 if FULL else 37
field, omega = np.linspace(2, 20, side), np.linspace(2, 20, side)
driven = fr.sweep(fr.Harmonic, field=field, omega=omega, v_osc_over_omega=1, interpolate=1e-3)
driven, static = driven.g_avg.compute(), fr.sweep(fr.Harmonic, field=field).g_avg.compute()

_, (left, right) = plt.subplots(1, 2, figsize=(9.6, 3.6), layout="constrained")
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
plt.savefig("restoring.png", dpi=100)
