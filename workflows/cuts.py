"""The paper's four cuts through G_avg, with approximations and limiting cases, and two more cuts.

The dashed limiting cases are our own estimates, for V_avg = 0 and symmetric coupling. They are not
the formulas of Kaminski, Nazarov and Glazman, which the paper draws but does not state.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

import frtrg_numba as fr

FULL = sys.argv[1:] == ["full"]  # the resolution of the manual; else a quick, low one
V_AVG = r"$V_\mathrm{avg}/T_K$"
V_OSC = r"$V_\mathrm{osc}/T_K$"
G_AVG = r"$G_\mathrm{avg}$ ($2e^2/h$)"
OMEGA, COUNT = 7.55, 321 if FULL else 81
CUTS = [
    (
        V_AVG,
        {"v_avg": np.linspace(0, 8 * OMEGA, 2 * COUNT - 1), "v_osc": 5 * OMEGA, "omega": OMEGA},
    ),
    (V_OSC, {"v_osc": np.linspace(0, 10 * OMEGA, COUNT), "v_avg": 2 * OMEGA, "omega": OMEGA}),
    (r"$\Omega/T_K$", {"omega": np.geomspace(0.4, 200, COUNT), "v_avg": 0, "v_osc": OMEGA}),
    (V_OSC, {"v_osc": np.geomspace(0.3, 150, COUNT), "v_avg": 0, "omega": OMEGA}),
    # Two of the limits apply nowhere in the paper's cuts.
    (V_OSC, {"v_osc": np.geomspace(0.02, 2, COUNT // 2), "v_avg": 0, "omega": 0.1}),
    (V_OSC, {"v_osc": np.geomspace(500, 3e5, COUNT // 2), "v_avg": 0, "omega": 1e6}),
]

T_K_PRIME = 1 / fr.kondo_ratio()
CURVATURE = (1 - fr.conductance(0.02, tol=1e-7)) / 0.02**2  # c_V in G = 1 - c_V V²
LOSS_PER_FLIP_RATE = 2.85  # the middle of the 2.6 to 3.1 that the flow gives for Ω from 30 to 1e4
# Where a limit applies: its energies differ by MUCH, and what it expands in is below SMALL.
MUCH, SMALL = 3, 0.1


def weak_coupling(energy: NDArray) -> NDArray:
    """G, to leading logarithm, if the flow stops at an energy far above T_K."""
    return 3 * np.pi**2 / (16 * np.log(energy / T_K_PRIME) ** 2)


def limiting_cases(v_osc: NDArray, omega: NDArray) -> dict[str, NDArray]:
    """Each is NaN wherever it does not apply."""
    # The golden-rule rate at which a fast drive flips the spin.
    flips = np.pi / 8 * v_osc**2 / (omega * np.log(omega / T_K_PRIME) ** 2)
    is_slow, is_fast = MUCH * omega < np.maximum(v_osc, 1), omega > MUCH * np.maximum(v_osc, 1)
    cases = {
        "slow, weak": (is_slow & (MUCH * v_osc < 1), 1 - CURVATURE * v_osc**2 / 2),
        "slow, strong": (is_slow & (v_osc > MUCH), weak_coupling(v_osc)),
        "fast, $γ ≪ T_K$": (
            is_fast & (LOSS_PER_FLIP_RATE * flips < SMALL),
            1 - (v_osc / omega) ** 2 / 2 - LOSS_PER_FLIP_RATE * flips,
        ),
        "fast, $γ ≫ T_K$": (is_fast & (1 / flips < SMALL), weak_coupling(flips)),
    }
    return {name: np.where(applies, g, np.nan) for name, (applies, g) in cases.items()}


lines = {}
_, panels = plt.subplots(3, 2, figsize=(9.6, 10.8), layout="constrained")
for axes, letter, (label, parameters) in zip(panels.flat, "abcdef", CUTS, strict=True):
    # The extreme frequency of (f) misses the default tolerance, by less than a line's width.
    cut = fr.sweep(fr.Harmonic, **parameters, tol=3e-3 if letter == "f" else 1e-4)
    axis, *fixed = parameters
    axes.plot(cut[axis], fr.adiabatic(cut).g_avg, "k:", label="adiabatic")
    axes.plot(cut[axis], fr.photon_assisted(cut).g_avg, linewidth=0.8, label="photon-assisted")
    axes.plot(cut[axis], cut.g_avg, "C3", label="FRTRG")
    if not np.any(parameters["v_avg"]):
        cases = limiting_cases(cut.v_osc.values, cut.omega.values)
        for (name, curve), colour in zip(cases.items(), ("C9", "C1", "C2", "C4"), strict=True):
            axes.plot(cut[axis], curve, colour, dashes=(3, 2), lw=2, label=f"our estimate: {name}")
        axes.set_xscale("log")
    title = ", ".join(f"{name} = {parameters[name]:g}" for name in fixed)
    axes.set(xlabel=label, ylabel=G_AVG, title=f"({letter}) {title}")
    lines |= {line.get_label(): line for line in axes.lines}
plt.figlegend(lines.values(), lines, loc="outside lower center", ncols=3, frameon=False)
plt.savefig("cuts.png", dpi=100)
