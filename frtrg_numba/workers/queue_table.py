"""The [cluster] table of a spec, and the job that it describes."""

import os
import re
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, PositiveInt, field_validator

from .source import LOOPBACK

# A job's last words, for when the queue cannot be asked. An older log has another number.
JOB_ENDED = f"frtrg {os.getpid()}: the job ended with status"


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

    @property
    def seconds(self) -> int:
        return _seconds(self.walltime)

    @property
    def lifetime(self) -> float:
        """Workers retire before the queue kills them, for which Dask would blame their tasks."""
        return self.seconds - min(self.seconds / 5, 300)

    def arguments(self) -> dict[str, Any]:
        """For dask-jobqueue's cluster classes."""
        from dask.utils import parse_bytes

        lifetime = ["--lifetime", f"{self.lifetime:.0f}s"]
        private = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
        private += [] if self.interface else ["--host", LOOPBACK]
        network = {"interface": self.interface} if self.interface else {"host": LOOPBACK}
        share = 0.7 * parse_bytes(self.memory) / self.cores / 1e9
        ours: dict[str, Any] = {
            "worker_extra_args": lifetime + private,
            "job_script_prologue": [
                f"trap 'echo \"{JOB_ENDED} $?\" >&2' EXIT",
                f"export FRTRG_MEMORY_GB={share:.3g}",
            ],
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
        scheduler = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0", **network}
        return arguments | {
            "scheduler_options": scheduler | self.options.get("scheduler_options", {})
        }


def _seconds(walltime: str) -> int:
    if not (found := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", walltime.strip())):
        return 0
    days, hours, minutes, seconds = (int(part or 0) for part in found.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
