"""I(t) and G(t) after short Gaussian pulses. A lower rate shows their independence."""

import numpy as np
from _common import PHASES, panels, pick, save, sweep

import frtrg_numba as fr

FWHM, OMEGA, TOL = 0.058, pick(1.5, 0.75), 1e-3

runs = sweep(fr.GaussianPulse, phase=[*PHASES.values()], fwhm=FWHM, omega=OMEGA, tol=TOL)
rarer = sweep(fr.GaussianPulse, phase=[PHASES["3π/2"]], fwhm=FWHM, omega=OMEGA * 2 / 3, tol=TOL)
t = np.linspace(-0.15, 1.5, 1000)
response, check = (fr.micromotion(run, t).compute() for run in (runs, rarer))

during, after, conductance = panels(1, 3)
for axes, name in ((during, "current"), (after, "current"), (conductance, "conductance")):
    axes.plot(t, response[name].transpose("t", ...), label=[f"φ = {text}" for text in PHASES])
    axes.plot(t, check[name].squeeze(), "k:", label="3π/2, at 2/3 of the rate")
    axes.axhline(0, color="0.6", linewidth=0.5)
    axes.set_xlabel("$t$ ($ħ/T_K$)")
during.set(xlim=(-0.15, 0.15), ylabel="$I$ ($eT_K/ħ$)", title="during the pulse")
after.set(xlim=(0.05, 1), ylim=(-0.4, 0.4), ylabel="$I$ ($eT_K/ħ$)", title="after the pulse")
conductance.set(ylabel="$G$ ($2e^2/h$)", title=f"Ω = {OMEGA} $T_K$")
conductance.legend()
change = abs(check.conductance - response.conductance).max()
print(f"At 2/3 of the rate, G(t) changes by at most {float(change):.1e}.")
save()
