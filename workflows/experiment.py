"""The paper's curves for the experiment of Kogan et al. (2004), and the same at its temperature."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import frtrg_numba as fr

FULL = sys.argv[1:] == ["full"]  # the resolution of the manual; else a quick, low one
OMEGA, PHOTONS, WARM = 2.11, [3.62, 1.68, 1.51, 1.13, 0.73], 1 / 3
SCALES = {0.5: 0.114, 0.05: 0.62}  # by x_left; the paper's, for temperature and asymmetry
HEATING = 0.62  # the part of those that stands in for the temperature
OFFSET, SPACING = 0.055, 0.04  # in e²/h

v_avg = np.linspace(-3.5 * OMEGA, 3.5 * OMEGA, 449 if FULL else 113)
axis = {"v_avg": v_avg, "v_osc_over_omega": PHOTONS, "x_left": [*SCALES], "temperature": [0, WARM]}
curves = fr.sweep(fr.Harmonic, **axis, omega=OMEGA, scheme="nlo")  # the paper's flow, warm too
lab = fr.convert(curves, "uV", "e2/h", t_k=f"{13.47 / OMEGA}GHz")

_, both = plt.subplots(1, 2, sharey=True, figsize=(10.5, 5.5), layout="constrained")
titles = "$T$ = 0, rescaled as in the paper", "$T = T_K/3$, without the factor 0.62"
for axes, temperature, title in zip(both, (0, WARM), titles, strict=True):
    for index, photons in enumerate(PHOTONS):
        for (x_left, scale), colour in zip(SCALES.items(), ("C3", "C9"), strict=True):
            theory = lab.g_avg.sel(v_osc_over_omega=photons, x_left=x_left, temperature=temperature)
            curve = OFFSET + index * SPACING + scale / (HEATING if temperature else 1) * theory
            axes.plot(lab.v_avg, curve, colour, label=None if index else f"$x_L$ = {x_left}")
        axes.text(float(lab.v_avg[-1]) + 5, float(curve[-1]), f"{photons}", va="center")
    axes.set(xlabel=r"$V_\mathrm{avg}$ (µV)", title=title, xlim=(None, 270))
both[0].set_ylabel(r"scaled and offset $G_\mathrm{avg}$ ($e^2/h$)")
both[0].legend()
plt.suptitle("Scheme nlo, Ω/2π = 13.47 GHz = 2.11 $T_K$; beside each curve, $V_\\mathrm{osc}$/Ω")
plt.savefig("experiment.png", dpi=100)
