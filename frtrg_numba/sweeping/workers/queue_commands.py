"""Submits, watches and cancels jobs with the commands of Slurm and PBS.

dask-jobqueue would keep only the number of a job. But a job that went to another cluster of the
site is known only to commands that name that cluster.
"""

import os
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from enum import Enum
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

_ANSWER_SECONDS = 15
_LOG_LINES, _LOG_BYTES = 12, 4000
# From Slurm's page "Job State Codes", and the letters of PBS Pro and Torque. In any other state a
# job waits or is held. That is also the safe guess for a new state: the job stays ours to cancel,
# and if it has ended after all, the queue soon forgets it.
_RUNNING = {"RUNNING", "RESIZING", "SIGNALING", "UPDATE_DB", "R", "B"}
_ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "COMPLETING", "DEADLINE", "FAILED", "NODE_FAIL"),
    *("OUT_OF_MEMORY", "PREEMPTED", "STAGE_OUT", "TIMEOUT", "C", "E", "F", "X"),
}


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


class State(Enum):
    UNKNOWN = "of unknown state, since the queue does not answer and there is no log yet"
    PENDING = "pending in the queue"
    RUNNING = "running, but without a worker so far"
    ENDED = "ended"


class QueueStatus(NamedTuple):
    state: State
    reason: str = ""


def _status(word: str, reason: str) -> QueueStatus:
    if word in _RUNNING | _ENDED:
        return QueueStatus(State.RUNNING if word in _RUNNING else State.ENDED)
    told = [text for text in (word, reason.strip()) if text not in ("PENDING", "Q", "None", "")]
    return QueueStatus(State.PENDING, ": ".join(told))


def _output(command: list[str], unknown_job: str) -> str | None:
    """None if there is no answer. A complaint about a job that is gone is an answer."""
    with suppress(OSError, subprocess.TimeoutExpired):
        done = run(command, _ANSWER_SECONDS)
        if not done.returncode or re.search(unknown_job, done.stderr, re.IGNORECASE):
            return done.stdout
    return None


def _ask_at(kind: str, place: str, numbers: list[str]) -> dict[str, QueueStatus]:
    if kind == "slurm":
        asked = ["--jobs", ",".join(numbers), "--format", "%i %T %r"]
        text = _output(["squeue", *on_cluster(place), "--noheader", *asked], "invalid job id")
        text, entry = text and re.sub(r"CLUSTER: \S+", "", text), r"^\s*(\d+)\S* (\w+) ?(.*)"
    else:
        text = _output(["qstat", "-f", *on_server(place, numbers)], "unknown job id|has finished")
        within = r"(?:(?!Job Id:)[\s\S])*?"
        entry = rf"^Job Id: (\d+){within}job_state = (\w)(?:{within}comment = (.*))?"
    rows = re.findall(entry, text or "", re.MULTILINE)
    understood = text is not None and (rows or not text.strip())
    unlisted = dict.fromkeys(numbers, QueueStatus(State.ENDED if understood else State.UNKNOWN))
    return unlisted | {number: _status(word, reason) for number, word, reason in rows}


def ask_queue(kind: str, jobs: list[JobId]) -> dict[JobId, QueueStatus]:
    answers = {place: _ask_at(kind, place, numbers) for place, numbers in by_place(jobs).items()}
    return {job: answers[job.place][job.number] for job in jobs}


def end_of_log(folder: Path, job_id: str) -> str | None:
    """The last lines of a job's logs, under their names. None if it has none yet."""
    ours = re.compile(rf".*-{job_id}\.(out|err)|.*\.[oe]{job_id}|{job_id}\..*\.(OU|ER)")
    parts = []
    with suppress(OSError):
        for log in sorted(path for path in folder.glob(f"*{job_id}*") if ours.fullmatch(path.name)):
            with log.open("rb") as file:
                file.seek(max(0, log.stat().st_size - _LOG_BYTES))
                lines = file.read().decode(errors="replace").splitlines()[-_LOG_LINES:]
            shown = "".join(f"\n    {line}" for line in lines)
            parts.append(f"{log} ends with:{shown}" if lines else f"{log} is empty.")
    return "\n".join(parts) or None
