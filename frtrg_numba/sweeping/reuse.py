"""Copying the points of an older store that a new sweep would compute again."""

import numpy as np
import xarray as xr

from ..core.errors import StoreError
from ..core.observables import MODES, OBSERVABLES
from ..core.quantities import QUANTITIES, RATIO
from ..system.console import notify
from ..system.disk import Location
from .reading import table_of
from .spec import Spec
from .store.attributes import differences, read_description
from .store.chunking import Chunking
from .store.dataset import open_surveyed
from .store.schema import HARMONIC, Status, blank, fit_modes, stored_for
from .store.writer import Writer


def open_reusable(path: Location, spec: Spec) -> xr.Dataset:
    """Refuses a store of which no point can match, whatever its grid."""
    old, found = open_surveyed(path)

    def model(description: dict) -> dict:
        drive, options = description["drive"], description["options"]
        essential = ["scheme", "unit", "lambda0", "n_max", "shifts", "gauge"]
        essential += [name for name in OBSERVABLES if getattr(spec.options, name, False)]
        essential += ["t_k"] * ("values_unit" in drive)
        numbers = sorted(
            name for name in drive if name in QUANTITIES and name not in (RATIO, "v_osc")
        )
        return {
            "drive": {name: value for name, value in drive.items() if name not in QUANTITIES},
            "options": {name: options[name] for name in essential},
            "the set of parameters": ", ".join(numbers),
        }

    if changed := differences(model(read_description(old.attrs)), model(spec.describe())):
        raise StoreError(f"No point of {path} can be reused: {'; '.join(changed)}. Drop --reuse.")
    if lacking := [
        name for name in stored_for(vars(spec.options)) if name in OBSERVABLES.keys() - old
    ]:
        raise StoreError(f"No point of {path} can be reused: it lacks {lacking[0]}. Drop --reuse.")
    if found.damage:
        notify(f"{found.report(path)}, which are not reused.")
    return old


def copy_matching(old: xr.Dataset, spec: Spec, writer: Writer) -> int:
    """Copy the points that match, are within the new `tol`, and have all modes asked for."""
    dimensions, copied = old["status"].dims, 0
    chunking = Chunking(old["status"].shape, old["status"].encoding["chunks"])
    for number in range(len(chunking)):
        part = old.isel(dict(zip(dimensions, chunking.region(number), strict=True)))
        table = table_of(part)
        if RATIO in table:
            table["v_osc"] = table[RATIO] * table["omega"]
        elif "v_osc" in table:
            with np.errstate(divide="ignore", invalid="ignore"):
                table[RATIO] = table["v_osc"] / table["omega"]
        targets = spec.locate(table)
        wanted = (targets >= 0) & (writer.status[targets] != Status.DONE)
        wanted &= part["status"].values.ravel() == Status.DONE
        if not wanted.any():
            continue
        part = part[[name for name in writer.variables if name in part]].compute(
            scheduler="synchronous"
        )
        wanted &= part["error"].values.ravel() <= spec.options.tol
        if part.sizes[HARMONIC] <= writer.harmonics:
            wanted &= part["largest_unstored_mode"].values.ravel() == 0
        records = blank(writer.variables, (int(wanted.sum()),), 0)  # version 1 has no g_osc_error
        records |= {
            name: part[name].values.reshape(len(wanted), *part[name].shape[len(dimensions) :])[
                wanted
            ]
            for name in writer.variables
            if name in part
        }
        for name in MODES:
            records[name], dropped = fit_modes(records[name], writer.harmonics + 1)
            records["largest_unstored_mode"] = np.maximum(records["largest_unstored_mode"], dropped)
        records["converged"][:] = True
        writer.record(targets[wanted], records)
        writer.flush_if_due()
        copied += int(wanted.sum())
    writer.flush()
    return copied
