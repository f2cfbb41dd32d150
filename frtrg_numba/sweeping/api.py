"""The public function for many points."""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .. import __version__
from ..core.arguments import whole
from ..core.errors import InputError
from ..drives import Drive
from ..system.console import notify
from ..system.disk import Location, path_to_write
from .batch import PREPARE, prepare, solve_batch
from .costs import harmonics_to_store
from .driver import Driver, deferred_signals
from .interpolation.run import solve_and_interpolate
from .reading import interpolation_summary
from .reuse import copy_matching, open_reusable
from .spec import Spec, spec_from_keywords
from .store import opening
from .store.dataset import as_dataset, count_points
from .store.metadata import open_to_read
from .store.schema import Records
from .work_queue import EveryPoint, WorkQueue
from .workers.jobqueue import queued
from .workers.local import MOST_WORKERS, fitting_workers, local
from .workers.queue_table import Queue
from .workers.source import Workers, given, remote

_WORTH_PROCESSES = 3.0  # seconds of work; less is done sooner than they start

WorkerSource = Callable[[float], AbstractContextManager[Workers]]  # given the seconds of work


def sweep(
    drive: Callable[..., Drive] | Drive,
    *,
    store: Location | None = None,
    client: Any = None,
    workers: int | None = None,
    points: Any = None,
    harmonics: int | None = None,
    reuse: Location | xr.Dataset | None = None,
    title: str = "",
    progress: bool = True,
    interpolate: float | None = None,
    dashboard: bool = False,
    **parameters: Any,
) -> xr.Dataset:
    """Solve a grid of drives, on all cores or on a cluster.

    Calling it again with the same store resumes the sweep, and retries the points that failed.

    Args:
        drive: A kind of drive, such as `Harmonic`; or a drive, whose parameters are defaults; or
            any function that returns a drive. Its arguments are then the parameters. It gets
            them as plain numbers in `unit`, and runs only in this process.
        store: The folder of the Zarr store to write. Without one, results stay in memory.
        client: A `dask.distributed.Client`, or a scheduler's address. By default, local workers.
        workers: How many local workers; by default one for each core.
        points: A list of points in place of a grid, each with the same parameters. It becomes the
            dimension "point". In Python it looks like `[{"v_avg": 1, "v_osc": 2}, …]`.
        harmonics: The highest Fourier mode to store; by default there is room for all.
        reuse: An older store, as `open_sweep` takes it, or the dataset of a sweep. Its matching
            points are copied if they are within `tol`.
        title: A text that is kept in the store, and heads plots.
        progress: Whether to show a progress bar, and the outcome of an interpolation.
        interpolate: A relative tolerance, such as 1e-3. Only as many points are solved as it takes
            to interpolate the others to that; the variable `solved` marks them.
        dashboard: Whether to start Dask's dashboard on this machine, and print its address.
        **parameters: The drive's parameters, `v_osc_over_omega`, `x_left`, `temperature`,
            `field`, `gate_depth` and `gate_phase`, and the options of `solve`, in the same units
            as there. A parameter becomes an axis if it is a list, or a pair such as
            `([0, 50], "uV")`.

    Returns:
        A lazy `xarray.Dataset`, with a variable such as g_avg for each value of a `Result`. A point
        that fails is NaN, with its cause in the variable reason, and gives a warning.

    Raises:
        InputError: If a parameter is invalid, or if there is no axis.
        StoreError: If the store holds another sweep, is in use, or cannot be written.
        ClusterError: If the workers cannot be started or reached.

    Example:
        >>> fr.sweep(fr.Harmonic, v_avg=[0, 1], v_osc=[0, 5, 10], omega=7.55).g_avg.shape
        (2, 3)
    """
    spec = spec_from_keywords(drive, parameters, points, harmonics, title, interpolate)
    source = worker_source(client, workers, dashboard)
    dataset, _ = run_sweep(spec, store, source, reuse, progress)
    counts = count_points(dataset)
    if progress and spec.interpolate:
        notify(f"Of {counts['total']} points, {interpolation_summary(dataset, counts)}")
    if counts["failed"] or counts["unconverged"]:
        warnings.warn(
            f"Of {counts['total']} points, {counts['failed']} failed and {counts['unconverged']} "
            "missed tol. See the variables reason, status and converged.",
            stacklevel=2,
        )
    return dataset


def worker_source(
    client: Any, workers: int | None, dashboard: bool = False, queue: Queue | None = None
) -> WorkerSource:
    if queue:
        return lambda _: queued(queue, dashboard)
    if client is not None and workers is not None:
        raise InputError("Give a cluster or a number of local workers, not both.")
    if client is not None:
        return lambda _: (remote if isinstance(client, str) else given)(client, dashboard)
    if workers is not None:
        count = whole("workers", workers, 1, MOST_WORKERS)
        return lambda _: local(count, PREPARE, dashboard)
    return lambda seconds: local(
        fitting_workers() if seconds > _WORTH_PROCESSES else 0, PREPARE, dashboard
    )


def _solve_here(spec: Spec, point: int) -> Records:
    return solve_batch(__version__, spec.job(0), spec.table(np.array([point])))[0]


def run_sweep(
    spec: Spec, store: Location | None, source: WorkerSource, reuse: Any, progress: bool
) -> tuple[xr.Dataset, int]:
    """Also returns how many points were reused."""

    def work_off(work: WorkQueue) -> None:
        if work.has_work:
            prepare()  # once here, rather than in all workers at the same time
            try:
                with source(work.expected_seconds) as workers:
                    Driver(workers, work).run(progress)
            finally:  # only now, so that no worker waits for it
                with deferred_signals():
                    work.writer.flush()

    path = None if store is None else path_to_write(store).resolve()
    old = None if reuse is None else open_reusable(reuse, spec)
    with ExitStack() as stack:
        if path is None:
            writer = opening.in_memory(spec.blueprint(), harmonics_to_store(spec))
        else:
            harmonics, solve = partial(harmonics_to_store, spec), partial(_solve_here, spec)
            writer = stack.enter_context(
                opening.open_for_writing(path, spec.blueprint(), harmonics, solve)
            )
        with deferred_signals():
            reused = 0 if old is None else copy_matching(old, spec, writer)
        if spec.interpolate:
            solve_and_interpolate(spec, writer, work_off, progress)
        else:
            work_off(EveryPoint(spec, writer))
    contents = writer.contents if path is None else open_to_read(path)
    return as_dataset(contents, writer.status.reshape(spec.shape)), reused
