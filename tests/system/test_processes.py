"""Tasks in worker processes."""

import os
import subprocess
import sys
from functools import partial

import psutil

from frtrg_numba.system.processes import in_processes

from ..processes import alive, wait_until

WAITING = """
import os, time
from frtrg_numba.system.processes import in_processes
def task():
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(150)
list(in_processes([task, task], 2, None))
"""


def test_a_task_that_ends_its_process_costs_only_its_own_result():
    tasks = [partial(abs, -number) for number in range(12)]
    tasks[3] = partial(os._exit, 1)
    results = sorted(in_processes(tasks, 2, if_it_dies=-1))
    assert results == [(number, -1 if number == 3 else number) for number in range(12)]


def test_workers_end_with_their_parent():
    with subprocess.Popen([sys.executable, "-c", WAITING], stdout=subprocess.PIPE) as parent:
        workers = [psutil.Process(int(parent.stdout.readline())) for _ in range(2)]
        parent.terminate()
    wait_until(lambda: not any(map(alive, workers)))
