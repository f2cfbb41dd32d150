"""A sweep's dataset under everyday xarray, and a store under xarray's writes."""

import shutil

import numpy as np
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import frtrg_numba as fr
from frtrg_numba.sweeping.store import creation
from frtrg_numba.sweeping.store.chunking import chunk_shape

from ...processes import contents
from .test_versions import GRID, SAMPLES

pytestmark = pytest.mark.filterwarnings("ignore:Of .* points", "ignore::RuntimeWarning")
AXES = {"v_avg": [0, 1, 2, 3, 4, 5], "v_osc": [0, 1, 1e5], "omega": 6, "harmonics": 1}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Two chunks. The points of the last amplitude have failed."""
    path = tmp_path_factory.mktemp("xarray") / "s.zarr"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(creation, "chunk_shape", lambda *_: (3, 3))
        fr.sweep(fr.Harmonic, **AXES, store=path, progress=False)
    return path


@pytest.fixture
def store(original, tmp_path):
    return shutil.copytree(original, tmp_path / "s.zarr")


def further(ds):
    return ds.assign_coords(v_avg=ds.v_avg + np.ptp(ds.v_avg.values) + 1)


def in_one_chunk(ds):
    """Dask refuses some operations on short chunks, whatever the dataset."""
    return ds.chunk(v_avg=-1) if ds.g_avg.chunks else ds


OPERATIONS = {
    "where": lambda ds: ds.where(ds.converged.astype(bool)),
    "where, other": lambda ds: ds.where(ds.g_avg > 0.3, 0),
    "where, drop": lambda ds: ds.where(ds.v_osc < 10, drop=True),
    "merge": lambda ds: xr.merge([ds, further(ds)], join="outer", compat="no_conflicts"),
    "combine_first": lambda ds: ds.combine_first(further(ds)),
    "concat": lambda ds: xr.concat([ds, further(ds)], "v_avg", data_vars="all"),
    "align": lambda ds: xr.align(ds, further(ds), join="outer")[0],
    "reindex": lambda ds: ds.reindex(v_avg=[0, 0.5, 1, 2, 3, 7]),
    "fillna": lambda ds: ds.fillna(0),
    "shift": lambda ds: ds.shift(v_avg=1),
    "roll": lambda ds: ds.roll(v_avg=2),
    "differentiate": lambda ds: in_one_chunk(ds).differentiate("v_avg"),
    "cumulative_integrate": lambda ds: ds.cumulative_integrate("v_avg"),
    "smooth": lambda ds: ds.assign(g_avg=ds.g_avg.rolling(v_avg=2).mean()),
    "sortby": lambda ds: ds.sortby("v_avg", ascending=False),
    "transpose": lambda ds: ds.transpose(),
    "stack": lambda ds: ds.stack(point=["v_avg", "v_osc"]).unstack(),
    "scale": lambda ds: 2.5 * abs(ds) / 3 + 1,
    "copy": lambda ds: ds.copy(deep=True),
    "compute": lambda ds: ds.compute(),
}
ENDINGS = {
    "compute": lambda ds: ds.compute(),
    "mean": lambda ds: ds.mean("v_avg").compute(),
    "max": lambda ds: ds.drop_dims("harmonic").max("v_avg").compute(),
    "integrate": lambda ds: ds.integrate("v_avg").compute(),
    "coarsen": lambda ds: ds.coarsen(v_avg=2, boundary="trim").mean().compute(),
    "groupby": lambda ds: ds.groupby_bins("v_avg", 2).mean().compute(),
    "dropna": lambda ds: ds.dropna("v_osc", how="all").compute(),
    "to_dataframe": lambda ds: ds.to_dataframe(),
    "show": lambda ds: (repr(ds), ds._repr_html_()),
}


@pytest.mark.parametrize("open_it", [fr.open_sweep, xr.open_zarr])
@settings(max_examples=25, phases=[Phase.generate])  # shrinking would take minutes
@given(st.lists(st.sampled_from([*OPERATIONS]), max_size=4), st.sampled_from([*ENDINGS]))
def test_no_chain_of_operations_raises(original, open_it, chain, ending):
    ds = open_it(original)
    for name in chain:
        # Plain xarray cannot differentiate booleans once they are in memory.
        ds = OPERATIONS[name](ds) if (name, open_it) != ("compute", xr.open_zarr) else ds
    assert ENDINGS[ending](ds) is not None
    assert set(ds.g_avg.dims) == {"v_avg", "v_osc"}


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation_treats_the_numbers_as_it_would_alone(original, name, loaded):
    ds = fr.open_sweep(original).load() if loaded else fr.open_sweep(original)
    alone = ds[["g_avg"]].assign(converged=ds.converged.astype(float))
    found = OPERATIONS[name](ds).compute()
    xr.testing.assert_equal(found.g_avg, OPERATIONS[name](alone).g_avg)


def test_the_reason_stays_text_and_with_its_point(original, tmp_path):
    ds = fr.open_sweep(original)
    moved = ds.where(ds.status == 2).shift(v_osc=-1).reindex(v_avg=[1, 9]).compute()
    assert "too strong" in moved.reason.sel(v_avg=1, v_osc=1).item()
    assert moved.reason.isnull().sum() == 5
    assert ds.reason.str.contains("too strong").sum() == 6
    text = ds.reason.values[0, 2]
    assert "Failed: " + text + "!" == f"Failed: {text}!"
    assert sorted([text, "A", "Z"]) == ["A", text, "Z"]
    assert ds.solved.sum().item() == 12
    plain = xr.open_zarr(original, group="sweep").reason
    assert plain.values.tolist() == ds.reason.values.tolist()


@pytest.mark.filterwarnings("error::xarray.SerializationWarning")
@pytest.mark.parametrize("loaded", [False, True])
def test_a_dataset_can_be_saved_elsewhere(original, tmp_path, loaded):
    ds = fr.open_sweep(original).load() if loaded else fr.open_sweep(original)
    ds.to_zarr(tmp_path / "copy.zarr", consolidated=False)
    ds.drop_dims("harmonic").to_netcdf(tmp_path / "copy.nc")
    ds.where(ds.status == 2).drop_dims("harmonic").compute().to_netcdf(tmp_path / "masked.nc")
    for name in ("copy.zarr", "copy.nc", "masked.nc"):
        with xr.open_dataset(tmp_path / name) as copy:
            assert copy.reason.values.tolist() == ds.reason.values.tolist()


def test_no_axis_ends_in_a_chunk_too_short_to_differentiate(tmp_path, monkeypatch):
    for size in range(40, 400):
        shape = (size, 61, 50)
        assert all(
            n % side not in (1, 2) for n, side in zip(shape, chunk_shape(shape, 10), strict=True)
        )
    monkeypatch.setattr(creation, "chunk_shape", lambda *_: (3,))  # as older formats may have
    ds = fr.sweep(fr.Harmonic, v_avg=np.linspace(1, 1.3, 7), progress=False)
    slope = ds.differentiate("v_avg", edge_order=2).i_avg
    np.testing.assert_allclose(np.pi * slope, ds.g_avg, rtol=0.04)


SAVES = {
    "one variable": lambda ds: (1 / ds.g_avg).rename("resistance"),
    "whole dataset": lambda ds: ds.assign(resistance=1 / ds.g_avg),
}


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("open_it", [fr.open_sweep, xr.open_zarr])
@pytest.mark.parametrize("save", SAVES)
def test_a_store_survives_a_saved_variable(store, original, solved, save, open_it):
    SAVES[save](open_it(store)).to_zarr(store, mode="a")
    before = fr.open_sweep(original).load()
    for ds in (
        fr.open_sweep(store).load(),
        fr.sweep(fr.Harmonic, **AXES, store=store, progress=False).load(),
    ):
        xr.testing.assert_identical(ds.drop_vars("resistance"), before)
        xr.testing.assert_equal(ds.resistance, 1 / before.g_avg)
    assert xr.open_zarr(store).attrs == before.attrs
    assert "resistance" in xr.open_zarr(store)
    reusing = fr.sweep(fr.Harmonic, **AXES, reuse=store, progress=False)
    xr.testing.assert_equal(reusing.g_avg, before.g_avg)
    assert not solved


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_users_attributes_stay_but_cannot_change_what_the_numbers_mean(store, original):
    saved = fr.open_sweep(store)[["g_avg"]].rename(g_avg="mine")
    saved.assign_attrs(sample="A7", tol=0.1, unit_uev=26.0).to_zarr(store, mode="a")
    ds = fr.sweep(fr.Harmonic, **AXES, store=store, progress=False)
    assert ds.attrs == fr.open_sweep(original).attrs | {"sample": "A7"}


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("version", [1, 2])
def test_an_old_store_survives_a_saved_variable(tmp_path, version, save):
    store = shutil.copytree(SAMPLES[version], tmp_path / "s.zarr")
    SAVES[save](fr.open_sweep(store)).to_zarr(store, mode="a")
    if save == "one variable":
        with pytest.raises(fr.StoreError, match=r"lost its spec.*Run its sweep again"):
            fr.open_sweep(store)
        before = contents(store)
        for other in ({"scheme": "nlo-ga"}, {"omega": 4}, {"unit": "rg"}, {"temperature": 0.5}):
            with pytest.raises(fr.StoreError, match="not those of this one"):
                fr.sweep(fr.Harmonic, **GRID | other, store=store, progress=False)
        assert contents(store) == before
    ds = fr.sweep(fr.Harmonic, **GRID, store=store, progress=False)
    sample = fr.open_sweep(SAMPLES[version]).drop_vars("reason")  # failed points were retried
    xr.testing.assert_equal(ds.drop_vars(["resistance", "reason"]), sample)
    xr.testing.assert_equal(ds.resistance, 1 / ds.g_avg)


def test_a_derived_variable_does_not_claim_the_unit_that_it_inherited(store):
    with xr.set_options(keep_attrs=True):
        inherited = 1 / fr.open_sweep(store).g_avg
    named = inherited.assign_attrs(long_name="resistance", units="h/2e²")
    xr.Dataset({"inherited": inherited, "named": named}).to_zarr(store, mode="a")
    ds = fr.open_sweep(store)
    assert (ds.inherited.attrs, ds.named.units) == ({"scheme": "nlo"}, "h/2e²")
