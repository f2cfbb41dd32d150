"""Syncing, locking, and readers that hold a file."""

import errno
import os
import signal
from pathlib import Path

import pytest
from filelock import SoftFileLease

import frtrg_numba as fr
from frtrg_numba.sweeping.store import lock

from ...processes import FRTRG, contents, wait_for_progress, without_flock

AXES = {"v_avg": [1, 2], "progress": False}


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="names files through /proc")
def test_data_is_on_the_disk_before_its_status(tmp_path, monkeypatch):
    events, fsync, replace = [], os.fsync, os.replace

    def syncing(descriptor):
        events.append(("sync", Path(f"/proc/self/fd/{descriptor}").resolve()))
        fsync(descriptor)

    def replacing(draft, path):
        assert ("sync", Path(draft)) in events
        events.append(("replace", Path(path)))
        replace(draft, path)

    monkeypatch.setattr(os, "fsync", syncing)
    monkeypatch.setattr(os, "replace", replacing)
    ds = fr.sweep(fr.Harmonic, **AXES, store=(store := tmp_path / "s.zarr"))
    before = events[: events.index(("replace", store / "status/c/0"))]
    files = [path for kind, path in before if kind == "replace" and store in path.parents]
    assert {path.parts[path.parts.index("c") - 1] for path in files} == set(ds) - {
        "status",
        "solved",
    }
    for path in files:
        assert ("sync", path.parent) in before[before.index(("replace", path)) :]
        assert ("sync", path.parent.parent) in before


def test_a_file_that_a_reader_holds_is_replaced_later(tmp_path, monkeypatch):
    refused, replace = set(), os.replace

    def as_on_windows(draft, path):
        if draft not in refused:
            refused.add(draft)
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(draft, path)

    monkeypatch.setattr(os, "replace", as_on_windows)
    assert (fr.sweep(fr.Harmonic, **AXES, store=tmp_path / "s.zarr").status == 1).all()
    assert refused


@pytest.mark.parametrize("code", [errno.ENOLCK, pytest.param(errno.ENOSYS, marks=pytest.mark.slow)])
def test_without_flock_a_killed_run_resumes(
    spec, uninterrupted, tmp_path, launch, slow_workers, code
):
    command = *FRTRG, "sweep", spec, "-o", (store := tmp_path / "s.zarr")
    first = launch(*command, env=without_flock(tmp_path / "site", code))
    wait_for_progress(store)
    first.send_signal(signal.SIGKILL)
    first.wait()
    slow_workers(0)
    output = launch(*command, env=without_flock(tmp_path / "site", code)).communicate(timeout=120)[
        0
    ]
    assert "900 done" in output
    assert "waiting" not in output.replace("waiting for workers", "")
    assert contents(store) == contents(uninterrupted)


def test_without_flock_a_second_writer_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "system_lock", lambda _: None)
    monkeypatch.setattr(lock, "LEASE_SECONDS", 2.0)
    with lock.locked(tmp_path / "s.zarr"), pytest.raises(fr.StoreError, match="Another sweep"):
        fr.sweep(fr.Harmonic, **AXES, store=tmp_path / "s.zarr")
    assert not any(tmp_path.iterdir())


def test_the_lease_of_a_dead_node_runs_out(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 1.0)
    with SoftFileLease(lease := tmp_path / "s.zarr.lease", lease_duration=1.0) as held:
        marker = lease.read_text().replace(held.owner.hostname, "another-node")
    lease.write_text(marker)
    assert (fr.sweep(fr.Harmonic, **AXES, store=tmp_path / "s.zarr").status == 1).all()


def test_a_writer_that_has_lost_its_lease_stops(tmp_path):
    with lock.locked(tmp_path / "s.zarr") as check:
        check()
        (tmp_path / "s.zarr.lease").unlink()
        with pytest.raises(fr.StoreError, match="lost its lock"):
            check()
