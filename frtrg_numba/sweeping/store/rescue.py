"""Gives a store of format 1 or 2 its spec back, after xarray has erased it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...core.errors import StoreError
from ...core.model import PARAMETERS
from ...system.console import notify
from .attributes import Mismatch
from .chunks import read_coordinate
from .creation import Blueprint, attributes_of
from .folder import Folder
from .metadata import Contents
from .schema import Records, Status
from .survey import survey
from .writer import Writer

Solve = Callable[[int], Records]  # solves the point with this number

_POINTS_CHECKED = 5
_ERRORS_ALLOWED = 3  # the calibration finds no true error beyond three times its estimate


def with_restored_spec(folder: Folder, blueprint: Blueprint, solve: Solve) -> Contents:
    """The spec must give the store's arrays, its coordinates, and the results at a few points."""
    version = 2 if b"crc32c" in (folder.read_file("status/zarr.json") or b"") else 1
    # Release 0.n wrote format n, and left out the parameters that came after it.
    later = [
        (name, facts.default) for name, facts in PARAMETERS.items() if facts.since > (0, version)
    ]
    drive = dict(pair for pair in blueprint.description["drive"].items() if pair not in later)
    blueprint = blueprint._replace(description=blueprint.description | {"drive": drive})
    try:
        contents = Contents(folder, attributes_of(blueprint, version))
        for name in contents.parameters:
            read_coordinate(contents, name)
        _compare_points(Writer(contents, survey(contents, thorough=False).status), solve)
    except (StoreError, Mismatch) as error:
        raise StoreError(
            f"{folder.name} has lost its spec, and its coordinates or results are not those of "
            "this one. It was left untouched. Run the sweep that wrote it, or choose a new path."
        ) from error
    contents.replace_attributes(contents.attrs)
    notify(f"{folder.name} had lost its spec. It matches this one, which is stored again.")
    return contents


def _compare_points(stored: Writer, solve: Solve) -> None:
    done = np.flatnonzero(stored.status == Status.DONE)
    spread: NDArray = done[
        np.linspace(0, len(done) - 1, min(len(done), _POINTS_CHECKED), dtype=int)
    ]
    for chunk, chosen, _ in stored.chunking.split(spread):
        old, points = stored.read(chunk), stored.chunking.points(chunk)
        for point in spread[chosen].tolist():
            row, new = points.searchsorted(point), solve(point)
            allowed = _ERRORS_ALLOWED * (old["error"][row] + new["error"][0])
            for name in ("conductance_modes", "current_modes"):
                ours, theirs = new[name][0], old[name][row]
                if not abs(ours[0] - theirs[0]) <= allowed * (abs(theirs).max() + 1e-9):
                    raise Mismatch
