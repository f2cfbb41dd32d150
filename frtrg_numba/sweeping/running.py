"""A sweep from its spec to its store.

What only some sweeps need is imported when they do. A few points would take less time than that.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import __version__
from ..core.arguments import whole
from ..core.errors import InputError
from ..system.disk import Location, path_to_write
from ..system.signals import deferred_signals
from .batch import PREPARE, prepare, solve_batch
from .costs import harmonics_to_store
from .spec import Spec
from .store import opening
from .store.metadata import Contents, open_to_read
from .store.schema import Records
from .threads import run_in_threads, useful_threads
from .work_queue import EveryPoint, WorkQueue

if TYPE_CHECKING:
    from .workers.queue_table import Queue
    from .workers.source import Workers

# For some work: a cluster, or a number of threads of this process.
WorkerSource = Callable[[WorkQueue], "AbstractContextManager[Workers] | int"]


class Swept(NamedTuple):
    contents: Contents
    status: NDArray
    reused: int  # points


def worker_source(
    client: Any, workers: int | None, dashboard: bool = False, queue: "Queue | None" = None
) -> WorkerSource:
    if not (queue or dashboard) and client is None and workers is None:
        return lambda work: useful_threads(work) or _cluster(None, None, False, None)(work)
    return _cluster(client, workers, dashboard, queue)


def _cluster(
    client: Any, workers: int | None, dashboard: bool, queue: "Queue | None"
) -> WorkerSource:
    from .workers.jobqueue import queued
    from .workers.local import MOST_WORKERS, fitting_workers, local
    from .workers.source import given, remote

    if queue:
        return lambda _: queued(queue, dashboard)
    if client is not None and workers is not None:
        raise InputError("Give a cluster or a number of local workers, not both.")
    if client is not None:
        return lambda _: (remote if isinstance(client, str) else given)(client, dashboard)
    count = None if workers is None else whole("workers", workers, 1, MOST_WORKERS)
    return lambda _: local(count or fitting_workers(), PREPARE, dashboard)


def _solve_here(spec: Spec, point: int) -> Records:
    return solve_batch(__version__, spec.job(0), spec.table(np.array([point])))[0]


def _work_off(source: WorkerSource, progress: bool, work: WorkQueue) -> None:
    if not work.has_work:
        return
    prepare()  # once here, rather than in all workers at the same time
    try:
        if isinstance(found := source(work), int):
            run_in_threads(work, found, progress)
        else:
            from .driver import Driver

            with found as workers:
                Driver(workers, work).run(progress)
    finally:  # only now, so that no worker waits for it
        with deferred_signals():
            work.writer.flush()


def run_sweep(
    spec: Spec, store: Location | None, source: WorkerSource, reuse: Any, progress: bool
) -> Swept:
    path, old, reused = None if store is None else path_to_write(store).resolve(), None, 0
    if path is None or not any(path.glob("*")):
        spec.refuse_slips()
    if reuse is not None:
        from .reuse import copy_matching, open_reusable

        old = open_reusable(reuse, spec)
    with ExitStack() as stack:
        if path is None:
            writer = opening.in_memory(spec.blueprint(), harmonics_to_store(spec))
        else:
            harmonics, solve = partial(harmonics_to_store, spec), partial(_solve_here, spec)
            writer = stack.enter_context(
                opening.open_for_writing(path, spec.blueprint(), harmonics, solve)
            )
        if old is not None:
            with deferred_signals():
                reused = copy_matching(old, spec, writer)
        if spec.interpolate:
            from .interpolation.run import solve_and_interpolate

            solve_and_interpolate(spec, writer, partial(_work_off, source, progress), progress)
        else:
            _work_off(source, progress, EveryPoint(spec, writer))
    contents = writer.contents if path is None else open_to_read(path)
    return Swept(contents, writer.status.reshape(spec.shape), reused)
