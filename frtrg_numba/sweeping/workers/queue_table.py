"""The [cluster] table of a spec, and the job that it describes."""

import os
import re
import shlex
from pathlib import Path
from typing import Any, Literal

from dask.utils import parse_bytes, parse_timedelta
from pydantic import BaseModel, ConfigDict, PositiveInt, field_validator

from . import LOOPBACK, OF_DASKS_LIMIT

# A job's last words, for when the queue cannot be asked. An older log has another number.
JOB_ENDED = f"frtrg {os.getpid()}: the job ended with status"


class Queue(BaseModel):
    """The [cluster] table of a spec.

    Args:
        kind: The batch system, "slurm" or "pbs".
        jobs: How many jobs to keep in the queue.
        cores: The cores of one job. Each gets a worker.
        memory: The memory of one job, with its unit, such as "32GB".
        walltime: The time limit of one job, as "HH:MM:SS" or "D-HH:MM:SS".
        queue: The queue, which Slurm calls a partition. By default the batch system chooses.
        account: The account to charge; by default your usual one.
        interface: The network that the nodes share, such as "ib0". Without it, only workers on
            the driver's own machine can connect.
        options: Further arguments for dask-jobqueue, such as `{ log_directory = "logs" }`.
    """

    model_config = ConfigDict(extra="forbid")

    kind: Literal["slurm", "pbs"]
    jobs: PositiveInt = 1
    cores: PositiveInt = 1
    memory: str = "2GB"
    walltime: str = "01:00:00"
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    options: dict[str, Any] = {}

    @field_validator("kind", mode="before")
    @classmethod
    def _any_case(cls, kind: Any) -> Any:
        return kind.strip().lower() if isinstance(kind, str) else kind

    @field_validator("walltime")
    @classmethod
    def _long_enough(cls, walltime: str) -> str:
        if _seconds(walltime) < 60:
            raise ValueError('give at least a minute, as "HH:MM:SS" or "D-HH:MM:SS"')
        return walltime.strip()

    @field_validator("queue", "account", "interface")
    @classmethod
    def _one_word(cls, word: str | None) -> str | None:
        """It stands in the job's script, where anything more would be a directive or a command."""
        if word and not re.fullmatch(r"[\w.,:@/+=-]+", word):
            raise ValueError("give one name, without spaces, quotes or line breaks")
        return word

    @field_validator("options")
    @classmethod
    def _on_one_line(cls, options: dict[str, Any]) -> dict[str, Any]:
        for name, value in options.items():
            is_shell = "prologue" in name or "epilogue" in name or name in ("env_extra", "shebang")
            if not is_shell and re.search(r"\\[nr]", repr(value).replace("\\\\", "")):
                raise ValueError(f"{name} has a line break; remove it")
        return options

    @field_validator("memory")
    @classmethod
    def _a_size(cls, memory: str) -> str:
        parse_bytes(memory)
        return memory

    @property
    def seconds(self) -> int:
        return _seconds(self.walltime)

    def _worker_flag(self, name: str) -> str | None:
        """The value that the options give to a flag of `dask worker`."""
        words = " ".join(self.options.get("worker_extra_args", []))
        return next(reversed(re.findall(rf"""--{name}[= ]+['"]?([^\s'"]+)""", words)), None)

    @property
    def lifetime(self) -> float:
        """Workers retire before the queue kills them, for which Dask would blame their tasks."""
        ours = self.seconds - min(self.seconds / 5, 300)
        return min(ours, parse_timedelta(self._worker_flag("lifetime") or ours))

    @property
    def _network(self) -> dict[str, str]:
        """Where the scheduler is to listen, if anyone has said so."""
        scheduler = self.options.get("scheduler_options", {})
        if own := {name: scheduler[name] for name in ("host", "interface") if scheduler.get(name)}:
            return own
        interface = self.interface or self._worker_flag("interface")
        return {"interface": interface} if interface else {}

    @property
    def is_on_loopback(self) -> bool:
        return not self._network

    def _own_log(self) -> list[str]:
        """PBS hands over a job's log only when the job has ended, which is too late to watch it."""
        folder = shlex.quote(str(Path(self.options.get("log_directory") or ".").resolve()))
        log = f'{folder}/"frtrg-${{PBS_JOBID%%.*}}.out"'
        return [f"touch {log} && exec >>{log} 2>&1"] * (self.kind == "pbs")

    def arguments(self) -> dict[str, Any]:
        """For dask-jobqueue's cluster classes. Of two flags that are alike, the later counts."""
        private = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
        if self.is_on_loopback and not self._worker_flag("(?:host|listen-address)"):
            private += ["--host", LOOPBACK]
        share = OF_DASKS_LIMIT * parse_bytes(self.memory) / self.cores / 1e9
        minutes, seconds = divmod(self.seconds, 60)
        in_hours = f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"  # PBS takes no days
        return {
            **self.model_dump(exclude={"kind", "jobs", "options"}),
            "walltime": in_hours if self.kind == "pbs" else self.walltime,
            "processes": self.cores,
            **self.options,
            "worker_extra_args": [
                *private,
                *self.options.get("worker_extra_args", []),
                *("--lifetime", f"{self.lifetime:.0f}s"),
            ],
            "job_script_prologue": [
                *self._own_log(),
                f"trap 'echo \"{JOB_ENDED} $?\" >&2' EXIT",
                f"export FRTRG_MEMORY_GB={share:.3g}",
                *self.options.get("job_script_prologue", []),
            ],
            "scheduler_options": self.options.get("scheduler_options", {})
            | (self._network or {"host": LOOPBACK}),
        }


def _seconds(walltime: str) -> int:
    if not (found := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", walltime.strip())):
        return 0
    days, hours, minutes, seconds = (int(part or 0) for part in found.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
