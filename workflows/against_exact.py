"""The flow beside the exact curves: when warm, and in a magnetic field. Energies are in T*."""

import sys

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import ArrayLike, NDArray

import frtrg_numba as fr

FULL = sys.argv[1:] == ["full"]  # the resolution of the manual; else a quick, low one
WEAK = 1e-6  # the share of one lead; the exact curves hold in that limit
BIAS, TEMPERATURE = (
    np.linspace(0, 15, 601 if FULL else 151),
    np.geomspace(0.01, 30, 161 if FULL else 41),
)


def compare(row: NDArray, x: NDArray, bias: ArrayLike, curves: dict[str, dict]) -> None:
    """On the left G in both theories, and on the right the flow's excess."""
    left, right = row
    for number, (label, conditions) in enumerate(curves.items()):
        flow, exact = (
            fr.conductance(bias, **conditions, t_half=1, x_left=WEAK, scheme=scheme)
            for scheme in ("nlo", "nrg")
        )
        left.plot(x, exact / (4 * WEAK), f"C{number}", label=label)
        left.plot(x, flow / (4 * WEAK), f"C{number}--")
        right.plot(x, 100 * (flow / exact - 1), f"C{number}")
    left.set(xlabel="$V/T^*$", ylabel="$G/(4 x_L x_R)$ ($2e^2/h$)", ylim=(0, None))
    left.set_title("Exact (solid) and the flow (dashed)")
    left.legend(fontsize="small")
    right.set(xlabel="$V/T^*$", ylabel="the flow's excess (%)")
    right.set_title("How much too high the flow is")


_, row = plt.subplots(1, 2, figsize=(9.6, 3.6), layout="constrained")
compare(row, BIAS, BIAS, {f"$T$ = {T:g} $T^*$": {"temperature": T} for T in (0, 0.3, 1, 3)})
plt.savefig("warm_peaks.png", dpi=100)

_, (top, bottom) = plt.subplots(2, 2, figsize=(9.6, 7.2), layout="constrained")
for row, x, bias, temperature, fields, where in (
    (top, BIAS, BIAS, 0.3, (1, 3, 10), "$T$ = 0.3 $T^*$"),
    (bottom, TEMPERATURE, 0, TEMPERATURE, (0, 1, 3, 10, 30), "zero bias"),
):
    curves = {f"$h$ = {h:g} $T^*$": {"temperature": temperature, "field": h} for h in fields}
    compare(row, x, bias, curves)
    row[1].set_title(f"How much too high the flow is, at {where}")
for axes in bottom:
    axes.set(xlabel="$T/T^*$", xscale="log")
plt.savefig("field.png", dpi=100)
