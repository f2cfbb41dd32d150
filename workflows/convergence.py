"""The paper's two checks of the theory: against leading order, and against dI/dV."""

import numpy as np
from _common import colour_map, panels, pick, save, sweep

import frtrg_numba as fr

OMEGA, PHOTONS = 7.55, pick(3, 10)

# One photon further down than is shown, since a spline is poor at its ends.
v_avg = OMEGA * np.arange(-40, 40 * PHOTONS + 9) / 40
v_osc = np.linspace(0, PHOTONS * OMEGA, pick(121, 401))
grid = sweep(fr.Harmonic, v_avg=v_avg, v_osc=v_osc, omega=OMEGA, interpolate=1e-3)
shown = {"v_avg": slice(0, PHOTONS * OMEGA)}
checks = {
    "(G − G in leading order)/G": fr.check_leading_order(grid.sel(shown)),
    "(G − π dI/dV)/G": fr.check_derivative(grid).sel(shown),
}
for axes, (label, deviation) in zip(panels(1, 2), checks.items(), strict=True):
    colour_map(axes, 100 * deviation, f"{label} in %", center=0, cmap="RdBu")
    print(f"{label}: from {float(deviation.min()):.1%} to {float(deviation.max()):.1%}")
save()
