"""The charge per pulse and the recovery time, against the pulse's phase and its duration."""

import numpy as np
from _common import PHASES, panels, pick, save, sweep

import frtrg_numba as fr

OMEGA, TOL = pick(1.5, 0.75), 1e-3
phases = np.linspace(0, 6 * np.pi, pick(37, 73))
durations = np.geomspace(0.075, 0.6, pick(6, 8))

by_phase = sweep(fr.GaussianPulse, phase=phases, fwhm=0.33, omega=OMEGA, tol=TOL)
rarer = sweep(fr.GaussianPulse, phase=phases[:: pick(4, 6)], fwhm=0.33, omega=OMEGA / 2, tol=TOL)
by_duration = sweep(
    fr.GaussianPulse, fwhm=durations, phase=[*PHASES.values()], omega=OMEGA, tol=TOL
)

measures = {"$Q$ ($e$)": fr.charge_per_pulse, r"$t_\mathrm{recover}$ ($ħ/T_K$)": fr.recovery_time}
for (left, right), (label, measure) in zip(
    panels(2, 2).reshape(2, 2), measures.items(), strict=True
):
    left.plot(phases / np.pi, measure(by_phase), label=f"Ω = {OMEGA} $T_K$")
    left.plot(rarer.phase / np.pi, measure(rarer), "k.", label=f"Ω = {OMEGA / 2} $T_K$")
    left.set(xlabel="φ/π", ylabel=label, title=r"$t_\mathrm{pulse}$ = 0.33 $ħ/T_K$")
    right.semilogx(durations, measure(by_duration), ".-", label=[f"φ = {text}" for text in PHASES])
    right.set(xlabel=r"$t_\mathrm{pulse}$ ($ħ/T_K$)", ylabel=label)
    right.set_xticks([0.1, 0.2, 0.5], ["0.1", "0.2", "0.5"])
    right.minorticks_off()
    left.legend()
    right.legend()
    change = abs(measure(rarer) - measure(by_phase)).max()
    print(f"At half the rate, {measure.__name__} changes by at most {float(change):.1e}.")
save()
