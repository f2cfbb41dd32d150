import json
import shutil

import dask
import numpy as np
import pytest
import xarray as xr

import frtrg_numba as fr
from frtrg_numba.sweeping import batch
from frtrg_numba.sweeping.store import chunking, lock, schema
from frtrg_numba.sweeping.workers.local import local

from ..processes import contents

SMALL = {"v_avg": [2, 0.5, -0.5, -2], "v_osc": [0, 3], "omega": 4, "progress": False}


def test_a_sweep_equals_single_solves_and_opens_in_plain_xarray(tmp_path, solved):
    fr.sweep(fr.Harmonic, **SMALL, x_left=[0.5, 0.2], g_osc=True, store=tmp_path / "s.zarr")
    assert len(solved) == 8  # ±v_avg is solved once
    assert solved[0].v_osc == 3  # costly points first
    ds = xr.open_zarr(tmp_path / "s.zarr", consolidated=False)
    assert ds.g_avg.dims == ("v_avg", "v_osc", "x_left")
    assert ds.g_avg.chunks
    assert ds.converged.values.all()
    assert ds.v_avg.attrs["units"] == "T_K"
    assert all(ds[name].attrs["long_name"] for name in ds.variables)
    assert json.loads(ds.attrs["spec"])["drive"]["omega"] == 4
    assert (ds.attrs["package_version"], ds.attrs["store_format_version"]) == (fr.__version__, 5)
    point = ds.sel(v_avg=-2, v_osc=3, x_left=0.2).compute()
    single = fr.solve(fr.Harmonic(-2, 3, 4), 0.2, g_osc=True)
    for name in ("g_avg", "i_avg", "i_osc", "gamma", "n_max", "shifts"):
        assert point[name].values == pytest.approx(getattr(single, name), rel=1e-5)
    assert abs(point.g_osc - single.g_osc) < point.g_osc_error + single.g_osc_error
    stored = point.current_modes[: single.n_max + 1].values
    assert stored == pytest.approx(single.current_modes, abs=1e-5)


def test_the_same_bits_with_any_number_of_workers():
    xr.testing.assert_identical(
        fr.sweep(fr.Harmonic, **SMALL), fr.sweep(fr.Harmonic, **SMALL, workers=2)
    )


def test_points_ratios_and_other_drives():
    points = [{"v_avg": 1, "omega": 2}, {"v_avg": 3, "omega": 5}]
    ds = fr.sweep(
        fr.Harmonic, points=points, v_osc_over_omega=[0.5, 1], scheme="lo", progress=False
    )
    assert ds.g_avg.dims == ("point", "v_osc_over_omega")
    assert float(ds.g_avg[1, 0]) == pytest.approx(
        fr.solve(fr.Harmonic(3, 2.5, 5), scheme="lo").g_avg, rel=1e-6
    )
    ds = fr.sweep(fr.Fourier(0, [1, 1j], 3), v_avg=[-1, 1], scale=[1, 2], progress=False)
    assert float(ds.i_avg[0, 1]) == pytest.approx(
        fr.solve(fr.Fourier(-1, [2, 2j], 3)).i_avg, rel=1e-6
    )
    ds = fr.sweep(
        fr.AlternatingPulses, phase=1, fwhm=[0.6], omega=2, baseline=[-1, 1], progress=False
    )
    assert float(ds.i_avg[0, 0]) == pytest.approx(
        fr.solve(fr.AlternatingPulses(1, 0.6, 2, baseline=-1)).i_avg, rel=1e-6
    )


def test_a_failed_point_is_recorded_and_retried(tmp_path, monkeypatch, solved):
    grid = {"v_osc": [0.1, 16], "v_avg": 0.3, "omega": 2, "harmonics": 2, "progress": False}
    monkeypatch.setenv("FRTRG_MEMORY_GB", "0.001")
    with pytest.warns(UserWarning, match="1 failed"):
        ds = fr.sweep(fr.Harmonic, **grid, store=tmp_path / "s.zarr")
    assert ds.status.values.tolist() == [1, 2]
    assert "memory" in ds.reason.values[1]
    assert np.isnan(ds.current_modes.values[1].imag).all()
    monkeypatch.delenv("FRTRG_MEMORY_GB")
    ds = fr.sweep(fr.Harmonic, **grid, store=tmp_path / "s.zarr")
    assert [drive.v_osc for drive in solved] == [0.1, 16]
    assert ds.status.values.tolist() == [1, 1]
    assert ds.reason.values.tolist() == ["", ""]


def test_reuse_takes_what_matches_and_is_accurate_enough(tmp_path, solved):
    old = tmp_path / "old.zarr"
    fr.sweep(
        fr.Harmonic, v_avg=np.linspace(0.1, 0.7, 3), v_osc=3, omega=4, store=old, progress=False
    )
    finer = {"v_avg": np.linspace(0.1, 1, 7), "v_osc": [3, 1], "omega": 4, "progress": False}
    del solved[:]
    reused = fr.sweep(fr.Harmonic, **finer, reuse=old)
    assert len(solved) == 14 - 3
    xr.testing.assert_allclose(reused.current_modes, fr.sweep(fr.Harmonic, **finer).current_modes)
    del solved[:]
    fr.sweep(fr.Harmonic, **finer, reuse=old, tol=1e-5)
    assert len(solved) == 14
    with pytest.raises(fr.StoreError, match="scheme is nlo in the store and lo now"):
        fr.sweep(fr.Harmonic, **finer, reuse=old, scheme="lo")


def test_what_is_not_this_sweep_is_refused_untouched(tmp_path):
    path = tmp_path / "s.zarr"
    fr.sweep(fr.Harmonic, **SMALL, store=path)
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis" / "chapter.tex").write_text("precious")
    newer = shutil.copytree(path, tmp_path / "newer.zarr") / "zarr.json"
    newer.write_text(newer.read_text().replace('format_version": 5', 'format_version": 6'))
    before = contents(tmp_path)
    with pytest.raises(fr.StoreError, match=r"omega is 4\.0 in the store and 5\.0 now"):
        fr.sweep(fr.Harmonic, **SMALL | {"omega": 5}, store=path)
    with pytest.raises(fr.StoreError, match="not a frtrg-numba store"):
        fr.sweep(fr.Harmonic, **SMALL, store=tmp_path / "thesis")
    with pytest.raises(fr.StoreError, match="newer store format version 6"):
        fr.sweep(fr.Harmonic, **SMALL, store=newer.parent)
    with pytest.raises(fr.StoreError, match="Upgrade"):
        fr.open_sweep(newer.parent)
    with lock.locked(path), pytest.raises(fr.StoreError, match="Another sweep is writing"):
        fr.sweep(fr.Harmonic, **SMALL, store=path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"v_avg": []}, "v_avg is empty"),
        ({"v_avg": [1, 2, 1]}, "v_avg = 1 occurs twice"),
        ({"v_avg": [1, np.nan]}, "finite"),
        ({"v_avg": 1}, "no axis"),
        ({"v_ocs": [1]}, "Did you mean 'v_osc'"),
        ({"omega": [1, -1]}, "negative"),
        ({"x_left": [0.5, 2]}, "between 0 and 1"),
        ({"v_avg": ["1uV", 2]}, "Give all a unit"),
        ({"v_avg": {"start": 0, "stop": 1, "num": 10**12}}, "limit"),
        ({"v_avg": range(10**4), "v_osc": range(10**4)}, "limit"),
        ({"v_avg": {"start": 0, "stop": 1, "num": 3, "spacing": "log"}}, "zero"),
        ({"points": [{"v_avg": 1}, {"v_osc": 1}]}, "same parameters"),
    ],
)
def test_a_bad_grid_is_named_before_anything_is_written(tmp_path, parameters, message):
    with pytest.raises(fr.InputError, match=message):
        fr.sweep(fr.Harmonic, **parameters, store=tmp_path / "s.zarr")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("shape", [(10**6,), (1000, 1000), (101, 101, 99), (33, 33, 31, 29)])
def test_a_million_points_take_few_files(shape):
    chunks = np.prod(np.ceil(np.divide(shape, chunking.chunk_shape(shape, 30))))
    assert chunks * len(schema.stored_for({"g_osc": True})) < 10_000


def test_a_client_of_the_user_stays_open_and_reads_no_store(tmp_path):
    with (
        local(0, batch.PREPARE) as workers,
        (client := workers.client).as_current(),
        dask.config.set(scheduler=client),
    ):
        ds = fr.sweep(fr.Harmonic, **SMALL, client=client, store=tmp_path / "s.zarr")
        assert client.status == "running"
        assert set(client.cluster.scheduler.task_prefixes) == {"solve_batch"}
    assert float(ds.g_avg[0, 1]) == pytest.approx(fr.solve(fr.Harmonic(2, 3, 4)).g_avg, rel=1e-6)
