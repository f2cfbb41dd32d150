"""The public function for many points."""

import warnings
from collections.abc import Callable
from typing import Any

import xarray as xr

from ..drives import Drive
from ..system.console import notify
from ..system.disk import Location, path_to_write
from .running import run_sweep, worker_source
from .spec import spec_from_keywords
from .store.counts import count_points, interpolation_summary
from .store.dataset import as_dataset
from .store.opening import scheme_of_older_store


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
        drive (class, Drive or function): A kind of drive, such as `Harmonic`; or a drive, whose
            parameters are defaults; or any function that returns a drive. Its arguments are then
            the parameters. It gets them as plain numbers in `unit`, and runs only in this process.
        store: The folder of the Zarr store to write. Without one, results stay in memory.
        client (dask.distributed.Client or text): A cluster, or its scheduler's address such as
            "tcp://10.0.0.1:8786". By default, the sweep runs on this machine.
        workers: How many worker processes. By default one for each core, or threads of this
            process if the sweep is short.
        points (list of dictionaries): Points in place of the grid that is swept by default, such as
            `[{"v_avg": 1, "v_osc": 2}, …]`. They become the dimension "point".
        harmonics: The highest Fourier mode to store; by default there is room for all.
        reuse: An older store, as `open_sweep` takes it, or the dataset of a sweep. Its matching
            points are copied if they are within `tol`. By default nothing is copied.
        title: A text that is kept in the store, and heads plots.
        progress: Whether to show a progress bar, and the outcome of an interpolation.
        interpolate: A relative tolerance, such as 1e-3. Only as many points are solved as it takes
            to interpolate the others to that; the variable `solved` marks them. By default every
            point is solved.
        dashboard: Whether to start Dask's dashboard on this machine, and print its address.
        **parameters: The drive's parameters, `v_osc_over_omega`, `x_left`, `temperature`,
            `field`, `gate_depth` and `gate_phase`, and the options of `solve`, in the same units
            as there. A parameter becomes an axis if it is a list, or a pair such as
            `([0, 50], "uV")`. Unless you name a `scheme`, all points are in "nrg" if any has a
            temperature or a field.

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
    stored = None if store is None else scheme_of_older_store(path_to_write(store))
    spec = spec_from_keywords(drive, parameters, points, harmonics, title, interpolate, stored)
    source = worker_source(client, workers, dashboard)
    contents, status, _ = run_sweep(spec, store, source, reuse, progress)
    counts = count_points(contents, status)
    if progress and spec.interpolate:
        notify(f"Of {counts['total']} points, {interpolation_summary(contents, counts)}")
    if counts["failed"] or counts["unconverged"]:
        warnings.warn(
            f"Of {counts['total']} points, {counts['failed']} failed and {counts['unconverged']} "
            "missed tol. See the variables reason, status and converged.",
            stacklevel=2,
        )
    return as_dataset(contents, status)
