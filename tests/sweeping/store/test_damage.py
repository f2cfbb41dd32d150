import json
import shutil
import warnings

import numpy as np
import pytest
import xarray as xr
from zarr.storage import LocalStore

import frtrg_numba as fr
from frtrg_numba.sweeping.store import creation
from frtrg_numba.sweeping.store.dataset import open_surveyed

from ...harms import HARMS, chunk_files, flip
from ...processes import contents
from .test_versions import GRID, SAMPLES

SPEC = "[drive]\nv_avg = [1, 2, 3]\nv_osc = [0.5, 1]\nomega = 4\n"
AXES = {"v_avg": [1, 2, 3], "v_osc": [0.5, 1], "omega": 4, "progress": False}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """Two chunks, of four points and of two."""
    path = tmp_path_factory.mktemp("whole") / "s.zarr"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(creation, "chunk_shape", lambda *_: (2, 2))
        fr.sweep(fr.Harmonic, **AXES, store=path)
    return path


@pytest.fixture
def store(whole, tmp_path):
    (tmp_path / "s.toml").write_text(SPEC)
    return shutil.copytree(whole, tmp_path / "s.zarr")


def damage_report(store):
    try:
        return open_surveyed(store)[1].report(store)
    except fr.StoreError as error:
        return str(error)


@pytest.mark.parametrize("harm", HARMS)
def test_every_command_names_a_damaged_chunk(store, whole, cli, solved, harm):
    HARMS[harm](store / "i_avg/c/1/0")
    found = cli("status", store, "--json", code=1)
    assert json.loads(found.stdout) == {
        **{"total": 6, "done": 4, "failed": 0, "pending": 2},
        "damaged": ["i_avg/c/1/0"],
    }
    for command in (["status"], ["plot", "-o", "s.png"], ["export", "-o", "s.csv"]):
        assert "damaged: i_avg/c/1/0" in cli(*command, store, code=1).stderr
    rows = (store.parent / "s.csv").read_text().splitlines()[1:]
    assert [",done," in row for row in rows] == [True] * 4 + [False] * 2

    reusing = cli("sweep", "s.toml", "-o", "new.zarr", "--reuse", store)
    assert "i_avg/c/1/0" in reusing.stderr
    assert "Reused 4 points" in reusing.stdout
    xr.testing.assert_identical(fr.open_sweep("new.zarr"), fr.open_sweep(whole))
    del solved[:]
    assert "i_avg/c/1/0" in cli("sweep", "s.toml").stderr
    assert [drive.v_avg for drive in solved] == [3, 3]
    assert contents(store) == contents(whole)


@pytest.mark.parametrize("harm", ["deleted", "emptied"])
def test_open_sweep_warns_of_a_lost_chunk(store, harm):
    HARMS[harm](store / "i_avg/c/1/0")
    with pytest.warns(UserWarning, match="damaged: i_avg/c/1/0"):
        ds = fr.open_sweep(store)
    assert ds.status.values.tolist() == [[1, 1], [1, 1], [0, 0]]
    assert np.array_equal(np.isnan(ds.g_avg), ds.status == 0)


@pytest.mark.parametrize("harm", HARMS)
def test_a_lazy_read_refuses_a_damaged_chunk(store, whole, harm):
    ds = fr.open_sweep(store)
    HARMS[harm](store / "current_modes/c/1/0/0")
    with pytest.raises(fr.StoreError, match="damaged: current_modes/c/1/0/0"):
        ds.current_modes.compute()
    xr.testing.assert_identical(ds.current_modes[:2], fr.open_sweep(whole).current_modes[:2])


def test_open_sweep_reads_no_results(whole, monkeypatch):
    keys, get = set(), LocalStore.get_sync
    monkeypatch.setattr(
        LocalStore, "get_sync", lambda self, key, **how: keys.add(key) or get(self, key, **how)
    )
    fr.open_sweep(whole)
    read = {key.partition("/")[0] for key in keys if not key.endswith(".json")}
    assert read >= {"status", "v_avg"}
    assert not read & (set(fr.open_sweep(whole).data_vars) - {"status"})


@pytest.mark.parametrize("harm", HARMS)
def test_damage_to_any_chunk_file_is_found(store, whole, harm):
    for file in chunk_files(store):
        HARMS[harm](store / file)
        assert f"damaged: {file} " in damage_report(store)
        shutil.copy(whole / file, store / file)


def test_a_rerun_mends_all_files_at_once(store, whole):
    for index, file in enumerate(chunk_files(store)):
        [*HARMS.values()][index % 4](store / file)
    fr.sweep(fr.Harmonic, **AXES, store=store)
    assert contents(store) == contents(whole)


def test_a_chunk_in_the_wrong_place_is_found(store):
    shutil.copy(store / "gamma/c/1/0", store / "gamma/c/0/0")
    shutil.copy(store / "g_avg/c/0/0", store / "g_avg/c/1/0")
    report = damage_report(store)
    assert "gamma/c/0/0 lacks points that are done" in report
    assert "g_avg/c/1/0 disagrees with conductance_modes/c/1/0/0" in report


@pytest.mark.parametrize("harm", ["deleted", "emptied", "cut"])
def test_version_1_is_checked_too(tmp_path, harm):
    store = shutil.copytree(SAMPLES[1], tmp_path / "s.zarr")
    for file in chunk_files(store):
        HARMS[harm](store / file)
        if (file, harm) == ("status/c/0/0", "deleted"):  # as if the sweep had just begun
            assert np.isnan(fr.open_sweep(store).g_avg).all()
        else:
            assert file in damage_report(store)
        shutil.copy(SAMPLES[1] / file, store / file)


@pytest.mark.filterwarnings("ignore:Of 6 points")
def test_version_1_shows_a_changed_value_that_another_repeats(tmp_path):
    store = shutil.copytree(SAMPLES[1], tmp_path / "s.zarr")
    good = fr.open_sweep(store).i_avg.values
    file = store / "i_avg/c/0/0"
    flip(file, file.read_bytes().index(good[1, 1].tobytes()[:3]))
    with pytest.raises(fr.StoreError, match="i_avg/c/0/0 disagrees"):
        fr.open_sweep(store).i_avg.compute()
    mended = fr.sweep(fr.Harmonic, **GRID, store=store, progress=False)
    np.testing.assert_allclose(mended.i_avg, good, rtol=1e-4)


@pytest.mark.parametrize("harm", ["deleted", "emptied", "cut"])
def test_lost_metadata_is_named_and_left_alone(store, whole, cli, harm):
    for file in ("zarr.json", "status/zarr.json", "gamma/zarr.json", "v_osc/zarr.json"):
        HARMS[harm](store / file)
        before = contents(store)
        for command in (["status", store], ["sweep", "s.toml"], ["export", store, "-o", "s.nc"]):
            assert f"damaged: its metadata file {file} is" in cli(*command, code=1).stderr
        assert contents(store) == before
        shutil.copy(whole / file, store / file)


@pytest.mark.parametrize(
    "file", ["zarr.json", "current_modes/zarr.json", "status/zarr.json", "v_avg/zarr.json"]
)
def test_changed_metadata_is_refused_or_harmless(store, whole, file):
    good, size = fr.open_sweep(whole).compute(), (store / file).stat().st_size
    for index in np.random.default_rng(0).choice(size, 40, replace=False):
        flip(store / file, index)
        try:
            with warnings.catch_warnings(action="ignore"):
                ds, found = open_surveyed(store)
        except fr.StoreError:
            pass
        else:
            assert not found.damage  # else a rerun would write over whole chunks
            xr.testing.assert_equal(ds, good)
            assert all(ds[name].units == good[name].units for name in good.variables)
            assert ds.attrs["spec"] == good.attrs["spec"]
        shutil.copy(whole / file, store / file)
