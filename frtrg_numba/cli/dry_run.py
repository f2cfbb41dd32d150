"""What `frtrg sweep --dry-run` prints."""

import click
from dask.utils import format_bytes

from ..core.arguments import whole
from ..sweeping.budget import budget
from ..sweeping.spec import Spec
from ..sweeping.workers.local import MOST_WORKERS
from ..sweeping.workers.queue_table import Queue
from ..sweeping.workers.site import on_this_site
from ..system.machine import available_cores

_TIME_UNITS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
_CORES_SHOWN = (1, 10, 100, 1000)


def _plain_time(seconds: float) -> str:
    unit = next((unit for unit, size in _TIME_UNITS.items() if seconds >= 2 * size), "seconds")
    return f"{_rounded(seconds / _TIME_UNITS[unit])} {unit}"


def _rounded(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.10g}"


def _cores(count: int) -> str:
    return f"{count:,} core{'s' * (count > 1)}"


def print_budget(spec: Spec, queue: Queue | None, workers: int | None) -> None:
    chosen, whose = available_cores(), "this machine"
    if queue:
        chosen, whose = queue.jobs * on_this_site(queue).cores, "[cluster], once its jobs run"
    elif workers is not None:
        chosen, whose = whole("workers", workers, 1, MOST_WORKERS), "--workers"
    found = budget(spec)
    work = found.expected
    axes = " × ".join(f"{dimension.size} {dimension.name}" for dimension in spec.dimensions)
    rows = {"points": f"{spec.size} ({axes})", "scheme": spec.options.scheme}
    hours = f"{found.every_point.seconds / 3600:.2g}, on cores like this one"
    if spec.interpolate:
        rows["solves"] = f"about {found.solves}; the other points are interpolated"
        hours = f"about {work.seconds / 3600:.2g}; to solve every point, {hours}"
    rows["core-hours"] = hours
    for cores in sorted({chosen, *(count for count in _CORES_SHOWN if count <= work.useful_cores)}):
        time = f"about {_plain_time(work.seconds_on(cores))}"
        rows[f"on {_cores(cores)}"] = f"{time} ({whose})" if cores == chosen else time
    rows["cores of use"] = f"about {_rounded(work.useful_cores)}; more would mostly wait"
    rows["memory per worker"] = format_bytes(int(found.worker_bytes))
    rows["store size"] = format_bytes(int(found.store_bytes))
    for name, text in rows.items():
        click.echo(f"{name:<18} {text}")
    if found.refused_share:
        click.echo(f"About {found.refused_share:.0%} of the points will fail; try one with solve.")
