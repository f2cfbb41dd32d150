"""The flow in a magnetic field, against the exact values."""

from pathlib import Path

import numpy as np
import pandas as pd
from _common import flow_beside_exact, panels, pick, save
from scipy.optimize import brentq

import frtrg_numba as fr

EXACT = pd.read_csv(Path(__file__).parent.parent / "data/reference/field-nrg.csv", comment="#")

t_star = brentq(lambda T: fr.conductance(0, temperature=T) - 0.5, 0.1, 2)
temperature = np.geomspace(0.01, 30, pick(41, 161))

*top, left, right = panels(2, 2)
curves = {f"$h$ = {h:g} $T^*$": {"temperature": 0.3, "field": h} for h in (1, 3, 10)}
flow_beside_exact(*top, np.linspace(0, 15, pick(151, 601)), curves)
top[1].set_title("How much too high the flow is, at $T$ = 0.3 $T^*$")
for number, (field, rows) in enumerate(EXACT.query("temperature > 0").groupby("field")):
    curve, ours = (
        fr.conductance(0, temperature=t_star * T, field=t_star * field)
        for T in (temperature, rows.temperature.to_numpy())
    )
    left.semilogx(temperature, curve, f"C{number}", label=f"$h$ = {field:g} $T^*$")
    left.plot(rows.temperature, rows.conductance, f"C{number}o", fillstyle="none", markersize=4)
    right.semilogx(rows.temperature, 100 * (ours / rows.conductance - 1), f"C{number}.-")
left.set(
    ylabel="$G$ ($2e^2/h$)", ylim=(0, 1.03), title="Zero bias: the flow (lines), exact (circles)"
)
right.set(ylabel="the flow's excess (%)", title="How much too high the flow is, at zero bias")
left.legend(fontsize="small")
for axes in (left, right):
    axes.set_xlabel("$T/T^*$")
save()
