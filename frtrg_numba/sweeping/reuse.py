"""Copying the points of an older sweep that a new one would compute again."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..core.errors import StoreError
from ..core.observables import MODES, OBSERVABLES
from ..core.quantities import RATIO
from ..system.console import notify
from ..system.disk import Location
from .reading import in_theory_units, parameters_at_points, parameters_of, table_of
from .recipe import PointTable
from .spec import Spec
from .store.attributes import differences, read_description
from .store.chunking import Chunking
from .store.dataset import as_dataset, open_surveyed, origin_of
from .store.schema import DRIVES, HARMONIC, Status, blank, fit_modes, parameters_in, stored_for
from .store.writer import Writer

_ROUNDING = 1e-12  # by which the same function's drives may differ on another CPU


class Reusable(NamedTuple):
    solved: xr.Dataset  # as it was solved
    selection: xr.Dataset | None  # the points that the user has picked from it


def open_reusable(source: Location | xr.Dataset, spec: Spec) -> Reusable:
    """Refuses a sweep of which no point can match, whatever its grid."""
    is_dataset = isinstance(source, xr.Dataset | xr.DataArray)
    old, found = (_as_solved(source), None) if is_dataset else open_surveyed(source)  # type: ignore[arg-type]
    refusal = f"No point of {'this dataset' if is_dataset else source} can be reused"

    def model(description: dict) -> dict:
        drive, options = description["drive"], description["options"]
        essential = ["scheme", "unit", "lambda0", "n_max", "shifts", "gauge"]
        essential += [name for name in OBSERVABLES if getattr(spec.options, name, False)]
        essential += ["t_k", "t_half"] * bool(drive.keys() & {"values_unit", "modes_unit"})
        numbers, alike = parameters_in(drive), () if spec.drives else (RATIO, "v_osc")
        return {
            "drive": {n: v for n, v in drive.items() if n not in (*numbers, *DRIVES, "arguments")},
            "options": {name: options.get(name) for name in essential},
            "the set of parameters": ", ".join(sorted({*numbers} - {*alike})),
        }

    if changed := differences(model(read_description(old.attrs)), model(spec.describe())):
        raise StoreError(f"{refusal}: {'; '.join(changed)}. Drop --reuse, or match the store.")
    wanted = (
        stored_for(vars(spec.options), 1).keys()
        | stored_for(vars(spec.options)).keys() & OBSERVABLES
    )
    if lacking := sorted(wanted - old.keys()):
        raise StoreError(f"{refusal}: it lacks {lacking[0]}. Drop --reuse.")
    if found and found.damage:
        notify(f"{found.report(source)}, which are not reused.")
    return Reusable(old, source if isinstance(source, xr.Dataset) else None)


def _as_solved(dataset: xr.Dataset) -> xr.Dataset:
    """Its own values may have been changed, so they are taken from where it came from."""
    parameters_of(dataset)  # which refuses what is no sweep
    if (origin := origin_of(dataset)) is None:
        raise StoreError(
            "This dataset cannot be reused, since it has been changed or saved elsewhere. Give it "
            "as sweep() or open_sweep() returned it, or a selection of its points."
        )
    return as_dataset(origin.contents, origin.status)


def _located(part: xr.Dataset, spec: Spec) -> NDArray[np.int64]:
    """The number of each point in the new sweep, or -1."""
    table = parameters_at_points(part)
    if RATIO in table and not spec.drives:
        table["v_osc"] = table[RATIO] * table["omega"]
    elif "v_osc" in table and not spec.drives:
        with np.errstate(divide="ignore", invalid="ignore"):
            table[RATIO] = table["v_osc"] / table["omega"]
    return spec.locate(table)


def copy_matching(reusable: Reusable, spec: Spec, writer: Writer) -> int:
    """Copy the points that match, are within the new `tol`, and have all modes asked for."""
    old, selection = reusable
    is_open = writer.status != Status.DONE
    if selection is not None:
        is_open &= np.isin(np.arange(spec.size), _located(selection, spec))
    grid, copied, others = old["status"], 0, 0
    chunking = Chunking(grid.shape, grid.encoding["chunks"])
    for number in range(len(chunking)):
        part = old.isel(dict(zip(grid.dims, chunking.region(number), strict=True)))
        targets = _located(part, spec)
        wanted = (targets >= 0) & is_open[targets]
        wanted &= part["status"].values.ravel() == Status.DONE
        if spec.drives:
            is_same = _are_same_drives(table_of(part), spec.table(np.maximum(targets, 0)))
            others, wanted = others + int((wanted & ~is_same).sum()), wanted & is_same
        if not wanted.any():
            continue
        found = _records_of(part, [name for name in writer.variables if name in part])
        wanted &= found["error"] <= spec.options.tol
        is_whole = found["largest_unstored_mode"] == 0
        wanted &= is_whole | (part.sizes[HARMONIC] > writer.harmonics)
        records = blank(writer.variables, (int(wanted.sum()),), 0)  # version 1 has no g_osc_error
        records |= {name: values[wanted] for name, values in found.items()}
        for name in MODES:
            records[name], dropped = fit_modes(records[name], writer.harmonics + 1)
            records["largest_unstored_mode"] = np.maximum(records["largest_unstored_mode"], dropped)
        records["converged"][:] = True
        writer.record(targets[wanted], records)
        writer.flush_if_due()
        copied += int(wanted.sum())
    writer.flush()
    if others:
        notify(f"{others} points are not reused, since the function now gives other drives there.")
    return copied


def _records_of(part: xr.Dataset, names: list[str]) -> dict[str, NDArray]:
    grid = part["status"]
    part = part[names].transpose(*grid.dims, ...).compute(scheduler="synchronous")
    arrays = {name: in_theory_units(part, name).values for name in names}
    return {name: v.reshape(grid.size, *v.shape[grid.ndim :]) for name, v in arrays.items()}


def _are_same_drives(old: PointTable, new: PointTable) -> NDArray[np.bool_]:
    count = max(each["modes"].shape[1] for each in (old, new))
    a, b = (np.c_[t["v_avg"], t["omega"], fit_modes(t["modes"], count)[0]] for t in (old, new))
    return abs(a - b).max(axis=1) <= _ROUNDING * abs(a).max(axis=1)
