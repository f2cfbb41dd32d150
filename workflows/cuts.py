"""Four cuts through G_avg, against the adiabatic and the photon-assisted approximation."""

import numpy as np
from _common import G_AVG, V_AVG, V_OSC, panels, pick, save, sweep

import frtrg_numba as fr

OMEGA, COUNT = 7.55, pick(81, 321)
CUTS = [
    (
        V_AVG,
        {"v_avg": np.linspace(0, 8 * OMEGA, 2 * COUNT - 1), "v_osc": 5 * OMEGA, "omega": OMEGA},
    ),
    (V_OSC, {"v_osc": np.linspace(0, 10 * OMEGA, COUNT), "v_avg": 2 * OMEGA, "omega": OMEGA}),
    (r"$\Omega/T_K$", {"omega": np.geomspace(0.4, 200, COUNT), "v_avg": 0, "v_osc": OMEGA}),
    (V_OSC, {"v_osc": np.geomspace(0.3, 150, COUNT), "v_avg": 0, "omega": OMEGA}),
]

for axes, letter, (label, parameters) in zip(panels(2, 2), "abcd", CUTS, strict=True):
    cut = sweep(fr.Harmonic, **parameters)
    axis, *fixed = parameters
    axes.plot(cut[axis], fr.adiabatic(cut).g_avg, "k:", label="adiabatic")
    axes.plot(cut[axis], fr.photon_assisted(cut).g_avg, linewidth=0.8, label="photon-assisted")
    axes.plot(cut[axis], cut.g_avg, "C3", label="FRTRG")
    title = ", ".join(f"{name} = {parameters[name]:g}" for name in fixed)
    axes.set(xlabel=label, ylabel=G_AVG, title=f"({letter}) {title}")
    axes.set_xscale("log" if letter in "cd" else "linear")
axes.legend()
save()
