"""The program's own signals, pools and files stay as it made them."""

import os
import signal
import stat
import sys
import types
from concurrent.futures import Executor

import dask
import pytest

import frtrg_numba as fr
from frtrg_numba.system import disk
from frtrg_numba.system.signals import deferred_signals


@pytest.fixture
def handle():
    before = signal.getsignal(signal.SIGTERM)
    yield lambda handler: signal.signal(signal.SIGTERM, handler)
    signal.signal(signal.SIGTERM, before)


def test_a_handler_runs_and_does_not_end_the_work(handle):
    seen = []
    handle(lambda number, _: seen.append(number))
    with deferred_signals() as caught:
        signal.raise_signal(signal.SIGTERM)
        assert (seen, caught) == ([signal.SIGTERM], [])


def test_what_a_handler_raises_waits_for_the_end(handle):
    steps = []
    handle(lambda *_: sys.exit(7))
    with pytest.raises(SystemExit, match="7"), deferred_signals():
        steps += [signal.raise_signal(signal.SIGTERM), "written"]
    assert steps[-1] == "written"


def test_an_ignored_signal_stays_ignored(handle):
    handle(signal.SIG_IGN)
    with deferred_signals():
        assert signal.getsignal(signal.SIGTERM) == signal.SIG_IGN


def test_a_handler_from_c_is_left_alone(monkeypatch):
    monkeypatch.setattr(signal, "getsignal", lambda _: None)
    monkeypatch.setattr(signal, "signal", lambda *_: pytest.fail("it was replaced"))
    assert fr.sweep(fr.Harmonic, v_avg=[0, 1], progress=False).converged.all()


def test_a_sweep_ignores_dasks_pool():
    with dask.config.set(pool=Executor()):  # which can run nothing
        swept = fr.sweep(fr.Harmonic, v_avg=[0, 1], progress=False)
    assert swept.converged.all()


def test_saving_keeps_the_permissions_and_follows_a_link(tmp_path):
    (file := tmp_path / "private.csv").touch(0o640)
    (link := tmp_path / "link.csv").symlink_to(file)
    disk.write_csv(link, ["a"], [[1]])
    assert (link.is_symlink(), stat.S_IMODE(file.stat().st_mode)) == (True, 0o640)
    assert file.read_text("utf-8-sig") == "a\n1\n"


def test_a_mac_is_asked_to_reach_the_disk(tmp_path, monkeypatch):
    asked = []
    fcntl = types.SimpleNamespace(F_FULLFSYNC=51, fcntl=lambda _, command: asked.append(command))
    monkeypatch.setitem(sys.modules, "fcntl", fcntl)
    monkeypatch.setattr(disk, "sys", types.SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(os, "fsync", lambda _: pytest.fail("which stops at the disk's cache"))
    disk.write_durably(tmp_path, {tmp_path / "a": b"1"})
    assert asked == [51, 51]
