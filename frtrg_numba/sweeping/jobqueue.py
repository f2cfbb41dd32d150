"""Workers from a Slurm or PBS queue, through dask-jobqueue."""

import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, PositiveInt, field_validator

from ..errors import ClusterError

_SUBMIT_COMMANDS = {"slurm": "sbatch", "pbs": "qsub"}


class Queue(BaseModel):
    """The [cluster] table of a spec."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["slurm", "pbs"]
    jobs: PositiveInt = 1
    cores: PositiveInt = 1  # of a job, each with a worker process
    memory: str = "2GB"  # of a job
    walltime: str = "01:00:00"
    queue: str | None = None
    account: str | None = None
    interface: str | None = None  # the network that the nodes share; without it, loopback
    options: dict[str, Any] = {}  # for dask-jobqueue, as they are

    @field_validator("kind", mode="before")
    @classmethod
    def _any_case(cls, kind: Any) -> Any:
        return kind.strip().lower() if isinstance(kind, str) else kind

    @field_validator("walltime")
    @classmethod
    def _long_enough(cls, walltime: str) -> str:
        if _seconds(walltime) < 60:
            raise ValueError('give at least a minute, as "HH:MM:SS" or "D-HH:MM:SS"')
        return walltime

    def arguments(self) -> dict[str, Any]:
        """For dask-jobqueue's cluster classes."""
        from dask.utils import parse_bytes

        # Workers retire one by one before the queue kills them, and new jobs take their place.
        seconds = _seconds(self.walltime)
        margin = min(seconds / 5, 300)
        lifetime = ["--lifetime", f"{seconds - 1.5 * margin:.0f}s"]
        lifetime += ["--lifetime-stagger", f"{margin / 2:.0f}s"]
        private = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        private += [] if self.interface else ["--host", "127.0.0.1"]
        network = {"interface": self.interface} if self.interface else {"host": "127.0.0.1"}
        share = 0.7 * parse_bytes(self.memory) / self.cores / 1e9
        ours: dict[str, Any] = {
            "worker_extra_args": lifetime + private,
            "job_script_prologue": [f"export FRTRG_MEMORY_GB={share:.3g}"],
        }
        arguments = {
            **self.model_dump(
                include={"cores", "memory", "walltime", "queue", "account", "interface"}
            ),
            "processes": self.cores,
            "death_timeout": 60,
            **self.options,
        }
        arguments |= {key: [*values, *self.options.get(key, [])] for key, values in ours.items()}
        scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0", **network}
        return arguments | {
            "scheduler_options": scheduler | self.options.get("scheduler_options", {})
        }


def _seconds(walltime: str) -> int:
    if not (found := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", walltime.strip())):
        return 0
    days, hours, minutes, seconds = (int(part or 0) for part in found.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


@contextmanager
def queued(queue: Queue) -> Iterator[Any]:
    """Keep `queue.jobs` jobs in the queue, and cancel them at the end."""
    from distributed import Client

    from .clusters import Workers, quiet_dask

    try:
        import dask_jobqueue
    except ImportError as error:
        raise ClusterError(
            'A [cluster] table needs dask-jobqueue: run pip install ".[cluster]" in the checkout.'
        ) from error
    if not shutil.which(command := _SUBMIT_COMMANDS[queue.kind]):
        raise ClusterError(
            f"There is no {command} here. Run the sweep on the cluster's login node, "
            "or pass --workers to run it on this machine."
        )
    if not queue.interface:
        print(
            "frtrg: the scheduler listens on loopback, which only jobs on this node reach. "
            'For other nodes, name their network in [cluster], as in interface = "ib0".',
            file=sys.stderr,
        )
    kind = dask_jobqueue.SLURMCluster if queue.kind == "slurm" else dask_jobqueue.PBSCluster
    with quiet_dask(), ExitStack() as stack:
        try:
            cluster = stack.enter_context(kind(**queue.arguments(), silence_logs="critical"))
            cluster.scale(jobs=queue.jobs)
            cluster.sync(cluster._correct_state)  # else a refused job would go unnoticed
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ClusterError(f"The queue refused the jobs; mend [cluster]. {error}") from error
        cluster.adapt(minimum_jobs=queue.jobs, maximum_jobs=queue.jobs)
        yield Workers(stack.enter_context(Client(cluster, set_as_default=False)))
