"""The commands that write and check stores."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from ..core.errors import StoreError
from ..system.disk import Location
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
@click.option(
    "--workers",
    type=int,
    help="How many worker processes; by default one a core, or threads for a short sweep.",
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="A running Dask scheduler: tcp://10.0.0.1:8786. By default the sweep starts its own.",
)
@click.option(
    "--reuse", type=LOCATION, help="Copy matching points from an older store: coarse.zarr."
)
@click.option("--dry-run", is_flag=True, help="Only estimate time, memory and size.")
@click.option("--quiet", is_flag=True, help="Show no progress bar.")
@click.option("--dashboard", is_flag=True, help="Start Dask's dashboard, and print its address.")
def sweep(
    spec_file: Path,
    output: Path | None,
    workers: int | None,
    scheduler: str | None,
    reuse: Location | None,
    dry_run: bool,
    quiet: bool,
    dashboard: bool,
) -> None:
    """Solve a grid of drives, and write the results to a store.

    SPEC.toml is a text file that describes the grid. A list or a range makes an axis:

    \b
        # map.toml
        [drive]
        v_avg = { start = "-150uV", stop = "150uV", num = 61 }
        v_osc = ["0uV", "40uV", "80uV"]
        omega = "13.47GHz"
        [model]
        t_k = "300mK"  # without it, give plain numbers in T_K
        temperature = "50mK"

    The same command resumes a sweep, and retries failed points. `frtrg examples` writes more specs.

    \b
        frtrg sweep map.toml -o map.zarr
    """
    from ..sweeping.spec_file import read_spec
    from ..sweeping.store.opening import scheme_of_older_store

    output = output or Path(spec_file.stem + ".zarr")
    spec, queue = read_spec(spec_file, scheme_of_older_store(output))
    if workers is not None or scheduler is not None:
        queue = None
    if dry_run:
        from .dry_run import print_budget

        if not output.exists():
            spec.refuse_slips()
        print_budget(spec, queue, workers)
        return
    from ..sweeping.running import run_sweep, worker_source

    source = worker_source(scheduler, workers, dashboard, queue)
    contents, status, reused = run_sweep(spec, output, source, reuse, not quiet)
    if reuse:
        click.echo(f"Reused {reused} points of {reuse}.")
    if _print_status(output, contents, status):
        click.get_current_context().exit(SOME_POINTS_FAILED)


def _print_status(store: Location, contents: Any, status: Any) -> int:
    """Returns the number of failed points."""
    from ..sweeping.store.counts import count_points, interpolation_summary

    counts = count_points(contents, status)
    click.echo(
        f"{store}: {counts['total']} points; {counts['done']} done, {counts['failed']} failed, "
        f"{counts['pending']} pending."
    )
    if "interpolate" in contents.attrs:
        click.echo(interpolation_summary(contents, counts))
    if counts["unconverged"]:
        click.echo(f"{counts['unconverged']} missed tol, and are marked in the variable converged.")
    if counts["failed"]:
        _print_failures(contents, status)
    return counts["failed"]


def _print_failures(contents: Any, status: Any) -> None:
    import numpy as np

    from ..sweeping.reading import value_text
    from ..sweeping.store.dataset import as_dataset
    from ..sweeping.store.schema import Status

    reasons = as_dataset(contents, status)["reason"]
    for position in np.argwhere(status == Status.FAILED)[:3]:
        point = reasons[tuple(position)]
        where = ", ".join(value_text(point, str(n)) for n in reasons.coords if reasons[n].ndim)
        click.echo(f"Failed at {where}: {point.values}")
    click.echo("Running the sweep again retries the failed points.")


@click.command()
@click.argument("store", type=LOCATION)
@json_option
def status(store: Location, as_json: bool) -> None:
    """Check a store and count its points, also while its sweep runs.

    \b
        frtrg status map.zarr
    """
    from ..sweeping.store.chunks import survey
    from ..sweeping.store.counts import count_points
    from ..sweeping.store.metadata import open_to_read
    from ..sweeping.store.schema import SelfCheck

    found = survey(contents := open_to_read(store), True)
    if as_json:
        counts, damaged = count_points(contents, found.status), [flaw.file for flaw in found.flaws]
        report: dict[str, Any] = {k: counts[k] for k in ("total", "done", "failed", "pending")}
        if "interpolate" in contents.attrs:
            check = SelfCheck.of(contents.attrs)
            report |= {key: counts[key] for key in ("solved", "interpolated")}
            report["self_check"] = check and check._asdict()
        print_json(report | ({"damaged": damaged} if damaged else {}))
    else:
        _print_status(store, contents, found.status)
    if found.damage:
        raise StoreError(found.advice(store))


@contextmanager
def checked_store(store: Location) -> Iterator[Any]:
    """What is whole in a store. Any damage ends the command with an error afterwards."""
    from ..sweeping.store.dataset import open_surveyed

    dataset, found = open_surveyed(store)
    yield dataset
    if found.damage:
        raise StoreError(found.advice(store))
