"""Submits and cancels jobs with the commands of Slurm and PBS.

dask-jobqueue would keep only the number of a job. But a job that went to another cluster of the
site is known only to commands that name that cluster.
"""

import os
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...core.errors import ClusterError

SUBMIT = {"slurm": "sbatch", "pbs": "qsub"}
_COMMAND_SECONDS = 60  # for the queue to take or cancel jobs
# By such variables users filter what the commands show and cancel.
_FILTERS = ("SQUEUE_", "SCANCEL_")
# Slurm's variables SBATCH_… win over these directives of a script.
_OVERRULED = {
    "TIMELIMIT": ("-t", "--time"),
    "MEM_PER_": ("--mem", "--mem-per-cpu"),
    "CPUS_PER_": ("-c", "--cpus-per-task"),
    "PARTITION": ("-p", "--partition"),
    "ACCOUNT": ("-A", "--account"),
    "QOS": ("-q", "--qos"),
    "CLUSTERS": ("-M", "--clusters"),
    "CONSTRAINT": ("-C", "--constraint"),
    "RESERVATION": ("--reservation",),
    **dict.fromkeys(("OUTPUT", "ERROR"), ("-J",)),  # always, since we look for the logs by name
}
_ANSWERS = (
    r"Submitted batch job (\d+)(?: on cluster (\S+))?",
    r"^\s*(\d+)(?:[;.](\S+))?\s*$",  # that of PBS, and of sbatch --parsable
    r"(\d+)()",
)


class JobId(NamedTuple):
    number: str
    place: str = ""  # Slurm's cluster, or the server of PBS

    def __str__(self) -> str:
        return f"{self.number} on {self.place}" if self.place else self.number


def by_place(jobs: Iterable[JobId]) -> dict[str, list[str]]:
    numbers = defaultdict[str, list[str]](list)
    for job in jobs:
        numbers[job.place].append(job.number)
    return numbers


def on_cluster(place: str) -> list[str]:
    """Arguments of Slurm's commands."""
    return ["-M", place] if place else []


def on_server(place: str, numbers: list[str]) -> list[str]:
    """The names of jobs in PBS."""
    return [f"{number}.{place}" if place else number for number in numbers]


def run(
    command: list[str], seconds: float = _COMMAND_SECONDS, without: tuple[str, ...] = _FILTERS
) -> subprocess.CompletedProcess[str]:
    """`without` are the beginnings of variables that the command must not see."""
    return subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=seconds,
        env={name: text for name, text in os.environ.items() if not name.startswith(without)},
        start_new_session=True,  # Ctrl-C must not cost us the number of a job
    )


def refused(cause: object) -> ClusterError:
    return ClusterError(
        f"The queue refused the jobs; mend [cluster] or jobqueue.yaml. {str(cause).strip()}"
    )


def submit(kind: str, script: str) -> JobId:
    """`script` is the path of a file."""
    flags = re.findall(r"^#SBATCH\s+(--[\w-]+|-\w)", Path(script).read_text(), re.MULTILINE)
    overruling = (f"SBATCH_{name}" for name, own in _OVERRULED.items() if {*own} & {*flags})
    try:
        done = run([SUBMIT[kind], script], without=(*overruling, "SBATCH_WAIT", "SBATCH_ARRAY_INX"))
    except subprocess.TimeoutExpired as error:
        raise refused(f"It gave no answer in {_COMMAND_SECONDS} s.") from error
    for answer in () if done.returncode else _ANSWERS:
        if found := re.search(answer, done.stdout, re.MULTILINE):
            return JobId(found[1], found[2] or "")
    raise refused(f"{SUBMIT[kind]} said: {(done.stderr + done.stdout).strip() or 'nothing'}")


def cancel(kind: str, jobs: Iterable[JobId]) -> None:
    for place, numbers in by_place(jobs).items():
        # If that fails, a job ends at its wall time, or when it finds no scheduler.
        with suppress(OSError, subprocess.TimeoutExpired):
            if kind == "slurm":
                run(["scancel", *on_cluster(place), *numbers])
            else:
                run(["qdel", *on_server(place, numbers)])
