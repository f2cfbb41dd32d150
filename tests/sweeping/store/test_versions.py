"""Every use of a store of each format version, as the release that introduced it wrote it."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import frtrg_numba as fr
from frtrg_numba.sweeping.reading import in_theory_units
from frtrg_numba.sweeping.store.dataset import open_surveyed
from frtrg_numba.sweeping.store.schema import FORMAT_VERSION

from ...processes import contents
from .samples.sweeps import HERE, SWEEPS

SAMPLES = {
    version: Path(__file__).parents[3] / "data" / f"store-v{version}.zarr"
    for version in range(1, FORMAT_VERSION + 1)
}
GRID = {"v_avg": [0, 1], "v_osc": [0, 2, 1e5], "omega": 3, "g_osc": True, "harmonics": 3}


@pytest.mark.parametrize("version", SAMPLES)
def test_a_sample_opens_and_resumes(tmp_path, version):
    ds = fr.open_sweep(SAMPLES[version])
    assert ds.status.values.tolist() == [[1, 1, 2], [1, 1, 2]]
    assert ds.g_avg.sel(v_avg=1, v_osc=0) == pytest.approx(0.5, abs=1e-4)
    assert "too strong" in ds.reason.values[0, 2]
    assert np.isfinite(fr.micromotion(ds).current.values[:, :2]).all()
    copy = shutil.copytree(SAMPLES[version], tmp_path / "copy.zarr")
    with pytest.warns(UserWarning, match="2 failed"):
        xr.testing.assert_equal(
            fr.sweep(fr.Harmonic, **GRID, store=copy, progress=False).g_osc, ds.g_osc
        )
    assert fr.open_sweep(copy).attrs["store_format_version"] == version


@pytest.fixture(
    params=[
        (version, name)
        for name, (since, _, _) in SWEEPS.items()
        for version in range(since, FORMAT_VERSION + 1)
    ],
    ids=str,
)
def sample(request, tmp_path):
    """Its path, its dataset in memory, and a function that runs its sweep."""
    (version, name), path = request.param, tmp_path / "old.zarr"
    shutil.unpack_archive(HERE / f"v{version}-{name}.zip", path)
    _, kind, arguments = SWEEPS[name]
    ds = fr.open_sweep(path).load()
    assert ds.attrs["store_format_version"] == version
    assert ds.converged.all()
    return path, ds, lambda **more: fr.sweep(kind, **arguments | more, progress=False)


def assert_whole_and_alike(path, old):
    ds, found = open_surveyed(path)
    assert not found.damage
    assert ds.converged.all()
    for name in {"g_avg", "g_osc"} & set(old):
        np.testing.assert_allclose(ds[name], old[name], rtol=3 * old.attrs.get("interpolate", 3e-4))


def test_resuming(sample, solved):
    path, old, sweep = sample
    before = contents(path)
    xr.testing.assert_identical(sweep(store=path).load(), old)
    assert not solved
    assert contents(path) == before
    shutil.rmtree(path / "g_avg" / "c")
    assert sweep(store=path).attrs["store_format_version"] == old.attrs["store_format_version"]
    assert solved
    assert_whole_and_alike(path, old)


def plain_heat(old):
    """A new sweep cannot have a temperature in lab units beside plain energies, as these do."""
    return {"temperature": float(in_theory_units(old, "temperature"))}


def test_reusing(sample, solved, tmp_path):
    path, old, sweep = sample
    for _ in range(2):
        new = sweep(
            store=tmp_path / "new.zarr", reuse=path, scheme=old.attrs["scheme"], **plain_heat(old)
        )
    assert not solved
    assert_whole_and_alike(tmp_path / "new.zarr", old)
    np.testing.assert_array_equal(new.g_avg.where(old.solved), old.g_avg.where(old.solved))


def test_an_older_warm_store_keeps_its_scheme_and_is_not_mixed_with_the_default(cli, capfd):
    shutil.unpack_archive(HERE / "v4-warm.zip", "old.zarr")
    _, kind, arguments = SWEEPS["warm"]
    assert fr.sweep(kind, **arguments, store="old.zarr").attrs["scheme"] == "nlo"
    assert 'keeps the scheme "nlo"' in capfd.readouterr().err
    with pytest.raises(fr.StoreError, match="scheme is nlo in the store and nrg now"):
        fr.sweep(kind, **arguments, store="old.zarr", scheme="nrg")
    with pytest.raises(fr.StoreError, match="reused: scheme is nlo in the store and nrg now"):
        fr.sweep(kind, **arguments | {"temperature": 0.2}, reuse="old.zarr")
    Path("old.toml").write_text(
        "[drive]\nv_avg = [0, 0.5, 1, 1.5]\nv_osc = [0, 2]\nomega = 8\n[output]\nharmonics = 3\n"
        '[model]\ntemperature = "60mK"\nt_k = "300mK"'
    )
    assert "8 done" in cli("sweep", "old.toml").stdout


def test_showing_and_analysing(sample, cli, request):
    path, old, _ = sample
    assert f"{old.status.size} done" in cli("status", path).stdout
    for command, name in (("plot", "s.png"), ("explore", "s.html"), ("export", "s.nc")):
        cli(command, path, "-o", name)
    cli("export", path, "-o", "s.csv", "--t-k", "300mK", "--units", "uV")
    np.testing.assert_allclose(pd.read_csv("s.csv").g_avg, old.g_avg.values.ravel())
    ds = fr.open_sweep(path)
    np.testing.assert_allclose(fr.micromotion(ds).current.mean("cycle"), old.i_avg, atol=1e-9)
    np.testing.assert_allclose(fr.convert(ds, "uS", t_k="1K").g_avg, 77.48 * old.g_avg, 1e-3)
    _, kind, arguments = SWEEPS[request.node.callspec.params["sample"][1]]
    axes = {n: v for n, v in arguments.items() if n not in ("harmonics", "interpolate", "g_osc")}
    axes |= {"scheme": old.attrs["scheme"], **plain_heat(old)}
    for approximation in (fr.adiabatic, fr.photon_assisted)[: 1 if "gate_depth" in axes else 2]:
        np.testing.assert_allclose(approximation(ds).g_avg, approximation(kind, **axes).g_avg, 1e-3)
    assert abs(fr.check_leading_order(ds.head(2), progress=False)).max() < 0.2
    if "phase" in ds.dims:
        assert (fr.charge_per_pulse(ds) > 0).all()
        assert fr.recovery_time(ds, 0.1).notnull().all()
    else:
        assert abs(fr.check_derivative(ds)).max() < 0.1


def test_an_interpolated_map_reuses_g_osc_without_its_error(cli, tmp_path):
    """Version 1 did not estimate it, so it stays NaN."""
    arguments = SWEEPS["interpolated"][2] | {"v_avg": np.linspace(0, 4, 65), "g_osc": True}
    for _ in range(2):
        ds = fr.sweep(fr.Harmonic, **arguments, store="s.zarr", reuse=HERE / "v1-g-osc.zip")
    assert "65 done" in cli("status", "s.zarr").stdout
    assert ds.converged.all()
    assert ds.g_osc.notnull().all()
    assert ds.g_osc_error.sel(v_avg=[0, 4]).isnull().values.tolist() == [True, False]
    cli("explore", "s.zarr", "-o", "s.html")
