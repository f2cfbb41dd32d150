"""Taking hold of a store for writing: creating, resuming or mending it."""

import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NoReturn

import numpy as np
import zarr
from numpy.typing import NDArray

from ...core.errors import StoreError
from ...core.model import PARAMETERS
from ...core.options import PAPERS_SCHEME
from ...system.console import notify
from ...system.disk import DRAFT_SUFFIX
from .attributes import (
    ErasedError,
    Mismatch,
    differences,
    listed_values,
    read_attributes,
    read_group,
)
from .chunks import OVERWRITTEN, DamageError, read_coordinate, survey
from .creation import Blueprint, attributes_of, create, empty_store
from .folder import Folder, ReadOnlyError, storing
from .lock import locked
from .metadata import Contents
from .schema import DRIVES, HARMONIC, OWN_GROUP, VERSION_KEY, Records, Status
from .writer import Writer

Solve = Callable[[int], Records]  # solves the point with this number

_FIRST_FORMAT_WITH_NRG = 5
_POINTS_CHECKED = 5
_ERRORS_ALLOWED = 3  # the calibration finds no true error beyond three times its estimate
_ROUNDING = 1e-12  # by which an axis may differ on another CPU, as `np.geomspace` does


def scheme_of_older_store(path: Path) -> str | None:
    """That of a store from when every sweep took the paper's scheme, unless it named another."""
    if not path.is_dir():
        return None
    try:
        attributes = read_attributes(Folder(path, read_only=True))
    except ErasedError:
        return PAPERS_SCHEME
    except StoreError:  # which opening it will report
        return None
    is_older = attributes[VERSION_KEY] < _FIRST_FORMAT_WITH_NRG
    return PAPERS_SCHEME if is_older and attributes.get("scheme") == PAPERS_SCHEME else None


def _with_restored_spec(folder: Folder, blueprint: Blueprint, solve: Solve) -> Contents:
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


def in_memory(blueprint: Blueprint, harmonics: int) -> Writer:
    store = zarr.storage.MemoryStore(empty_store(blueprint, harmonics))
    return Writer(Contents(store, attributes_of(blueprint)), np.zeros(blueprint.shape, np.int8))


@contextmanager
def open_for_writing(
    path: Path, blueprint: Blueprint, harmonics: Callable[[], int], solve: Solve
) -> Iterator[Writer]:
    """Anything at `path` but this sweep's own store is refused.

    A store that may not be written is an error only once there is something to write.
    """
    with ExitStack() as stack:
        is_new = not path.exists() or (path.is_dir() and not any(path.iterdir()))
        try:
            check_lock = stack.enter_context(locked(path))
        except ReadOnlyError as error:
            if is_new:
                raise
            check_lock = _raising(error)
        if is_new and not (path.exists() and any(path.iterdir())):  # again, now with the lock
            create(path, blueprint, harmonics())
        contents = _open_matching(Folder(path), blueprint, solve, check_lock)
        with suppress(ReadOnlyError), storing(path):
            check_lock()
            for leftover in path.rglob(f"*{DRAFT_SUFFIX}"):  # of a write that a kill cut short
                leftover.unlink()
            contents.replace_attributes(contents.attrs)  # xarray may have erased the root's copy
        _restore_coordinates(contents, blueprint, check_lock)
        found = survey(contents, thorough=True)
        writer = Writer(contents, found.status, check_lock)
        if found.damage:
            notify(f"{found.report(path)}, which are solved again.")
        for chunk in found.damage:
            writer.erase(chunk)
        stack.callback(writer.finish_writing)  # while the lock is still ours
        yield writer


def _raising(error: Exception) -> Callable[[], None]:
    def refuse() -> NoReturn:
        raise error

    return refuse


def _open_matching(
    folder: Folder, blueprint: Blueprint, solve: Solve, check_lock: Callable[[], None]
) -> Contents:
    if folder.root.is_file():
        raise StoreError(
            f"{folder.name} is a file, not a store's folder, and was left untouched. Choose "
            "another path. If it is a zipped store, unpack it, or give it to --reuse."
        )
    try:
        contents = Contents(folder, read_attributes(folder))
    except ErasedError:
        check_lock()
        contents = _with_restored_spec(folder, blueprint, solve)
    alike = {
        name: described
        for name, described in contents.parameters.items()
        if _is_alike(contents, name, blueprint)
    }
    wanted = blueprint.description | {"drive": blueprint.description["drive"] | alike}
    if changed := differences(contents.description, wanted):
        raise StoreError(
            f"{folder.name} holds a sweep with another spec: {'; '.join(changed)}. It was left "
            "untouched. Choose a new path; --reuse copies the points that match."
        )
    return contents


def _is_alike(contents: Contents, name: str, blueprint: Blueprint) -> bool:
    """Whether a stored parameter differs from the wanted one by rounding at most."""
    described, wanted = contents.parameters[name], blueprint.coordinates.get(name)
    if wanted is None or wanted.unit != (
        described["unit"] if isinstance(described, dict) else None
    ):
        return False
    if (stored := listed_values(described)) is None:
        try:
            stored = read_coordinate(contents, name)
        except DamageError:
            return False
    # Where a linear axis crosses zero, it keeps the rounding of its neighbours.
    at_zero = 1e-15 * abs(stored).max() * (stored.min() <= 0 <= stored.max())
    at_zero = _ROUNDING * abs(stored).max() if name in DRIVES else at_zero
    return stored.shape == wanted.numbers.shape and np.allclose(
        stored, wanted.numbers, _ROUNDING, at_zero
    )


def _restore_coordinates(
    contents: Contents, blueprint: Blueprint, check_lock: Callable[[], None]
) -> None:
    for name in (*contents.parameters, HARMONIC):
        try:
            read_coordinate(contents, name)
        except DamageError as error:
            check_lock()
            notify(f"{contents.name} is damaged: {error.flaw}. It is restored from the spec.")
            if error.flaw.fault == OVERWRITTEN:
                _set_aside_users_variables(contents, name)
            numbers: NDArray | None
            if name == HARMONIC:
                numbers = np.arange(contents.harmonics + 1)
            elif (numbers := listed_values(contents.parameters[name])) is None:
                numbers = blueprint.coordinates[name].numbers
            contents.arrays[name][...] = numbers
    contents.commit()


def _set_aside_users_variables(contents: Contents, coordinate: str) -> None:
    """Each may have been saved along the sweep's own axis or along the one that has replaced it."""
    folder = contents.files
    assert isinstance(folder, Folder)
    along = {*contents.dimensions_of(coordinate)}
    names = [
        name
        for name in sorted({*folder.folders()} - {*contents.arrays, OWN_GROUP})
        if along & {*(read_group(folder, f"{name}/zarr.json").get("dimension_names") or ())}
    ]
    if not names:
        return
    group = f"{OWN_GROUP}/saved_{uuid.uuid4().hex[:8]}"
    with storing(folder.root):
        zarr.create_group(folder.root / group)
        shutil.copytree(folder.root / coordinate, folder.root / group / coordinate)
        for name in names:
            (folder.root / name).rename(folder.root / group / name)
    notify(
        f"{', '.join(names)} may belong to the {coordinate} that you saved, and not to the "
        f"sweep's. Both are now in the group {group!r}, which xarray's open_zarr reads."
    )
