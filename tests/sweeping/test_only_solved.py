"""Only solved values pass as solved."""

import re

import numpy as np
import pytest
import xarray as xr
import zarr

import frtrg_numba as fr

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
GRID = {"v_avg": [6.0, 4.0, 2.0, 0.0], "progress": False}


def doubled(dataset):
    dataset.load()["g_avg"] *= 2
    return dataset


@pytest.mark.parametrize(
    "change",
    [
        doubled,
        lambda dataset: dataset.roll(v_avg=1),
        lambda dataset: dataset.isel(v_avg=[0, 3]).reindex(v_avg=GRID["v_avg"], method="nearest"),
        lambda dataset: dataset.assign_coords(v_avg=GRID["v_avg"][::-1]),
    ],
)
def test_reuse_takes_the_values_as_they_were_solved(change):
    true = fr.sweep(fr.Harmonic, **GRID).load()
    again = fr.sweep(fr.Harmonic, **GRID, reuse=change(fr.sweep(fr.Harmonic, **GRID)))
    xr.testing.assert_equal(again, true)


@pytest.mark.parametrize("library", ["xarray", "zarr"])
def test_an_overwritten_conductance_is_noticed_and_mended(tmp_path, library):
    true = fr.sweep(fr.Harmonic, **GRID, store=(store := tmp_path / "s.zarr")).g_avg.load()
    if library == "xarray":
        (2 * true).to_zarr(store, mode="a")
    else:
        zarr.open_array(store / "g_avg")[:] = 2 * true.values
    with pytest.raises(fr.StoreError, match=r"g_avg.* disagrees"):
        fr.open_sweep(store).g_avg.load()
    xr.testing.assert_equal(fr.sweep(fr.Harmonic, **GRID, store=store).g_avg, true)


def test_mending_an_axis_sets_the_users_variable_aside(tmp_path, capsys):
    swept = fr.sweep(fr.Harmonic, **GRID, store=(store := tmp_path / "s.zarr"))
    resistance = (1 / swept.g_avg.sortby("v_avg")).rename("resistance").load()
    resistance.to_zarr(store, mode="a")
    assert "resistance" not in fr.sweep(fr.Harmonic, **GRID, store=store)
    group = re.search(r"resistance may belong.*group '(.*?)'", capsys.readouterr().err)[1]
    kept = xr.open_zarr(store, group=group, consolidated=False).resistance
    assert (kept * fr.open_sweep(store).g_avg).values == pytest.approx(1)


def test_drives_are_not_cut_at_anothers_harmonic():
    wave = np.cos(3 * np.linspace(0, 2 * np.pi, 32, endpoint=False))
    with pytest.raises(fr.InputError, match="the same max_harmonic"):
        fr.sweep(lambda k: fr.Sampled(wave, 5, max_harmonic=k), k=[1, 64])


@pytest.mark.parametrize("names", [["Gamma"], ["aux"], ["V", "v"], ["conductance_unit"]])
def test_names_that_would_collide_are_refused(tmp_path, names):
    axes = dict.fromkeys(names, (1.0, 2.0))
    with pytest.raises(fr.InputError, match="Rename that argument"):
        fr.sweep(lambda **_: fr.Harmonic(), **axes, store=tmp_path / "s.zarr")
    assert not (tmp_path / "s.zarr").exists()


def test_an_axis_is_selected_in_its_own_letter_case(cli):
    fr.sweep(lambda **x: fr.Harmonic(x["V"] + x["w"]), V=[1, 2], w=[0, 3], store="s.zarr")
    assert "Selected V = 2" in cli("export", "s.zarr", "-o", "a.csv", "--select", "V=2").stderr
    assert "cannot be 'W'" in cli("export", "s.zarr", "-oa.csv", "--select", "W=3", code=1).stderr


def test_a_value_is_never_converted_twice():
    lab = fr.convert(fr.sweep(fr.Harmonic, **GRID), "uS")
    with xr.set_options(keep_attrs=False):
        lab["g_avg"] = lab.g_avg * 1
    with pytest.raises(fr.InputError, match="may be converted already"):
        fr.convert(lab, "uS")
