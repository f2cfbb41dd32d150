"""The paper's two checks of the theory: against leading order, and against dI/dV."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import frtrg_numba as fr

FULL = sys.argv[1:] == ["full"]  # the resolution of the manual; else a quick, low one
V_AVG = r"$V_\mathrm{avg}/T_K$"
V_OSC = r"$V_\mathrm{osc}/T_K$"
OMEGA, PHOTONS = 7.55, 10 if FULL else 3

# One photon further down than is shown, since a spline is poor at its ends.
v_avg = OMEGA * np.arange(-40, 40 * PHOTONS + 9) / 40
v_osc = np.linspace(0, PHOTONS * OMEGA, 401 if FULL else 121)
grid = fr.sweep(fr.Harmonic, v_avg=v_avg, v_osc=v_osc, omega=OMEGA, interpolate=1e-3)
shown = {"v_avg": slice(0, PHOTONS * OMEGA)}
checks = {
    "(G − G in leading order)/G": fr.check_leading_order(grid.sel(shown)),
    "(G − π dI/dV)/G": fr.check_derivative(grid).sel(shown),
}
_, panels = plt.subplots(1, 2, figsize=(9.6, 3.6), layout="constrained")
for axes, (label, deviation) in zip(panels, checks.items(), strict=True):
    bar = {"label": f"{label} in %"}
    (100 * deviation).plot(ax=axes, x="v_avg", cbar_kwargs=bar, center=0, cmap="RdBu")
    axes.set(xlabel=V_AVG, ylabel=V_OSC, title="")
    print(f"{label}: from {float(deviation.min()):.1%} to {float(deviation.max()):.1%}")
plt.savefig("convergence.png", dpi=100)
