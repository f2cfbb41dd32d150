"""Helpers for tests that run `frtrg sweep` and Dask as real processes, on loopback."""

import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil

import frtrg_numba as fr

SPEC = """
[drive]
v_avg = { start = -12, stop = 12, num = 25 }
v_osc = { start = 0, stop = 12, num = 36 }
omega = 3.3
"""
FRTRG = [sys.executable, "-m", "frtrg_numba"]


def start(*command, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen([str(word) for word in command], **pipes | options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the wait timed out"
        time.sleep(0.1)
    return found


def done(store):
    return int((fr.open_sweep(store).status == 1).sum()) if store.exists() else 0


def wait_for_progress(store):
    before = done(store)
    wait_until(lambda: done(store) > before)


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def listening_hosts(processes):
    sockets = [socket for process in processes for socket in process.net_connections()]
    return {socket.laddr.ip for socket in sockets if socket.status == psutil.CONN_LISTEN}


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def without_flock(folder, code):
    """An environment in which `flock` fails, as it does on some network file systems."""
    folder.mkdir(exist_ok=True)
    (folder / "sitecustomize.py").write_text(
        f"import fcntl\ndef flock(*_):\n    raise OSError({code}, 'None')\nfcntl.flock = flock\n"
    )
    return os.environ | {"PYTHONPATH": str(folder)}
