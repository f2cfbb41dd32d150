"""The flow's G(V) at finite temperatures, beside the exact curves."""

import numpy as np
from _common import flow_beside_exact, panels, pick, save

curves = {f"$T$ = {T:g} $T^*$": {"temperature": T} for T in (0, 0.3, 1, 3)}
flow_beside_exact(*panels(1, 2), np.linspace(0, 15, pick(151, 601)), curves)
save()
