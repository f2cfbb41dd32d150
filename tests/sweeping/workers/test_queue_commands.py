"""What the commands of Slurm and PBS are asked, and how their answers are read."""

import subprocess

import pytest

from frtrg_numba import ClusterError
from frtrg_numba.sweeping.workers import queue_commands
from frtrg_numba.sweeping.workers.queue_commands import JobId, QueueStatus, State, ask_queue

# All of Slurm's page "Job State Codes", and a state that it may get one day.
SLURM_STATES = {
    State.ENDED: "BOOT_FAIL CANCELLED COMPLETED DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED "
    "TIMEOUT COMPLETING STAGE_OUT",
    State.RUNNING: "RUNNING RESIZING SIGNALING UPDATE_DB",
    State.PENDING: "PENDING SUSPENDED CONFIGURING EXPEDITING LAUNCH_FAILED POWER_UP_NODE REQUEUED "
    "RECONFIG_FAIL REQUEUE_FED REQUEUE_HOLD RESV_DEL_HOLD REVOKED SPECIAL_EXIT STOPPED UNHEARD_OF",
}


class Commands:
    def __init__(self):
        self.answer, self.code, self.asked = "", 0, []

    def __call__(self, command, **options):
        self.asked.append(" ".join(command))
        self.environment = options["env"]
        return subprocess.CompletedProcess(command, self.code, self.answer, "")


@pytest.fixture
def commands(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "job.sh").touch()
    monkeypatch.setattr(subprocess, "run", found := Commands())
    return found


@pytest.mark.parametrize("state", SLURM_STATES)
def test_every_state_of_slurm(commands, state):
    words = SLURM_STATES[state].split()
    commands.answer = "".join(f"{number} {word} None\n" for number, word in enumerate(words))
    answers = ask_queue("slurm", [JobId(str(number)) for number in range(len(words))])
    assert {status.state for status in answers.values()} == {state}


def test_a_held_job_says_so_whatever_the_user_filters(commands, monkeypatch):
    monkeypatch.setenv("SQUEUE_STATES", "RUNNING")
    commands.answer = "7 RESV_DEL_HOLD ReservationDeleted\n"
    (status,) = ask_queue("slurm", [JobId("7")]).values()
    assert status.reason == "RESV_DEL_HOLD: ReservationDeleted"
    assert "SQUEUE_STATES" not in commands.environment


def test_a_job_that_has_left_another_cluster_has_ended(commands):
    commands.answer = "CLUSTER: far\n"
    assert ask_queue("slurm", [job := JobId("7", "far")]) == {job: QueueStatus(State.ENDED)}
    assert commands.asked[0].startswith("squeue -M far ")


def test_the_answer_of_pbs_is_read(commands):
    commands.answer = (
        "Job Id: 7.head\n    job_state = R\n\nJob Id: 8.head\n    job_state = Q\n"
        "    queue = short\n    comment = Not Running: Insufficient amount of resource\n"
    )
    assert [*ask_queue("pbs", [JobId(number, "head") for number in "789"]).values()] == [
        QueueStatus(State.RUNNING),
        QueueStatus(State.PENDING, "Not Running: Insufficient amount of resource"),
        QueueStatus(State.ENDED),
    ]
    assert commands.asked == ["qstat -f 7.head 8.head 9.head"]


@pytest.mark.parametrize(
    ("kind", "answer", "cancelling"),
    [
        ("slurm", "Submitted batch job 12\n", "scancel 12"),
        (
            "slurm",
            "You have 300 hours left\nSubmitted batch job 12 on cluster cm4\n",
            "scancel -M cm4 12",
        ),
        ("slurm", "12;cm4\n", "scancel -M cm4 12"),
        ("pbs", "Project 7 is charged\n12.head2.site\n", "qdel 12.head2.site"),
        ("pbs", "12\n", "qdel 12"),
    ],
)
def test_a_job_is_cancelled_where_it_went(commands, kind, answer, cancelling):
    commands.answer = answer
    queue_commands.cancel(kind, [queue_commands.submit(kind, "job.sh")])
    assert commands.asked[1:] == [cancelling]


def test_a_refusal_is_passed_on(commands):
    commands.answer, commands.code = "Over the limit of 100 jobs", 1
    with pytest.raises(ClusterError, match="sbatch said: Over the limit of 100 jobs"):
        queue_commands.submit("slurm", "job.sh")
