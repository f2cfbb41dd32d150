import os
import signal
import subprocess
import sys

import psutil
import pytest

from frtrg_numba import ClusterError
from frtrg_numba.sweeping.workers.local import local

from ...processes import wait_until


def test_workers_that_crash_as_they_start_end_the_wait():
    with local(2, "os:abort") as workers, pytest.raises(ClusterError, match="keep failing"):
        wait_until(lambda: workers.tend(0))


def test_a_worker_that_the_scheduler_has_dropped_is_replaced():
    with local(1, "os:getpid") as workers:
        client = workers.client
        client.wait_for_workers(1)
        workers.tend(0)
        ((address, pid),) = client.run(os.getpid).items()
        frozen = psutil.Process(pid)
        frozen.send_signal(signal.SIGSTOP)
        client.sync(client.cluster.scheduler.remove_worker, address, stimulus_id="frozen")
        workers.tend(0)
        assert client.submit(os.getpid).result(timeout=60) != pid
        assert not frozen.is_running()


def test_a_worker_reads_no_input_while_it_imports(tmp_path):
    """On Windows an import hangs while another thread waits on standard input."""
    script = f"""
import sys, threading
class Input:
    def __getattr__(self, _):
        print(threading.current_thread().name, "numba" in sys.modules, flush=True)
        return lambda: ""
    __iter__ = lambda self: iter(self.readline, "")
sys.stdin, sys.argv = Input(), ["", "{os.getpid()}", "w", ".", "frtrg_numba.sweeping.batch:prepare"]
from frtrg_numba.sweeping.workers.local_worker import main
main()
"""
    said = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert said == "MainThread True\n"
