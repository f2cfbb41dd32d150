"""G(T) in equilibrium, beside that of the flow alone; and with a static bias."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import frtrg_numba as fr

FULL = sys.argv[1:] == ["full"]  # the resolution of the manual; else a quick, low one
temperature = np.geomspace(0.01, 30, 321 if FULL else 81)
curves = fr.sweep(fr.Harmonic, temperature=temperature, v_avg=[0, 1, 3, 10]).g_avg.compute()
exact, flow = (
    fr.conductance(0, temperature=temperature, t_half=1, scheme=scheme) for scheme in ("nrg", "nlo")
)

_, (left, right) = plt.subplots(1, 2, figsize=(9.6, 3.6), layout="constrained")
left.semilogx(temperature, exact, "k", label="nrg, which is exact here")
left.semilogx(temperature, flow, "C3--", label="nlo, the flow alone")
left.set(xlabel="$T/T^*$", title="Equilibrium")
for voltage in curves.v_avg.values:
    right.semilogx(temperature, curves.sel(v_avg=voltage), label=f"$V$ = {voltage:g} $T_K$")
right.set(xlabel="$T/T_K$", title="With a static bias, in the scheme nrg")
for axes in (left, right):
    axes.set(ylabel="$G$ ($2e^2/h$)", ylim=(0, 1.03))
    axes.legend(fontsize="small", loc="lower left" if axes is left else "upper right")
plt.savefig("temperature.png", dpi=100)
