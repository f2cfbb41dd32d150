"""What a batch queue and a job's log tell about the job."""

import re
import subprocess
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import NamedTuple

_ANSWER_SECONDS = 15
_LOG_LINES, _LOG_BYTES = 12, 4000


class State(Enum):
    UNKNOWN = "of unknown state, since the queue does not answer and there is no log yet"
    PENDING = "pending in the queue"
    RUNNING = "running, but without a worker so far"
    ENDED = "ended"


class Status(NamedTuple):
    state: State
    reason: str = ""


_STATES = {
    **dict.fromkeys(("PENDING", "CONFIGURING", "SUSPENDED", "STOPPED"), State.PENDING),
    **dict.fromkeys(("REQUEUED", "REQUEUE_HOLD", "Q", "H", "W", "T", "S"), State.PENDING),
    **dict.fromkeys(("RUNNING", "RESIZING", "SIGNALING", "R", "B"), State.RUNNING),
}


def _output(command: list[str], unknown_job: str) -> str | None:
    """None if there is no answer. A complaint about a job that is gone is an answer."""
    with suppress(OSError, subprocess.TimeoutExpired):
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_ANSWER_SECONDS,
        )
        if not done.returncode or re.search(unknown_job, done.stderr, re.IGNORECASE):
            return done.stdout
    return None


def ask_queue(kind: str, job_ids: list[str]) -> dict[str, Status]:
    if kind == "slurm":
        command = ["squeue", "--noheader", "--jobs", ",".join(job_ids), "--format", "%i %T %r"]
        text, entry = _output(command, "invalid job id"), r"^\s*(\d+)\S* (\w+) ?(.*)"
    else:
        text = _output(["qstat", "-f", *job_ids], "unknown job id|has finished")
        within = r"(?:(?!Job Id:)[\s\S])*?"
        entry = rf"^Job Id: (\d+){within}job_state = (\w)(?:{within}comment = (.*))?"
    rows = re.findall(entry, text or "", re.MULTILINE)
    understood = text is not None and (rows or not text.strip())
    statuses = dict.fromkeys(job_ids, Status(State.ENDED if understood else State.UNKNOWN))
    for job_id, word, reason in rows:
        state = _STATES.get(word, State.ENDED)
        informative = state is State.PENDING and reason.strip() != "None"
        statuses[job_id] = Status(state, reason.strip() if informative else "")
    return statuses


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
