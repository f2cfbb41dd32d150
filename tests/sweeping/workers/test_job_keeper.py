"""The keeper's decisions, on a made-up queue with a made-up clock."""

from collections import Counter

import pytest

from frtrg_numba import ClusterError
from frtrg_numba.sweeping.workers.job_keeper import JobKeeper
from frtrg_numba.sweeping.workers.queue_commands import QueueStatus, State
from frtrg_numba.sweeping.workers.queue_table import Queue


class World:
    def __init__(self, jobs=1, state=State.RUNNING):
        self.now, self.results, self.state = 0.0, 0, state
        self.workers, self.submitted, self.refuses = {}, 0, False
        queue = Queue(kind="slurm", cores=4, jobs=jobs, walltime="01:00:00")
        self.keeper = JobKeeper(queue, self, lambda: self.now)
        self.wait(1)

    def submit(self, name):
        if self.refuses:
            raise ClusterError("Over the limit.")
        self.submitted += 1
        self.workers[name] = 0
        return name

    def cancel(self, job_ids):
        for name in job_ids:
            del self.workers[name]

    def workers_by_name(self):
        return Counter(self.workers)

    def ask(self, job_ids):
        return dict.fromkeys(job_ids, QueueStatus(self.state))

    def end_of_log(self, _):
        return None

    def wait(self, seconds, results=0, **workers):
        self.workers |= workers
        for _ in range(seconds):
            self.keeper.tend(self.results)
            self.now, self.results = self.now + 1, self.results + results


def test_a_job_is_replaced_once_half_its_workers_are_gone():
    world = World()
    world.wait(100, 1, job1=4)
    world.wait(300, 1, job1=3)
    world.wait(30, 1, job1=2)  # Dask restarts a worker in this time
    world.wait(30, 1, job1=4)
    assert list(world.workers) == ["job1"]
    world.wait(70, 1, job1=2)
    assert list(world.workers) == ["job2"]


def test_a_job_that_was_put_back_in_the_queue_is_replaced():
    world = World()
    world.wait(100, 1, job1=4)
    world.state = State.PENDING
    world.wait(5, job1=0)
    assert list(world.workers) == ["job2"]


def test_a_job_that_is_slow_to_start_shows_its_log():
    world = World()
    world.end_of_log = lambda _: "its log ends with: loading modules"
    world.wait(10)
    assert world.keeper.why_none().endswith("so far; its log ends with: loading modules")


def test_a_pending_job_keeps_its_place():
    world = World(state=State.PENDING)
    world.wait(20_000)
    assert world.submitted == 1


@pytest.mark.parametrize("state", [State.RUNNING, State.UNKNOWN, State.ENDED])
def test_jobs_without_workers_end_the_wait(state):
    world = World(jobs=2, state=state)
    with pytest.raises(ClusterError, match="Jobs keep dying: 6 in a row"):
        world.wait(12_000)


def test_a_bad_node_or_a_refusal_does_not_stop_jobs_that_work():
    world = World(jobs=2)
    world.wait(2000, 1, job1=4)
    assert 4 < world.submitted < 10
    world.refuses = True
    world.wait(1200)
    assert list(world.workers) == ["job1"]


def test_a_long_task_gets_a_fresh_worker_before_it_is_blamed():
    world = World(jobs=2, state=State.PENDING)
    world.wait(2000, 1, job1=4)
    world.wait(1300, job2=4)
    world.wait(2000, job1=0)  # the task goes to job 2, which is past its prime
    world.wait(5, job2=0)
    assert list(world.workers) == ["job4", "job5"]
    world.wait(3300, job4=4)
    with pytest.raises(ClusterError, match="Raise walltime"):
        world.wait(5, job4=0)
