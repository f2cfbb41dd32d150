"""Taking hold of a store for writing: creating, resuming or mending it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import zarr

from ..console import notify
from ..disk import DRAFT_SUFFIX
from ..errors import StoreError
from .chunks import DamageError, read_coordinate
from .creation import Blueprint, create, empty_store
from .description import differences
from .folder import storing
from .lock import locked
from .metadata import Contents
from .schema import HARMONIC
from .survey import survey
from .writer import Writer


def in_memory(blueprint: Blueprint, harmonics: int) -> Writer:
    store = zarr.storage.MemoryStore(empty_store(blueprint, harmonics))
    contents = Contents(store, dict(zarr.open_group(store).attrs))
    return Writer(contents, np.zeros(blueprint.shape, np.int8))


@contextmanager
def on_disk(path: Path, blueprint: Blueprint, harmonics: Callable[[], int]) -> Iterator[Writer]:
    """Anything at `path` but this sweep's own store is refused."""
    with locked(path) as check_lock:
        if not path.exists() or (path.is_dir() and not any(path.iterdir())):
            create(path, blueprint, harmonics())
        contents = Contents.open(path, writable=True)
        if changed := differences(contents.description, blueprint.description):
            raise StoreError(
                f"{path} holds a sweep with another spec: {'; '.join(changed)}. It was left "
                "untouched. Choose a new path; --reuse copies the points that match."
            )
        with storing(path):
            for leftover in path.rglob(f"*{DRAFT_SUFFIX}"):  # of a write that a kill cut short
                leftover.unlink()
        _restore_coordinates(contents, blueprint)
        found = survey(contents, thorough=True)
        writer = Writer(contents, found.status, check_lock)
        if found.damage:
            notify(f"{found.report(path)}, which are solved again.")
        for chunk in found.damage:
            writer.erase(chunk)
        yield writer


def _restore_coordinates(contents: Contents, blueprint: Blueprint) -> None:
    wanted = {name: blueprint.coordinates[name].numbers for name in contents.parameters}
    for name, numbers in (wanted | {HARMONIC: np.arange(contents.harmonics + 1)}).items():
        try:
            read_coordinate(contents, name)
        except DamageError as error:
            notify(f"{contents.path} is damaged: {error.flaw}. It is restored from the spec.")
            contents.arrays[name][...] = numbers
    contents.commit()
