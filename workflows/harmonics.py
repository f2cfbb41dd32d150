"""Higher harmonics and ringing of the current, for V(t) = V_osc cos(Ωt)."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import frtrg_numba as fr

FULL = sys.argv[1:] == ["full"]  # the resolution of the manual; else a quick, low one
OMEGA, TOL = 7.55, 1e-6 if FULL else 1e-4
RINGING, RATIO = np.arange(1, 9) * 2.5, r"$V_\mathrm{osc}/\Omega$"

runs = fr.sweep(fr.Harmonic, v_osc_over_omega=[*RINGING, 40, 80], omega=OMEGA, tol=TOL)
_, (spectrum, in_time, in_phase) = plt.subplots(3, 1, figsize=(4.8, 9), layout="constrained")

odd = runs.harmonic.values[1::2]
for index, photons in enumerate((5, 10, 20, 40, 80)):
    modes = abs(runs.current_modes.sel(v_osc_over_omega=photons).values)
    slow = abs(fr.adiabatic(fr.Harmonic(0, photons * OMEGA, OMEGA)).current_modes)
    spectrum.loglog(odd, modes[odd] / modes[1], ".-", color=f"C{index}", label=f"{photons}")
    spectrum.loglog(odd, slow[odd] / slow[1], "k", linewidth=0.4)
spectrum.set(xlabel="$n$", ylabel="$|I_n/I_1|$", ylim=(TOL, 1.5), title="(a) black: adiabatic")
spectrum.legend(title=RATIO)

current = fr.micromotion(runs, samples=1024).current.sel(cycle=slice(-0.25, 0.25)).compute()
for photons in RINGING:
    curve = current.sel(v_osc_over_omega=photons)
    turns = photons * (1 + np.sin(2 * np.pi * curve.cycle)) / (2 * np.pi)  # ∫V dt/2π from -T/4
    in_phase.plot(turns, curve)
    if photons in (2.5, 5, 10, 20):
        marked = np.flatnonzero(np.diff(np.floor(turns)))
        in_time.plot(curve.cycle, curve, "-o", markevery=marked, markersize=4, label=f"{photons:g}")
in_time.set(xlabel="$t/T$", ylabel="$I$ ($eT_K/ħ$)", title="(b) dots: whole turns of the phase")
in_time.legend(title=RATIO, loc="lower center", ncols=2)
in_phase.set(
    xlabel=r"$\int V\,dt\,/\,2π$", ylabel="$I$ ($eT_K/ħ$)", title=f"(c) {RATIO} = 2.5 to 20"
)
plt.savefig("harmonics.png", dpi=100)
