"""A sweep's points without a drive, read off the curves G(V), I(V) and Γ(V) of their model.

Those curves are smooth, so a few dozen solves give any number of points. Their nodes are fixed, and
so a point's value does not depend on the others.
"""

import numpy as np
from numpy.typing import NDArray

from ..model import PARAMETERS, Model
from ..options import Options
from ..quantities import RATIO
from ..solver.point import unit_size
from ..solver.static import static_curve
from ..store.schema import GAUGES, MODES, Records, Status
from .recipe import Table

_BELOW_THE_CUTOFF = 1e-3  # a drive may reach 1% of it, and a curve has nodes beyond its voltages


def may_use_a_curve(table: Table, options: Options) -> NDArray[np.bool_]:
    """For harmonic drives of no amplitude. At zero bias a solve is exact, and a curve is not."""
    is_pinned = options.n_max is not None or options.shifts is not None or options.gauge
    if (v_osc := table.get("v_osc", table.get(RATIO))) is None or options.g_osc or is_pinned:
        return np.zeros(len(table["omega"]), bool)
    return (v_osc == 0) & (table["v_avg"] != 0)


def enter_static_points(records: Records, table: Table, options: Options) -> None:
    """Any point that a curve cannot give within `tol` stays pending."""
    if not (is_static := may_use_a_curve(table, options)).any():
        return
    size = unit_size(options.scheme, options.unit)
    voltage = size * table["v_avg"]
    (usable,) = np.nonzero(is_static & (abs(voltage) < _BELOW_THE_CUTOFF * options.lambda0))
    parameters = np.transpose([table[name][usable] for name in PARAMETERS])
    models, which = np.unique(parameters, axis=0, return_inverse=True)
    for number, values in enumerate(models.tolist()):
        model = Model(**dict(zip(PARAMETERS, values, strict=True))).for_the_flow(size)
        curve = static_curve(options.scheme, model, options.lambda0, options.tol)
        of_model = usable[which.ravel() == number]
        for within, (conductance, current, gamma), panel in curve.by_panel(voltage[of_model]):
            if not panel.error <= options.tol:
                continue
            rows = of_model[within]
            found = {
                **dict.fromkeys((*MODES, "i_osc", "largest_unstored_mode", "n_max"), 0),
                "g_avg": conductance,
                "i_avg": current / size,
                "gamma": gamma / size,
                "error": panel.error,
                "converged": True,
                "shifts": panel.shifts,
                "steps": panel.steps,
                "gauge": GAUGES.index("potential"),
                "reason": "",
                "status": Status.DONE,
            }
            for name, column in records.items():
                column[rows] = found[name]
            records["conductance_modes"][rows, 0] = conductance
            records["current_modes"][rows, 0] = found["i_avg"]
