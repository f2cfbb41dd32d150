"""The commands that write and check stores."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from ..errors import StoreError
from ..paths import Location
from .common import (
    LOCATION,
    OUTPUT,
    PATH,
    json_option,
    print_json,
)

SOME_POINTS_FAILED = 3


@click.command()
@click.argument("spec_file", metavar="SPEC.toml", type=PATH)
@click.option("-o", "--output", type=OUTPUT, help="The store; by default SPEC.zarr, here.")
@click.option("--workers", type=int, help="How many local workers; by default one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster.")
@click.option("--reuse", type=LOCATION, help="Copy matching points from an older store.")
@click.option("--dry-run", is_flag=True, help="Only estimate time, memory and size.")
@click.option("--quiet", is_flag=True, help="Show no progress bar.")
def sweep(
    spec_file: Path,
    output: Path | None,
    workers: int | None,
    scheduler: str | None,
    reuse: Location | None,
    dry_run: bool,
    quiet: bool,
) -> None:
    """Solve a grid of drives. The same command resumes it, and retries failed points."""
    from ..sweeping.spec_file import read_spec

    spec, queue = read_spec(spec_file)
    if dry_run:
        _print_budget(spec)
        return
    from ..sweeping.api import run_sweep, worker_source
    from ..workers.jobqueue import queued

    output = output or Path(spec_file.stem + ".zarr")
    use_queue = queue and workers is None and scheduler is None
    source = (lambda _: queued(queue)) if queue and use_queue else worker_source(scheduler, workers)
    finished = run_sweep(spec, output, source, reuse, not quiet)
    if reuse:
        click.echo(f"Reused {finished.reused} points of {reuse}.")
    with checked_store(output) as (dataset, _):
        failed = _print_status(dataset, output)
    if failed:
        click.get_current_context().exit(SOME_POINTS_FAILED)


def _print_budget(spec: Any) -> None:
    from dask.utils import format_bytes

    from ..sweeping.costs import budget
    from ..sweeping.interpolation.lattice import Lattice
    from ..sweeping.interpolation.refinement import expected_solves

    found = budget(spec)
    axes = " × ".join(f"{dimension.size} {dimension.name}" for dimension in spec.dimensions)
    click.echo(f"points             {found.points} ({axes})")
    hours = f"{found.core_hours:.2g}, on cores like this one"
    if spec.interpolate:
        solves = expected_solves(Lattice(spec))
        click.echo(f"solves             about {solves}; the other points are interpolated")
        fewer = min(found.core_hours, solves * found.seconds_per_solve / 3600)
        hours = f"about {fewer:.2g}; to solve every point, {hours}"
    click.echo(f"core-hours         {hours}")
    click.echo(f"memory per worker  {format_bytes(int(found.worker_bytes))}")
    click.echo(f"store size         {format_bytes(int(found.store_bytes))}")
    if found.refused_share:
        click.echo(f"About {found.refused_share:.0%} of the points will fail; try one with solve.")


def _print_status(dataset: Any, store: Location) -> int:
    """Returns the number of failed points."""
    import numpy as np

    from ..store.dataset import count_points
    from ..store.schema import Status
    from ..sweeping.reading import interpolation_summary, value_text

    counts = count_points(dataset)
    click.echo(
        f"{store}: {counts['total']} points; {counts['done']} done, {counts['failed']} failed, "
        f"{counts['pending']} pending."
    )
    if "interpolate" in dataset.attrs:
        click.echo(interpolation_summary(dataset, counts))
    if counts["unconverged"]:
        click.echo(f"{counts['unconverged']} missed tol, and are marked in the variable converged.")
    status = dataset["status"]
    for position in np.argwhere(status.values == Status.FAILED)[:3]:
        point = dataset["reason"][tuple(position)]
        where = ", ".join(value_text(point, n) for n in status.coords if status[n].ndim)
        click.echo(f"Failed at {where}: {point.values}")
    if counts["failed"]:
        click.echo("Running the sweep again retries the failed points.")
    return counts["failed"]


@click.command()
@click.argument("store", type=LOCATION)
@json_option
def status(store: Location, as_json: bool) -> None:
    """Check a store and count its points, also while its sweep runs."""
    from ..store.dataset import count_points
    from ..store.schema import SelfCheck

    with checked_store(store) as (dataset, damaged):
        if as_json:
            counts = count_points(dataset)
            report: dict[str, Any] = {k: counts[k] for k in ("total", "done", "failed", "pending")}
            if "interpolate" in dataset.attrs:
                check = SelfCheck.of(dataset.attrs)
                report |= {key: counts[key] for key in ("solved", "interpolated")}
                report["self_check"] = check and check._asdict()
            print_json(report | ({"damaged": damaged} if damaged else {}))
        else:
            _print_status(dataset, store)


@contextmanager
def checked_store(store: Location) -> Iterator[tuple[Any, list[str]]]:
    """What is whole in a store, and the damaged files. They end the command with an error."""
    from ..store.dataset import damage_message, open_surveyed

    dataset, found = open_surveyed(store)
    yield dataset, [flaw.file for flaw in found.flaws]
    if found.damage:
        raise StoreError(damage_message(store, found))
