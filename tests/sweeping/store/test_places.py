"""Stores that move, vanish, may not be written, or are not plain folders."""

import errno
import functools
import http.server
import os
import pickle
import shutil
import threading
from pathlib import Path

import fsspec
import numpy as np
import pytest
import xarray as xr

import frtrg_numba as fr
from frtrg_numba.sweeping.store import lock, writer

from ...processes import contents
from .test_versions import SAMPLES

AXES = {"v_avg": [1, 2, 3], "progress": False}


@pytest.fixture
def store(tmp_path):
    fr.sweep(fr.Harmonic, **AXES, store=tmp_path / "s.zarr")
    return tmp_path / "s.zarr"


@pytest.mark.parametrize("version", [1, 2, None])
def test_a_lazy_dataset_never_reads_another_sweep(tmp_path, version):
    path, grid = tmp_path / "s.zarr", {"v_osc": [0, 0.1, 0.2], "omega": 9, "progress": False}
    if version:
        shutil.copytree(SAMPLES[version], path)
    else:
        fr.sweep(fr.Harmonic, v_avg=[0, 1], **grid, store=path)
        (2 * fr.open_sweep(path).g_avg).rename("mine").to_zarr(path, mode="a", consolidated=False)
    old = fr.open_sweep(path)
    kept = old.compute()
    shutil.rmtree(path)
    for replaced in (False, True):
        if replaced:
            new = fr.sweep(fr.Harmonic, v_avg=[5, 6], **grid, store=path)
            new.g_avg.rename("mine").to_zarr(path, mode="a", consolidated=False)
        for name in ("g_avg", "reason") if version else ("g_avg", "mine"):
            with pytest.raises(fr.StoreError, match="moved, deleted or replaced"):
                old[name].compute()
    assert kept.g_avg[0, 0] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("moved", ["the store", "its parent"])
def test_a_sweep_stops_when_its_store_is_moved(tmp_path, monkeypatch, moved):
    old, new = tmp_path / "old" / "s.zarr", tmp_path / "new" / "s.zarr"
    axes, record = (
        {"temperature": np.linspace(0.1, 5, 900), "progress": False},
        writer.Writer.record,
    )

    monkeypatch.setattr(lock, "LEASE_SECONDS", 2.0)  # the resumed sweep waits for a moved lease

    def record_and_move(self, *results):
        record(self, *results)
        if not new.exists():
            self.flush()
            os.renames(*((old, new) if moved == "the store" else (old.parent, new.parent)))

    with monkeypatch.context() as patch, pytest.raises(fr.StoreError, match=r"moved.*new path"):
        patch.setattr(writer.Writer, "record", record_and_move)
        fr.sweep(fr.Harmonic, **axes, store=old)
    assert not old.exists()
    assert 0 < (fr.open_sweep(new).status == 1).sum() < 900
    xr.testing.assert_identical(
        fr.sweep(fr.Harmonic, **axes, store=new), fr.sweep(fr.Harmonic, **axes)
    )


def test_a_file_url_is_a_path(cli, tmp_path):
    path = tmp_path / "a b" / "s.zarr"
    ds = fr.sweep(fr.Harmonic, **AXES, store=path.as_uri())
    for location in (path, path.as_uri(), f"file://{path}", f"file://localhost{path}"):
        xr.testing.assert_identical(fr.open_sweep(location), ds)
    cli("export", path.as_uri(), "-o", (tmp_path / "s.csv").as_uri())
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a b", "s.csv"]


@pytest.mark.parametrize("url", ["memory://s.zarr", "zip::s.zip", Path("memory://s.zarr")])
def test_other_urls_are_not_written(cli, tmp_path, store, url):
    with pytest.raises(fr.InputError, match=r"Cannot write to the URL.*upload"):
        fr.sweep(fr.Harmonic, **AXES, store=url)
    for command, ending in (("export", "csv"), ("plot", "png"), ("explore", "html")):
        assert "URL" in cli(command, store, "-o", f"{url}.{ending}", code=1).stderr
    assert [each.name for each in tmp_path.iterdir()] == ["s.zarr"]


@pytest.mark.parametrize("with_its_folder", [False, True])
def test_a_zipped_store_is_read(cli, tmp_path, store, solved, with_its_folder):
    inside = (tmp_path, "s.zarr") if with_its_folder else (store, ".")
    archive = shutil.make_archive(tmp_path / "packed", "zip", *inside)
    for location in (archive, f"zip::{archive}"):
        ds = fr.open_sweep(location)
        xr.testing.assert_identical(pickle.loads(pickle.dumps(ds)), fr.open_sweep(store))
    assert "3 done" in cli("status", archive).stdout
    del solved[:]
    xr.testing.assert_identical(fr.sweep(fr.Harmonic, **AXES, reuse=archive), ds)
    assert not solved
    with pytest.raises(fr.StoreError, match="unpack it"):
        fr.sweep(fr.Harmonic, **AXES, store=archive)


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path):
    handler = functools.partial(QuietHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


def test_a_url_is_read(cli, tmp_path, store, server):
    fr.open_sweep(store).g_avg.rename("mine").to_zarr(store, mode="a", consolidated=False)
    fsspec.filesystem("memory").put(str(store), "/read/s.zarr", recursive=True)
    shutil.make_archive(tmp_path / "packed", "zip", store)
    for url in (
        "memory://read/s.zarr",
        f"{server}/s.zarr",
        f"{server}/packed.zip",
        f"{server}/packed.zip?download=1",
    ):
        xr.testing.assert_identical(fr.open_sweep(url), fr.open_sweep(store))
    shutil.copytree(SAMPLES[1], tmp_path / "old.zarr")
    xr.testing.assert_identical(fr.open_sweep(f"{server}/old.zarr"), fr.open_sweep(SAMPLES[1]))
    (store / "g_avg/c/0").unlink()
    assert "g_avg/c/0 is missing" in cli("status", f"{server}/s.zarr", code=1).stderr
    with pytest.raises(fr.StoreError, match="g_avg/c/0 is missing"):
        fr.open_sweep(f"{server}/s.zarr").g_avg.compute()
    for url in (f"{server}/none.zarr", "nonsense://s.zarr"):
        assert url in cli("status", url, code=1).stderr


@pytest.mark.parametrize("count", [5, 1200])  # the longer stands in the spec as a digest
def test_an_axis_that_differs_by_rounding_resumes(tmp_path, solved, count):
    axis, options = np.geomspace(0.01, 10, count), {"store": tmp_path / "s.zarr", "progress": False}
    fr.sweep(fr.Harmonic, v_avg=axis, **options)
    del solved[:]
    assert (fr.sweep(fr.Harmonic, v_avg=np.nextafter(axis, 99), **options).v_avg == axis).all()
    assert not solved
    with pytest.raises(fr.StoreError, match="another spec"):
        fr.sweep(fr.Harmonic, v_avg=axis * (1 + 1e-9), **options)


def test_a_read_only_store_is_an_error_only_if_there_is_work(store, monkeypatch):
    def on_a_read_only_disk(path, *_):
        raise OSError(errno.EROFS, "Read-only file system", path)

    monkeypatch.setattr(lock, "system_lock", on_a_read_only_disk)
    assert (fr.sweep(fr.Harmonic, **AXES, store=store).status == 1).all()
    (store / "g_avg/c/0").unlink()
    before = contents(store)
    with pytest.raises(
        fr.StoreError, match=r"Read-only file system.*Make it and its folder writable"
    ):
        fr.sweep(fr.Harmonic, **AXES, store=store)
    assert contents(store) == before


def test_a_zip_that_was_replaced_is_fetched_anew(tmp_path, server):
    for bias in ([0, 1], [0, 1, 2]):
        fr.sweep(fr.Harmonic, v_avg=bias, store=(path := tmp_path / f"{len(bias)}.zarr"))
        shutil.make_archive(tmp_path / "packed", "zip", path)
        assert fr.open_sweep(f"{server}/packed.zip").g_avg.load().v_avg.values.tolist() == bias
