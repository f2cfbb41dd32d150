"""What the figure scripts share. Each is run as `python workflows/NAME.py [quick|full]`."""

import argparse
import hashlib
import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

import frtrg_numba as fr

_parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
_parser.add_argument("resolution", nargs="?", default="quick", choices=("quick", "full"))
RESOLUTION = _parser.parse_args().resolution
FOLDER = Path("output", RESOLUTION)
NAME = Path(sys.argv[0]).stem

V_AVG, V_OSC = r"$V_\mathrm{avg}/T_K$", r"$V_\mathrm{osc}/T_K$"
G_AVG = r"$G_\mathrm{avg}$ ($2e^2/h$)"
PHASES = {"π/2": np.pi / 2, "π": np.pi, "3π/2": 3 * np.pi / 2, "2π": 2 * np.pi}


def pick(quick: Any, full: Any) -> Any:
    return quick if RESOLUTION == "quick" else full


def sweep(drive: Any, **parameters: Any) -> Any:
    """`fr.sweep`, in a store named after the parameters: a rerun resumes, a change starts anew."""
    text = repr((drive, [(name, np.asarray(value).tolist()) for name, value in parameters.items()]))
    digest = hashlib.sha256(text.encode()).hexdigest()[:8]
    return fr.sweep(drive, **parameters, store=FOLDER / f"{NAME}-{digest}.zarr")


def panels(rows: int, columns: int, **options: Any) -> Any:
    size = (4.8 * columns, 3.6 * rows)
    return plt.subplots(rows, columns, figsize=size, layout="constrained", **options)[1].ravel()


def colour_map(axes: Any, array: Any, label: str, **style: Any) -> None:
    array.plot(ax=axes, x="v_avg", cbar_kwargs={"label": label}, **style)
    axes.set(xlabel=V_AVG, ylabel=V_OSC, title="")


def flow_beside_exact(left: Any, right: Any, bias: Any, curves: dict[str, dict]) -> None:
    """G(V) with one very weak lead, and the flow's excess. Energies are in T*."""
    weak, found = 1e-6, {}
    for scheme in ("nlo", "nrg"):
        t_star = brentq(
            lambda T, s=scheme: fr.conductance(0, temperature=T, scheme=s) - 0.5, 0.1, 2
        )
        options = {"t_k": 1 / t_star, "x_left": weak, "scheme": scheme}
        found[scheme] = [
            fr.conductance(bias, **each, **options) / (4 * weak) for each in curves.values()
        ]
    for number, (label, flow, exact) in enumerate(zip(curves, *found.values(), strict=True)):
        left.plot(bias, exact, f"C{number}", label=label)
        left.plot(bias, flow, f"C{number}--")
        right.plot(bias, 100 * (flow / exact - 1), f"C{number}")
    left.set(xlabel="$V/T^*$", ylabel="$G/(4 x_L x_R)$ ($2e^2/h$)", ylim=(0, None))
    left.set_title("Exact (solid) and the flow (dashed)")
    right.set(
        xlabel="$V/T^*$", ylabel="the flow's excess (%)", title="How much too high the flow is"
    )
    left.legend(fontsize="small")


def save() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    plt.savefig(FOLDER / f"{NAME}.png", dpi=100)
    print(f"Wrote {FOLDER / NAME}.png")
