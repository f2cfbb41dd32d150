"""G(T) in equilibrium, against the numerical renormalization group."""

import json
from pathlib import Path

import numpy as np
from _common import panels, pick, save, sweep

import frtrg_numba as fr

NRG = json.loads((Path(__file__).parent.parent / "data/reference/nrg.json").read_text("utf-8"))

temperature = np.geomspace(0.01, 30, pick(81, 321))
curves = sweep(fr.Harmonic, temperature=temperature, v_avg=[0, 1, 3, 10]).g_avg.compute()
equilibrium = curves.sel(v_avg=0).values
t_half = np.exp(np.interp(0.5, equilibrium[::-1], np.log(temperature[::-1])))

left, right = panels(1, 2)
left.semilogx(temperature / t_half, equilibrium, "C3", label="FRTRG")
for (source, values), marker in zip(NRG["conductance"].items(), "o+", strict=True):
    left.plot(NRG["t_over_t_half"], values, "k" + marker, fillstyle="none", label=f"NRG: {source}")
left.set(xlabel="$T/T^*$", title=f"Equilibrium; $T^* = T_K$/{1 / t_half:.3f}")
for voltage in curves.v_avg.values:
    right.semilogx(temperature, curves.sel(v_avg=voltage), label=f"$V$ = {voltage:g} $T_K$")
right.set(xlabel="$T/T_K$", title="With a static bias")
for axes in (left, right):
    axes.set(ylabel="$G$ ($2e^2/h$)", ylim=(0, 1.03))
    axes.legend(fontsize="small", loc="lower left" if axes is left else "upper right")
save()
