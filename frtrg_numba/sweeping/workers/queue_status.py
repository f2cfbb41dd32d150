"""What a batch queue and a job's log tell about the job."""

import re
import subprocess
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from .queue_commands import JobId, by_place, on_cluster, on_server, run

_ANSWER_SECONDS = 15
_LOG_LINES, _LOG_BYTES = 12, 4000


class State(Enum):
    UNKNOWN = "of unknown state, since the queue does not answer and there is no log yet"
    PENDING = "pending in the queue"
    RUNNING = "running, but without a worker so far"
    ENDED = "ended"


class QueueStatus(NamedTuple):
    state: State
    reason: str = ""


# From Slurm's page "Job State Codes", and the letters of PBS Pro and Torque. In any other state a
# job waits or is held. That is also the safe guess for a new state: the job stays ours to cancel,
# and if it has ended after all, the queue soon forgets it.
_RUNNING = {"RUNNING", "RESIZING", "SIGNALING", "UPDATE_DB", "R", "B"}
_ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "COMPLETING", "DEADLINE", "FAILED", "NODE_FAIL"),
    *("OUT_OF_MEMORY", "PREEMPTED", "STAGE_OUT", "TIMEOUT", "C", "E", "F", "X"),
}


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
