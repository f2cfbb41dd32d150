"""The paper's theory curves for the experiment of Kogan et al. (2004), without its data."""

import matplotlib.pyplot as plt
import numpy as np
from _common import pick, save, sweep

import frtrg_numba as fr

OMEGA, PHOTONS = 2.11, [3.62, 1.68, 1.51, 1.13, 0.73]
SCALES = {0.5: 0.114, 0.05: 0.62}  # by x_left; the paper's, for temperature and asymmetry
OFFSET, SPACING = 0.055, 0.04  # in e²/h

v_avg = np.linspace(-3.5 * OMEGA, 3.5 * OMEGA, pick(113, 449))
curves = sweep(fr.Harmonic, v_avg=v_avg, v_osc_over_omega=PHOTONS, omega=OMEGA, x_left=[*SCALES])
lab = fr.convert(curves, "uV", "e2/h", t_k=f"{13.47 / OMEGA}GHz")

_, axes = plt.subplots(figsize=(6, 5.5), layout="constrained")
for index, photons in enumerate(PHOTONS):
    for (x_left, scale), colour in zip(SCALES.items(), ("C3", "C9"), strict=True):
        curve = (
            OFFSET
            + index * SPACING
            + scale * lab.g_avg.sel(v_osc_over_omega=photons, x_left=x_left)
        )
        axes.plot(lab.v_avg, curve, colour, label=None if index else f"$x_L$ = {x_left}")
    axes.text(float(lab.v_avg[-1]) + 5, float(curve[-1]), f"{photons} Ω", va="center")
axes.set(xlabel=r"$V_\mathrm{avg}$ (µV)", ylabel=r"scaled and offset $G_\mathrm{avg}$ ($e^2/h$)")
axes.set_title("Ω/2π = 13.47 GHz, Ω = 2.11 $T_K$; at the right, $V_\\mathrm{osc}$")
axes.set_xlim(right=260)
axes.legend()
save()
