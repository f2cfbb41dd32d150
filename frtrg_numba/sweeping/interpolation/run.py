"""An interpolating sweep from start to end."""

import tempfile
from collections.abc import Callable

import numpy as np
from tqdm import tqdm

from ...system.signals import deferred_signals
from ..spec import Spec
from ..store.schema import SelfCheck, Status
from ..store.writer import Writer
from ..work_queue import EveryPoint, InRounds, WorkQueue
from .lattice import Lattice
from .preview_writer import PreviewWriter
from .refinement import Refinement
from .solves import Solves


def solve_and_interpolate(
    spec: Spec, writer: Writer, work_off: Callable[[WorkQueue], None], progress: bool
) -> None:
    """`work_off` has the workers solve all points of a queue."""
    unfinished = (writer.status == Status.PENDING) | (writer.status == Status.FAILED)
    if SelfCheck.of(writer.contents.attrs) and not unfinished.any():
        return
    writer.set_self_check(None)
    lattice = Lattice(spec)
    if all(axis.is_short for axis in lattice.axes) or (writer.status == Status.DONE).all():
        work_off(EveryPoint(spec, writer))
        writer.set_self_check(SelfCheck(0, 0.0, 0))
        return
    with tempfile.TemporaryFile() as file:
        refinement = Refinement(Solves(lattice, writer.variables, writer.harmonics, file))
        preview = PreviewWriter(writer, refinement)
        rounds = ((name, [*map(lattice.points, parts)]) for name, parts in refinement.rounds())
        failed = np.flatnonzero(writer.status == Status.FAILED)
        work_off(InRounds(spec, preview, failed, rounds))
        pictures = preview.pictures(chunks := preview.outdated())
        for chunk, picture in tqdm(
            pictures, "filling in", len(chunks), delay=2, disable=not progress
        ):
            with deferred_signals():
                preview.store(chunk, picture)
    writer.flush()
    writer.set_self_check(refinement.check)
