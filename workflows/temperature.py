"""G(T) in equilibrium, against the numerical renormalization group."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import frtrg_numba as fr

FULL = sys.argv[1:] == ["full"]  # the resolution of the manual; else a quick, low one
temperature = np.geomspace(0.01, 30, 321 if FULL else 81)
curves = fr.sweep(fr.Harmonic, temperature=temperature, v_avg=[0, 1, 3, 10]).g_avg.compute()
equilibrium = curves.sel(v_avg=0).values
exact = fr.conductance(0, temperature=temperature, scheme="nrg")


def half_point(conductance: np.ndarray) -> float:
    return np.exp(np.interp(0.5, conductance[::-1], np.log(temperature[::-1])))


t_half = half_point(equilibrium)

_, (left, right) = plt.subplots(1, 2, figsize=(9.6, 3.6), layout="constrained")
left.semilogx(temperature / t_half, equilibrium, "C3", label="FRTRG")
left.semilogx(temperature / half_point(exact), exact, "k--", label="NRG, which is exact")
left.set(xlabel="$T/T^*$", title=f"Equilibrium; $T^* = T_K$/{1 / t_half:.3f}")
for voltage in curves.v_avg.values:
    right.semilogx(temperature, curves.sel(v_avg=voltage), label=f"$V$ = {voltage:g} $T_K$")
right.set(xlabel="$T/T_K$", title="With a static bias")
for axes in (left, right):
    axes.set(ylabel="$G$ ($2e^2/h$)", ylim=(0, 1.03))
    axes.legend(fontsize="small", loc="lower left" if axes is left else "upper right")
plt.savefig("temperature.png", dpi=100)
