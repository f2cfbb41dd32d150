"""A sweep's points without a drive, read off their model's curves against the bias.

Those curves are smooth, so a few dozen solves give any number of points. Their nodes are fixed, and
so a point's value does not depend on the others.
"""

import numpy as np
from numpy.typing import NDArray

from ..core.model import PARAMETERS, Model
from ..core.observables import FROM_MODES, MODES, in_energy_unit
from ..core.options import Options
from ..core.quantities import RATIO
from ..solver.point import unit_size
from ..solver.static import static_curve
from .recipe import PointTable
from .store.schema import GAUGES, Records, Status

_BELOW_THE_CUTOFF = 1e-3  # a drive may reach 1% of it, and a curve has nodes beyond its voltages
_OF_ANY_STATIC_POINT = {
    "converged": True,
    **dict.fromkeys((*MODES, "i_osc", "n_max", "largest_unstored_mode"), 0),
    "gauge": GAUGES.index("potential"),
    "reason": "",
    "status": Status.DONE,
}


def may_use_a_curve(table: PointTable, options: Options) -> NDArray[np.bool_]:
    """For harmonic drives of no amplitude. At zero bias a solve is exact, and a curve is not."""
    is_pinned = options.n_max is not None or options.shifts is not None or options.gauge
    if (v_osc := table.get("v_osc", table.get(RATIO))) is None or options.g_osc or is_pinned:
        return np.zeros(len(table["omega"]), bool)
    return (v_osc == 0) & (table["v_avg"] != 0) & (table["gate_depth"] == 0)


def enter_static_points(records: Records, table: PointTable, options: Options) -> None:
    """Any point that a curve cannot give within `tol` stays pending."""
    if not (is_static := may_use_a_curve(table, options)).any():
        return
    size = unit_size(options.scheme, options.unit)
    voltage = size * table["v_avg"]
    (usable,) = np.nonzero(is_static & (abs(voltage) < _BELOW_THE_CUTOFF * options.lambda0))
    parameters = np.transpose([table[name][usable] for name in PARAMETERS])
    models, which = np.unique(parameters, axis=0, return_inverse=True)
    for number, values in enumerate(models.tolist()):
        model = (
            Model.in_table(dict(zip(PARAMETERS, values, strict=True)))
            .for_the_flow(size)
            .without_gate()
        )
        curve = static_curve(options.scheme, model, options.lambda0, options.tol)
        rows = usable[which.ravel() == number]
        found = in_energy_unit(curve(voltage[rows]), size)
        is_good = found["error"] <= options.tol
        rows, found = rows[is_good], {name: column[is_good] for name, column in found.items()}
        for name, column in records.items():
            column[rows] = (_OF_ANY_STATIC_POINT | found)[name]
        for name in found.keys() & FROM_MODES.keys():
            records[FROM_MODES[name].modes][rows, 0] = found[name]
