"""A sweep's points that need no flow of their own, and so are worked out many at a time.

In the tunnelling limit they follow from the exact table. Without a drive, they are read off their
model's curves against the bias. Those are smooth, so a few dozen solves give any number of points.
In both cases a point's value does not depend on the others.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import TooLargeError
from ..core.model import PARAMETERS, Model
from ..core.observables import FROM_MODES, MODES, Observed, in_energy_unit, with_derived
from ..core.options import NRG, Options
from ..core.quantities import RATIO
from ..drives import Harmonic
from ..solver.corrected import error_without_flow, without_flow
from ..solver.point import restate, unit_size
from ..solver.static import static_curve
from .recipe import PointTable
from .store.schema import GAUGES, Records, Status, fit_modes

_BELOW_THE_CUTOFF = 1e-3  # a drive may reach 1% of it, and a curve has nodes beyond its voltages
_UNLESS_FOUND = {
    "converged": True,
    **dict.fromkeys(("i_osc", "n_max", "shifts", "steps", "largest_unstored_mode"), 0),
    "reason": "",
    "status": Status.DONE,
}


def _amplitude(table: PointTable) -> NDArray | None:
    """V_osc, if the drives are harmonic."""
    return table[RATIO] * table["omega"] if RATIO in table else table.get("v_osc")


def needs_no_flow(table: PointTable, options: Options) -> NDArray[np.bool_]:
    """For harmonic drives in the tunnelling limit."""
    if options.scheme != NRG or (v_osc := _amplitude(table)) is None:
        return np.zeros(len(table["omega"]), bool)
    size = unit_size(options.scheme, options.unit)
    energies = size * table["v_avg"], size * abs(v_osc), size * table["omega"]
    model = Model.in_table(table).for_the_flow(size)
    return np.isfinite(error_without_flow(model, *energies, options))


def may_use_a_curve(table: PointTable, options: Options) -> NDArray[np.bool_]:
    """For harmonic drives of no amplitude. At zero bias a solve is exact, and a curve is not."""
    if (v_osc := _amplitude(table)) is None or options.g_osc or options.is_pinned:
        return np.zeros(len(table["omega"]), bool)
    return (v_osc == 0) & (table["v_avg"] != 0) & (table["gate_depth"] == 0)


def enter_tunnelling_points(records: Records, table: PointTable, options: Options) -> None:
    """A drive that is refused stays pending, so that its own solve gives the reason."""
    if not (is_tunnelling := needs_no_flow(table, options)).any():
        return
    size = unit_size(options.scheme, options.unit)
    columns = {**table, "v_osc": _amplitude(table)}
    for rows, shared in _alike(columns, ("v_osc", "omega", *PARAMETERS), is_tunnelling):
        drive = Harmonic(0.0, shared["v_osc"], shared["omega"])
        problem = restate(drive, Model.in_table(shared), options).problem
        with suppress(TooLargeError):
            values = without_flow(problem, size * table["v_avg"][rows], options)
            # Derived last, since a store's averages must have the very bits of its modes.
            _enter(records, rows, with_derived(in_energy_unit(values, size)), "tunnelling")


def enter_static_points(records: Records, table: PointTable, options: Options) -> None:
    """Any point that a curve cannot give within `tol` stays pending."""
    is_static = may_use_a_curve(table, options) & (records["status"] != Status.DONE)
    if not is_static.any():
        return
    size = unit_size(options.scheme, options.unit)
    voltage = size * table["v_avg"]
    is_usable = is_static & (abs(voltage) < _BELOW_THE_CUTOFF * options.lambda0)
    for rows, shared in _alike(table, tuple(PARAMETERS), is_usable):
        model = Model.in_table(shared).for_the_flow(size).without_gate()
        curve = static_curve(options.scheme, model, options.lambda0, options.tol)
        values = in_energy_unit(curve(voltage[rows]), size)
        for name in ("g_avg", "i_avg"):
            values[FROM_MODES[name].modes] = values[name][:, None]
        is_good = values["error"] <= options.tol
        good = {name: column[is_good] for name, column in values.items()}
        _enter(records, rows[is_good], good, "potential")


def _alike(
    columns: Observed, names: tuple[str, ...], chosen: NDArray[np.bool_]
) -> Iterator[tuple[NDArray, dict[str, float]]]:
    """The chosen rows, in groups that share their values of these names; and those values."""
    (rows,) = np.nonzero(chosen)
    numbers = np.transpose([columns[name][rows] for name in names])
    distinct, which = np.unique(numbers, axis=0, return_inverse=True)
    for number, values in enumerate(distinct.tolist()):
        yield rows[which.ravel() == number], dict(zip(names, values, strict=True))


def _enter(records: Records, rows: NDArray, values: Observed, gauge: str) -> None:
    entries: dict[str, Any] = _UNLESS_FOUND | {"gauge": GAUGES.index(gauge), **values}
    for name in MODES:
        entries[name], dropped = fit_modes(values[name], records[name].shape[1])
        entries["largest_unstored_mode"] = np.maximum(entries["largest_unstored_mode"], dropped)
    for name, column in records.items():
        column[rows] = entries[name]
